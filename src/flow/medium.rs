//! The soil of each cell, and the state that follows from its head.

use super::spec::Soils;
use crate::error::{Place, Problem};
use crate::parallel::Subdomain;
use crate::soil::{BATCH, Batch, Curves, Landmarks, Point, Potential, Soil};
use bytemuck::{Pod, Zeroable};
use std::collections::HashMap;

/// Keeps ratios of conductivities finite.
const LEAST_KR: f64 = 1e-100;

/// What the fluxes need to know of a cell, or of a face whose head is held.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct State {
    pub h: f64,
    pub z: f64,
    pub kr: f64,
    pub dkr: f64,
    /// The matric flux potential at min(h, 0), and its slope; zero where the soil has no table of it.
    pub potential: f64,
    pub dpotential: f64,
}

/// Water content above the residual, which keeps its digits in dry soil, and its slope against the head.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moisture {
    pub water: f64,
    pub capacity: f64,
}

/// How the soils on the two sides of a face are related.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// The same curves, with a table of their potential.
    Uniform,
    /// One soil whose curves vary from cell to cell.
    Graded,
    Interface,
}

/// The cells that share a pair of curves.
pub struct Family {
    pub curves: Box<dyn Curves>,
    pub landmarks: Landmarks,
    potential: Option<Potential>,
    owned_cells: Vec<u32>,
}

pub struct Material {
    pub soil: Soil,
    pub family: usize,
    /// The soil's position in `soils.yaml`.
    pub zone: usize,
}

impl Material {
    pub fn range(&self) -> f64 {
        self.soil.theta_s - self.soil.theta_r
    }
}

#[derive(Default)]
pub struct Medium {
    pub families: Vec<Family>,
    pub materials: Vec<Material>,
    cell_materials: Vec<u32>,
}

impl Family {
    fn state(&self, h: f64, z: f64, point: Point) -> State {
        let (potential, dpotential) = self.potential.as_ref().map_or((0.0, 0.0), |table| table.at(h));
        let (kr, dkr) = if point.kr < LEAST_KR { (LEAST_KR, 0.0) } else { (point.kr, point.dkr) };
        State { h, z, kr, dkr, potential, dpotential }
    }
}

impl Medium {
    /// `tabulate` asks for tables of the flux potential.
    pub fn new(domain: &Subdomain, soils: &Soils, tabulate: bool) -> Result<Self, Problem> {
        let mesh = &domain.mesh;
        let mut medium = Self::default();
        let mut uniform = vec![None; soils.entries.len()];
        let mut by_parameters = HashMap::new();
        let mut by_text = HashMap::new();
        for (cell, zone) in soils.assign(&mesh.topology).into_iter().enumerate() {
            let Some((zone, spec)) =
                zone.and_then(|zone| Some((zone as usize, soils.entries[zone as usize].item.as_ref()?)))
            else {
                let zones: Vec<&str> = mesh.topology.zones.iter().map(|zone| zone.name.as_str()).collect();
                let message = format!(
                    "some cells have no soil; add `default`, or a soil for each zone ({})",
                    zones.join(", ")
                );
                return Err(Place::file(&soils.place.file).problem(message));
            };
            let material = match uniform[zone] {
                Some(material) => material,
                None => {
                    let site = mesh.site(cell);
                    let parameters = spec.model.parameters_at(site)?;
                    let key = (zone, parameters.iter().map(|number| number.to_bits()).collect::<Vec<_>>());
                    let family = match by_parameters.get(&key) {
                        Some(&family) => family,
                        None => {
                            let (curves, next) = (spec.model.curves(&parameters)?, medium.families.len());
                            let shared = spec.model.is_uniform();
                            let family = if shared {
                                *by_text.entry(format!("{curves:?}")).or_insert(next)
                            } else {
                                next
                            };
                            if family == next {
                                let potential = (shared && tabulate).then(|| Potential::new(&*curves));
                                medium.families.push(Family {
                                    landmarks: curves.landmarks(),
                                    curves,
                                    potential,
                                    owned_cells: Vec::new(),
                                });
                            }
                            *by_parameters.entry(key).or_insert(family)
                        }
                    };
                    medium.materials.push(Material { soil: spec.at(site)?, family, zone });
                    uniform[zone] = spec.is_uniform().then_some(medium.materials.len() - 1);
                    medium.materials.len() - 1
                }
            };
            medium.cell_materials.push(material as u32);
            if cell < domain.owned {
                medium.families[medium.materials[material].family].owned_cells.push(cell as u32);
            }
        }
        Ok(medium)
    }

    #[inline]
    pub fn material(&self, cell: usize) -> &Material {
        &self.materials[self.cell_materials[cell] as usize]
    }

    #[inline]
    pub fn family(&self, cell: usize) -> &Family {
        &self.families[self.material(cell).family]
    }

    pub fn link(&self, first: usize, second: usize) -> Link {
        let (a, b) = (self.material(first), self.material(second));
        if a.family == b.family && self.families[a.family].potential.is_some() {
            Link::Uniform
        } else if a.family == b.family || a.zone == b.zone {
            Link::Graded
        } else {
            Link::Interface
        }
    }

    /// The state of a cell's soil at any head and elevation.
    pub fn state_at(&self, cell: usize, h: f64, z: f64) -> State {
        let family = self.family(cell);
        family.state(h, z, family.curves.at(h))
    }

    /// Brings the owned cells' states and moistures into line with their heads.
    pub fn evaluate(&self, states: &mut [State], moistures: &mut [Moisture]) {
        let (mut heads, mut batch) = ([0.0; BATCH], Batch::default());
        for family in &self.families {
            for cells in family.owned_cells.chunks(BATCH) {
                heads.iter_mut().zip(cells).for_each(|(head, &cell)| *head = states[cell as usize].h);
                family.curves.batch(&heads[..cells.len()], &mut batch);
                for (index, &cell) in (0..BATCH).zip(cells) {
                    let (cell, point) = (cell as usize, batch.point(index));
                    let range = self.material(cell).range();
                    states[cell] = family.state(heads[index], states[cell].z, point);
                    moistures[cell] = Moisture { water: range * point.se, capacity: range * point.dse };
                }
            }
        }
    }
}
