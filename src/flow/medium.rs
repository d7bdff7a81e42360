//! The porous medium: the soil of each cell, and the state that follows from a cell's pressure head.

use super::soils::Soils;
use crate::error::{Place, Problem};
use crate::mesh::Topology;
use crate::parallel::{Communicator, Subdomain};
use crate::quantity::Site;
use crate::soil::{
    BATCH, Batch, ConductivityShape, Curves, CuspRegularisation, KirchhoffPotential, KirchhoffTable,
    LEAST_KR, Point, ShapeParameters, Soil, SoilSpec,
};
use bytemuck::{Pod, Zeroable};
use std::collections::HashMap;

/// If any rank needs more tables of the Kirchhoff potential than this for soils that vary from cell to cell, those
/// tables are compact ones, which take less memory and are a little less accurate.
const MAX_FINE_TABLES: usize = 256;
/// Two kr count as equal if they differ by less than this fraction. A quotient of their difference would be mostly
/// rounding noise.
const SAME_KR_TOLERANCE: f64 = 1e-9;

/// What a flux needs to know of one point: a cell's centre, or a face with a given head.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct State {
    /// The pressure head, in metres.
    pub h: f64,
    /// The elevation, in metres.
    pub z: f64,
    /// The relative conductivity K / Ks (theory.md, Eq. 2).
    pub kr: f64,
    /// dkr/dh.
    pub dkr: f64,
    /// The Kirchhoff potential capped at the air entry: theory.md, Eq. 3, evaluated at min(h, air entry). In saturated
    /// soil the full potential is greater by h - air entry, which the fluxes add themselves. This field is zero unless
    /// the Darcian mean is in use.
    pub kirchhoff: f64,
    /// The derivative of `kirchhoff` with respect to h: the table's kr below the air entry, and zero above it.
    pub dkirchhoff: f64,
}

impl State {
    /// The total head here less that at `other`. Subtracting like from like keeps the digits of h at a high elevation.
    #[inline(always)]
    pub fn head_drop_to(&self, other: &Self) -> f64 {
        (self.h - other.h) + (self.z - other.z)
    }

    #[inline(always)]
    pub fn has_same_kr_as(&self, other: &Self) -> bool {
        (self.kr - other.kr).abs() <= SAME_KR_TOLERANCE * self.kr
    }
}

/// What the storage term needs to know of a cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moisture {
    /// The water content above the residual one, theta - thetaR. Unlike theta, it keeps its digits in dry soil. The name
    /// has nothing to do with the mobile/immobile (dual-porosity) model.
    pub mobile_water: f64,
    /// The specific moisture capacity dtheta/dh, in 1/m.
    pub capacity: f64,
}

/// A retention curve Se(h) and a conductivity curve kr(h), which many cells may share.
pub struct CurveSet {
    pub curves: Box<dyn Curves>,
    pub shape: ShapeParameters,
    /// Present if kr rises to 1 at suctions that are too small for a double.
    pub regularisation: Option<CuspRegularisation>,
    /// Present once [`Medium::tabulate_kirchhoff_potentials`] has been called.
    kirchhoff: Option<KirchhoffPotential>,
    /// The soil's position in `soils.yaml`, if that soil's curves vary from cell to cell.
    varying_zone: Option<usize>,
}

impl CurveSet {
    fn new(curves: Box<dyn Curves>, varying_zone: Option<usize>) -> Self {
        Self {
            shape: curves.shape(),
            regularisation: CuspRegularisation::new(&*curves),
            curves,
            kirchhoff: None,
            varying_zone,
        }
    }

    /// The tabulated Kirchhoff potential, which exists only if the case uses the Darcian mean.
    #[inline(always)]
    pub fn kirchhoff(&self) -> &KirchhoffPotential {
        self.kirchhoff.as_ref().expect("the Kirchhoff potentials are tabulated for the Darcian mean")
    }

    /// The state of this soil at any pressure head and elevation.
    pub fn state_at(&self, h: f64, z: f64) -> State {
        self.state(h, z, self.curves.at(h))
    }

    /// A quicker [`Self::state_at`], which takes kr from the table of the Kirchhoff potential and leaves dkr/dh at zero.
    #[inline(always)]
    pub fn tabulated_state_at(&self, h: f64, z: f64) -> State {
        let (kirchhoff, dkirchhoff) = self.kirchhoff().capped_at(h);
        let kr = if h < self.shape.air_entry { dkirchhoff } else { 1.0 };
        State { h, z, kr, dkr: 0.0, kirchhoff, dkirchhoff }
    }

    /// The state at the head `h`, where the curves have the values in `point`.
    #[inline(always)]
    fn state(&self, h: f64, z: f64, point: Point) -> State {
        let (kirchhoff, dkirchhoff) = self.kirchhoff.as_ref().map_or((0.0, 0.0), |table| table.capped_at(h));
        let point =
            self.regularisation.as_ref().map_or(point, |regularisation| regularisation.apply(h, point));
        let (kr, dkr) = if point.kr < LEAST_KR { (LEAST_KR, 0.0) } else { (point.kr, point.dkr) };
        State { h, z, kr, dkr, kirchhoff, dkirchhoff }
    }
}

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

    /// Tabulates the Kirchhoff potential of every curve set. Within a soil that varies from cell to cell, curves that
    /// differ only in their scale share a table. Collective, so that two ranks use the same table for a shared cell.
    pub fn tabulate_kirchhoff_potentials(&mut self, communicator: &Communicator) {
        let table_key = |curve_set: &CurveSet| {
            curve_set.varying_zone.map(|zone| (zone, ConductivityShape::of(&*curve_set.curves)))
        };
        let keys: Vec<_> = self.curve_sets.iter().map(table_key).collect();
        let mut shared_tables: HashMap<_, Option<KirchhoffTable>> =
            keys.iter().flatten().map(|&key| (key, None)).collect();
        let compact = communicator.any(shared_tables.len() > MAX_FINE_TABLES);
        for (curve_set, key) in self.curve_sets.iter_mut().zip(keys) {
            let table = match key.and_then(|key| shared_tables.get_mut(&key)) {
                Some(shared) => {
                    shared.get_or_insert_with(|| KirchhoffTable::new(&*curve_set.curves, compact)).clone()
                }
                None => KirchhoffTable::new(&*curve_set.curves, false),
            };
            curve_set.kirchhoff = Some(KirchhoffPotential::new(curve_set.shape, table));
        }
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
        let curve_set = |cell: &u32| self.material(*cell as usize).curve_set;
        let mut cells: Vec<u32> = cells.collect();
        cells.sort_by_key(curve_set);
        let sizes =
            cells.chunk_by(|a, b| curve_set(a) == curve_set(b)).map(|group| group.len() as u32).collect();
        CellGroups { cells, sizes }
    }

    /// Evaluates the soil's curves at the head of each of these cells, and updates that cell's state and moisture. Cells
    /// that share their curves go through the SIMD kernel in batches.
    pub fn evaluate(&self, cells: &CellGroups, states: &mut [State], moistures: &mut [Moisture]) {
        let (mut heads, mut batch) = ([0.0; BATCH], Batch::default());
        let mut remaining = &cells.cells[..];
        for &size in &cells.sizes {
            let group;
            (group, remaining) = remaining.split_at(size as usize);
            let curve_set = self.curve_set(group[0] as usize);
            for cells in group.chunks(BATCH) {
                heads.iter_mut().zip(cells).for_each(|(head, &cell)| *head = states[cell as usize].h);
                curve_set.curves.batch(&heads[..cells.len()], &mut batch);
                for (index, &cell) in (0..BATCH).zip(cells) {
                    let (cell, point) = (cell as usize, batch.point(index));
                    let theta_range = self.material(cell).theta_range();
                    states[cell] = curve_set.state(heads[index], states[cell].z, point);
                    moistures[cell] =
                        Moisture { mobile_water: theta_range * point.se, capacity: theta_range * point.dse };
                }
            }
        }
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
            curve_sets.push(CurveSet::new(curves, (!is_uniform).then_some(zone)));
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
