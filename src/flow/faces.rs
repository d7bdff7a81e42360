//! The fluxes between cells, and their part of the residual and the matrix.
//!
//! Each internal face has a two-point flux (TPFA; theory.md, Eq. 8). A skewed face also has a correction.

use super::context::AssemblyContext;
use super::correction::{Correction, FluxScheme, SkewedFace};
use super::darcian;
use super::face_mean::{FaceMean, Flux, KrMean, KrSlopes};
use super::interface::Interface;
use super::medium::Medium;
use super::transmissibility::FaceTransmissibility;
use crate::linear::Matrix;
use crate::parallel::Subdomain;

/// With `flux: auto`, a mesh is left uncorrected if no face has a greater skew than this (0.1 degrees). Two points
/// then miss at most this fraction of the flux.
pub const HARMLESS_SKEW: f64 = 2e-3;
/// Beyond this skew (70 degrees), the correction is larger than the flux that it corrects, and far less accurate.
const BAD_SKEW: f64 = 2.75;

/// Which formula gives a face's two-point flux, with the constants that the formula needs.
#[derive(Clone, Copy)]
enum FluxFormula {
    /// The Darcian mean in one soil.
    OneSoil { curve_set: u32, peclet_over_6: f32 },
    /// The Darcian mean between two soils.
    TwoSoils { interface: u32 },
    /// A plain mean of kr. Between two zones whose curves differ, the upstream mean replaces the blended one.
    PlainMean { between_zones: bool },
}

/// The internal faces of the owned cells, in the order of the matrix.
pub struct Faces {
    transmissibilities: Vec<f64>,
    formulas: Vec<FluxFormula>,
    interfaces: Vec<Interface>,
    /// For each local cell, the sum of its internal faces' transmissibilities.
    pub transmissibility_sums: Vec<f64>,
    /// The correction of skewed faces. It is present on all ranks or on none.
    pub correction: Option<Correction>,
    /// The fraction of all the ranks' faces that are badly skewed, weighted by the volumes of their cells.
    pub badly_skewed_share: f64,
}

impl Faces {
    /// `open_patches` says for each patch whether water may ever cross it. Collective.
    pub fn new(
        domain: &Subdomain,
        medium: &Medium,
        open_patches: &[bool],
        mean: FaceMean,
        scheme: FluxScheme,
    ) -> Self {
        let (mesh, count) = (&domain.mesh, domain.border_faces.end);
        let mut transmissibilities = Vec::with_capacity(count);
        let mut formulas = Vec::with_capacity(count);
        let mut interfaces = Vec::new();
        let mut transmissibility_sums = vec![0.0; mesh.topology.cells];
        let (mut max_skew, mut badly_skewed_volume, mut volume) = (0.0f64, 0.0, 0.0);
        for index in 0..count {
            let face = FaceTransmissibility::new(mesh, medium, index);
            let cells = [mesh.topology.owner[index] as usize, mesh.topology.neighbour[index] as usize];
            transmissibilities.push(face.transmissibility);
            cells.into_iter().for_each(|cell| transmissibility_sums[cell] += face.transmissibility);

            let height = mesh.centres[cells[0]].z - mesh.centres[cells[1]].z;
            let [owner, neighbour] = cells.map(|cell| medium.material(cell));
            formulas.push(if mean != FaceMean::Darcian {
                let between_zones = owner.curve_set != neighbour.curve_set && owner.zone != neighbour.zone;
                FluxFormula::PlainMean { between_zones }
            } else if let Some(interface) = Interface::new(medium, cells, &face, height) {
                interfaces.push(interface);
                FluxFormula::TwoSoils { interface: interfaces.len() as u32 - 1 }
            } else {
                let peclet_over_6 =
                    darcian::peclet_over_6(medium.curve_sets[owner.curve_set].kirchhoff(), height);
                FluxFormula::OneSoil {
                    curve_set: owner.curve_set as u32,
                    peclet_over_6: peclet_over_6 as f32,
                }
            });

            let owned_volume: f64 =
                cells.iter().filter(|&&cell| cell < domain.owned).map(|&cell| mesh.volumes[cell]).sum();
            volume += owned_volume;
            if face.skew > BAD_SKEW {
                badly_skewed_volume += owned_volume;
            }
            max_skew = max_skew.max(face.skew);
        }

        let [badly_skewed_volume, volume] = domain.communicator.sum_fields([badly_skewed_volume, volume]);
        let tolerated_skew = match scheme {
            FluxScheme::Auto => HARMLESS_SKEW,
            FluxScheme::Consistent => 0.0,
            FluxScheme::TwoPoint => f64::INFINITY,
        };
        let correction = domain.communicator.any(max_skew > tolerated_skew).then(|| {
            let if_skewed = |index: usize| {
                let face = FaceTransmissibility::new(mesh, medium, index);
                (face.skew > 0.0).then(|| SkewedFace {
                    face: index as u32,
                    transmissibility_times_offset: face.offset * face.transmissibility,
                })
            };
            Correction::new(mesh, medium, open_patches, &Vec::from_iter((0..count).filter_map(if_skewed)))
        });
        Self {
            transmissibilities,
            formulas,
            interfaces,
            transmissibility_sums,
            correction,
            badly_skewed_share: badly_skewed_volume / volume.max(f64::MIN_POSITIVE),
        }
    }

    /// The two-point flux from a face's owner to its neighbour, divided by the transmissibility.
    #[inline(always)]
    fn flux(&self, context: AssemblyContext, formula: FluxFormula, [owner, neighbour]: [u32; 2]) -> Flux {
        let AssemblyContext { medium, mean, states, leak, .. } = context;
        let (owner, neighbour) = (&states[owner as usize], &states[neighbour as usize]);
        let flux = match (mean, formula) {
            (FaceMean::Darcian, FluxFormula::OneSoil { curve_set, peclet_over_6 }) => {
                let kirchhoff = medium.curve_sets[curve_set as usize].kirchhoff();
                darcian::flux(kirchhoff, peclet_over_6.into(), owner, neighbour)
            }
            (FaceMean::Darcian, FluxFormula::TwoSoils { interface }) => {
                self.interfaces[interface as usize].flux(medium, owner, neighbour)
            }
            (FaceMean::Darcian, FluxFormula::PlainMean { .. }) => {
                unreachable!("the faces were set up for another mean")
            }
            (FaceMean::Plain(KrMean::Blended), FluxFormula::PlainMean { between_zones: true }) => {
                KrMean::Upstream.flux(owner, neighbour)
            }
            (FaceMean::Plain(mean), _) => mean.flux(owner, neighbour),
        };
        flux.with_leak(leak, owner, neighbour)
    }

    /// Adds each cell's outflow through its internal faces, times `implicit_time`, to the residual (theory.md, Eq. 7),
    /// and the derivatives of that volume to the matrix.
    pub fn assemble(
        &mut self,
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        implicit_time: f64,
        matrix: &mut Matrix,
        residual: &mut [f64],
    ) {
        use KrSlopes::{Included, Omitted};
        let (time, using) = (implicit_time, |mean| AssemblyContext { mean, leak: 0.0, ..context });
        // All the arms do the same. The usual choices are spelt out as constants, so that the compiler gives each
        // a loop of its own, without the branches that it does not need.
        match (context.mean, kr_slopes) {
            _ if context.leak > 0.0 => self.add_two_point(context, kr_slopes, time, matrix, residual),
            (FaceMean::Darcian, Included) => {
                self.add_two_point(using(FaceMean::Darcian), Included, time, matrix, residual)
            }
            (FaceMean::UPSTREAM, Included) => {
                self.add_two_point(using(FaceMean::UPSTREAM), Included, time, matrix, residual)
            }
            (FaceMean::ARITHMETIC, Omitted) => {
                self.add_two_point(using(FaceMean::ARITHMETIC), Omitted, time, matrix, residual)
            }
            _ => self.add_two_point(context, kr_slopes, time, matrix, residual),
        }
        if let Some(correction) = &mut self.correction {
            correction.assemble(context.states, context.leak, implicit_time, kr_slopes, residual);
        }
    }

    #[inline(always)]
    fn add_two_point(
        &self,
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        implicit_time: f64,
        matrix: &mut Matrix,
        residual: &mut [f64],
    ) {
        let Matrix { faces, diagonal, upper, lower, .. } = matrix;
        // With equal lengths, one bounds check serves both arrays.
        let diagonal = &mut diagonal[..residual.len()];
        let constants = self.transmissibilities.iter().zip(&self.formulas);
        for (face, ((&[owner, neighbour], upper), (transmissibility, &formula))) in
            faces.iter().zip(upper).zip(constants).enumerate()
        {
            let flux = self.flux(context, formula, [owner, neighbour]);
            let (owner, neighbour, scale) =
                (owner as usize, neighbour as usize, implicit_time * transmissibility);
            let (dq_dh1, dq_dh2) = match kr_slopes {
                KrSlopes::Included => (flux.dq_dh1, flux.dq_dh2),
                KrSlopes::Omitted => (flux.kr, -flux.kr),
            };
            residual[owner] += scale * flux.per_transmissibility;
            diagonal[owner] += scale * dq_dh1;
            *upper = scale * dq_dh2;
            // A neighbour that is a ghost has no row on this rank.
            if let Some(lower) = lower.get_mut(face) {
                residual[neighbour] -= scale * flux.per_transmissibility;
                diagonal[neighbour] -= scale * dq_dh2;
                *lower = -scale * dq_dh1;
            }
        }
    }

    /// Calls `each` with every face and its two-point flow from owner to neighbour, in m3/s. Then calls it again with
    /// every skewed face and its correction, which the caller must add. `cells` lists the two cells of each face.
    pub fn fluxes(&self, context: AssemblyContext, cells: &[[u32; 2]], mut each: impl FnMut(usize, f64)) {
        for (face, &cells) in cells.iter().enumerate() {
            each(
                face,
                self.transmissibilities[face]
                    * self.flux(context, self.formulas[face], cells).per_transmissibility,
            );
        }
        if let Some(correction) = &self.correction {
            correction.fluxes(context.states, each);
        }
    }
}
