//! The porous medium: the soil of each cell, and the state that follows from a cell's pressure head.

use super::curve_set::{self, CurveSet};
use super::soils::Soils;
pub use super::state::{Moisture, State};
use crate::error::{Place, Problem};
use crate::mesh::Topology;
use crate::parallel::{Communicator, Subdomain};
use crate::quantity::Site;
use crate::soil::{BATCH, Batch, Point, RetentionLanes, Soil, SoilSpec};
use std::collections::HashMap;

/// All the properties of the soil in a cell. The cells of a uniform soil share one material.
pub struct Material {
    pub soil: Soil,
    /// The position of the soil's curves in [`Medium::curve_sets`].
    pub curve_set: usize,
    /// The soil's position in `soils.yaml`.
    pub zone: usize,
}

impl Material {
    /// thetaS - thetaR.
    pub fn theta_range(&self) -> f64 {
        self.soil.theta_s - self.soil.theta_r
    }
}

/// Some of the owned cells, in the order in which [`Medium::evaluate`] takes them.
#[derive(Default)]
pub struct CellGroups {
    cells: Vec<u32>,
    /// The number of cells in each group. A group's cells share their curves.
    sizes: Vec<u32>,
}

/// The soils of one rank's cells, ghosts included.
#[derive(Default)]
pub struct Medium {
    pub curve_sets: Vec<CurveSet>,
    pub materials: Vec<Material>,
    /// For each local cell, the position of its material in `materials`.
    cell_materials: Vec<u32>,
}

impl Medium {
    pub fn new(domain: &Subdomain, soils: &Soils) -> Result<Self, Problem> {
        let mesh = &domain.mesh;
        let mut medium = Self::default();
        let mut known_curves = KnownCurves::default();
        // For each soil that is the same everywhere, its material, once one of its cells has been met.
        let mut uniform_materials = vec![None; soils.entries.len()];
        for (cell, zone) in soils.assign(&mesh.topology).into_iter().enumerate() {
            let Some((zone, spec)) =
                zone.and_then(|zone| Some((zone as usize, soils.entries[zone as usize].item.as_ref()?)))
            else {
                return Err(missing_soil(soils, &mesh.topology));
            };
            let material = match uniform_materials[zone] {
                Some(material) => material,
                None => {
                    let (site, material) = (mesh.site(cell), medium.materials.len());
                    let curve_set = known_curves.find_or_add(&mut medium.curve_sets, zone, spec, site)?;
                    medium.materials.push(Material { soil: spec.at(site)?, curve_set, zone });
                    uniform_materials[zone] = spec.is_uniform().then_some(material);
                    material
                }
            };
            medium.cell_materials.push(material as u32);
        }
        Ok(medium)
    }

    /// Tabulates the Kirchhoff potential of every curve set, and Se and kr where that pays. Collective.
    pub fn tabulate_kirchhoff_potentials(&mut self, communicator: &Communicator) {
        curve_set::tabulate(&mut self.curve_sets, communicator);
    }

    #[inline]
    pub fn material(&self, cell: usize) -> &Material {
        &self.materials[self.cell_materials[cell] as usize]
    }

    #[inline]
    pub fn curve_set(&self, cell: usize) -> &CurveSet {
        &self.curve_sets[self.material(cell).curve_set]
    }

    /// The state of a cell's soil at any pressure head and elevation.
    pub fn state_at(&self, cell: usize, h: f64, z: f64) -> State {
        self.curve_set(cell).state_at(h, z)
    }

    /// Prepares some of the owned cells, given in ascending order, for [`Self::evaluate`].
    pub fn group(&self, cells: impl Iterator<Item = u32>) -> CellGroups {
        let mut cells: Vec<u32> = cells.collect();
        if self.curve_sets.len() == 1 && !cells.is_empty() {
            return CellGroups { sizes: vec![cells.len() as u32], cells };
        }
        let curve_set = |cell: &u32| self.material(*cell as usize).curve_set;
        // Only the formulas gain from long batches. Cells whose curves are tabulated keep their order in memory.
        if self.curve_sets.first().is_some_and(|first| !first.is_tabulated()) {
            cells.sort_by_key(curve_set);
        }
        let sizes =
            cells.chunk_by(|a, b| curve_set(a) == curve_set(b)).map(|group| group.len() as u32).collect();
        CellGroups { cells, sizes }
    }

    /// Evaluates the soil's curves at the head of each of these cells, and updates that cell's state and moisture. What
    /// the tables do not hold goes through the SIMD kernels in batches. A cell's result does not depend on its company.
    pub fn evaluate(&self, cells: &CellGroups, states: &mut [State], moistures: &mut [Moisture]) {
        let (mut formulas, mut blends) = (None::<Box<Queue>>, None::<Box<(Queue, RetentionLanes)>>);
        let mut remaining = &cells.cells[..];
        for &size in &cells.sizes {
            let mut group;
            (group, remaining) = remaining.split_at(size as usize);
            let curve_set = self.curve_set(group[0] as usize);
            loop {
                if curve_set.has_curve_table() {
                    group = self.look_up(curve_set, group, states, moistures);
                }
                let Some(&cell) = group.split_off_first() else { break };
                let (cell, State { h, z, .. }) = (cell as usize, states[cell as usize]);
                if h >= curve_set.shape.air_entry {
                    (states[cell], moistures[cell]) =
                        (curve_set.state(h, z, Point::SATURATED), self.moisture(cell, 1.0, 0.0));
                } else if let Some(state) = curve_set.blended(h, z) {
                    states[cell] = state;
                    let (queue, lanes) = &mut **blends.get_or_insert_default();
                    curve_set.kirchhoff().set_lane(lanes, queue.count);
                    if queue.push(cell, h) {
                        self.evaluate_retention(queue, lanes, moistures);
                    }
                } else {
                    let queue = formulas.get_or_insert_default();
                    if queue.push(cell, h) {
                        self.evaluate_formulas(queue, curve_set, states, moistures);
                    }
                }
            }
            if let Some(queue) = formulas.as_mut().filter(|queue| queue.count > 0) {
                self.evaluate_formulas(queue, curve_set, states, moistures);
            }
        }
        if let Some((queue, lanes)) = blends.as_deref_mut() {
            self.evaluate_retention(queue, lanes, moistures);
        }
    }

    /// Evaluates cells up to the first whose head the table of their curves does not hold, and returns those that are
    /// left. In a function of its own, the compiler keeps the soil's constants out of the loop.
    #[inline(never)]
    fn look_up<'a>(
        &self,
        curve_set: &CurveSet,
        cells: &'a [u32],
        states: &mut [State],
        moistures: &mut [Moisture],
    ) -> &'a [u32] {
        for (position, &cell) in cells.iter().enumerate() {
            let (cell, state) = (cell as usize, &mut states[cell as usize]);
            let Some((new, point)) = curve_set.looked_up(state.h, state.z) else { return &cells[position..] };
            (*state, moistures[cell]) = (new, self.moisture(cell, point.se, point.dse));
        }
        &[]
    }

    /// Empties a queue of cells that share their curves.
    fn evaluate_formulas(
        &self,
        queue: &mut Queue,
        curve_set: &CurveSet,
        states: &mut [State],
        moistures: &mut [Moisture],
    ) {
        let count = std::mem::take(&mut queue.count);
        curve_set.curves.batch(&queue.heads[..count], &mut queue.batch);
        for (index, &cell) in queue.cells[..count].iter().enumerate() {
            let point = queue.batch.point(index);
            states[cell] = curve_set.state(queue.heads[index], states[cell].z, point);
            moistures[cell] = self.moisture(cell, point.se, point.dse);
        }
    }

    /// Empties a queue of cells whose states have come from a family of tables, and which still need their moisture.
    fn evaluate_retention(&self, queue: &mut Queue, lanes: &RetentionLanes, moistures: &mut [Moisture]) {
        let count = std::mem::take(&mut queue.count);
        lanes.batch(&queue.heads[..count], &mut queue.batch);
        for (index, &cell) in queue.cells[..count].iter().enumerate() {
            moistures[cell] = self.moisture(cell, queue.batch.se[index], queue.batch.dse[index]);
        }
    }

    #[inline(always)]
    fn moisture(&self, cell: usize, se: f64, dse: f64) -> Moisture {
        let theta_range = self.material(cell).theta_range();
        Moisture { mobile_water: theta_range * se, capacity: theta_range * dse }
    }
}

/// Cells that wait to go through a SIMD kernel together.
struct Queue {
    count: usize,
    cells: [usize; BATCH],
    heads: [f64; BATCH],
    batch: Batch,
}

impl Default for Queue {
    fn default() -> Self {
        Self { count: 0, cells: [0; BATCH], heads: [0.0; BATCH], batch: Batch::default() }
    }
}

impl Queue {
    /// Returns whether the queue has become full.
    #[inline(always)]
    fn push(&mut self, cell: usize, head: f64) -> bool {
        (self.cells[self.count], self.heads[self.count]) = (cell, head);
        self.count += 1;
        self.count == BATCH
    }
}

/// Finds the curve sets that have been made already, so that cells with equal curves share one.
#[derive(Default)]
struct KnownCurves {
    /// The key is a soil's position in `soils.yaml`, and the bits of its model's parameters.
    by_parameters: HashMap<(usize, Vec<u64>), usize>,
    /// The key is the debug text of uniform curves. It lets different soils share them, such as two that differ in Ks.
    by_description: HashMap<String, usize>,
}

impl KnownCurves {
    /// The position in `curve_sets` of the curves that the soil `spec` has at a site. New curves are appended.
    fn find_or_add(
        &mut self,
        curve_sets: &mut Vec<CurveSet>,
        zone: usize,
        spec: &SoilSpec,
        site: Site,
    ) -> Result<usize, Problem> {
        let parameters = spec.model.parameters_at(site)?;
        let key = (zone, parameters.iter().map(|number| number.to_bits()).collect());
        if let Some(&index) = self.by_parameters.get(&key) {
            return Ok(index);
        }
        let (curves, next_index) = (spec.model.curves(&parameters)?, curve_sets.len());
        let is_uniform = spec.model.is_uniform();
        let index = if is_uniform {
            *self.by_description.entry(format!("{curves:?}")).or_insert(next_index)
        } else {
            next_index
        };
        if index == next_index {
            curve_sets.push(CurveSet::new(curves, (!is_uniform).then_some(zone as u32)));
        }
        self.by_parameters.insert(key, index);
        Ok(index)
    }
}

fn missing_soil(soils: &Soils, topology: &Topology) -> Problem {
    let zones: Vec<&str> = topology.zones.iter().map(|zone| zone.name.as_str()).collect();
    let mut message = "some cells have no soil; add `default`".to_owned();
    if !zones.is_empty() {
        message += &format!(", or a soil for each zone ({})", zones.join(", "));
    }
    Place::file(&soils.place.file).problem(message)
}
