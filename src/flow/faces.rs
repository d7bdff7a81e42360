//! The fluxes between cells.

use super::correction::{Correction, FluxScheme, SkewFace};
use super::face_mean::FaceMean;
use super::medium::{Link, Medium, State};
use super::transmissibility::Passage;
use crate::linear::Matrix;
use crate::parallel::Subdomain;

/// With `flux: auto`, a mesh none of whose faces is more skewed than this (0.1 degrees) is left uncorrected:
/// two points then miss at most this share of the flux.
const HARMLESS_SKEW: f64 = 2e-3;
/// A face that is skewed by less than this is orthogonal but for rounding.
const ROUNDING_SKEW: f64 = 1e-11;

/// The internal faces of the owned cells, in the order of the matrix.
pub struct Faces {
    transmissibilities: Vec<f64>,
    links: Vec<Link>,
    /// For each local cell, the sum of its faces' transmissibilities.
    pub totals: Vec<f64>,
    /// Present on all ranks or on none.
    pub correction: Option<Correction>,
}

impl Faces {
    /// Collective.
    pub fn new(domain: &Subdomain, medium: &Medium, scheme: FluxScheme) -> Self {
        let (mesh, count) = (&domain.mesh, domain.border_faces.end);
        let mut worst = [0.0f64];
        let transmissibility = |face| {
            let passage = Passage::new(mesh, medium, face);
            worst[0] = worst[0].max(passage.skew_squared);
            passage.transmissibility
        };
        let transmissibilities: Vec<f64> = (0..count).map(transmissibility).collect();
        domain.communicator.max(&mut worst);
        let threshold = match scheme {
            FluxScheme::Auto => HARMLESS_SKEW,
            FluxScheme::Consistent => ROUNDING_SKEW,
            FluxScheme::TwoPoint => f64::INFINITY,
        };
        let correction = (worst[0].sqrt() > threshold).then(|| {
            let passages = (0..count).map(|face| (face as u32, Passage::new(mesh, medium, face)));
            let skewed = passages.filter(|(_, passage)| passage.skew_squared > ROUNDING_SKEW * ROUNDING_SKEW);
            let faces: Vec<_> = skewed
                .map(|(face, passage)| SkewFace { face, moment: passage.offset * passage.transmissibility })
                .collect();
            Correction::new(mesh, medium, &faces)
        });
        let cells = mesh.topology.owner.iter().zip(&mesh.topology.neighbour).take(count);
        let mut totals = vec![0.0; mesh.topology.cells];
        for ((&a, &b), transmissibility) in cells.clone().zip(&transmissibilities) {
            [a, b].into_iter().for_each(|cell| totals[cell as usize] += transmissibility);
        }
        Self {
            transmissibilities,
            totals,
            links: cells.map(|(&a, &b)| medium.link(a as usize, b as usize)).collect(),
            correction,
        }
    }

    /// Adds `time` times each cell's outflow to the residual, and its slopes to the matrix. Unless `exact`, the
    /// conductivities count as fixed.
    pub fn assemble(
        &mut self,
        mean: FaceMean,
        exact: bool,
        time: f64,
        states: &[State],
        matrix: &mut Matrix,
        residual: &mut [f64],
    ) {
        // The usual choices get loops of their own, with all that they do not need compiled away.
        match (mean, exact) {
            (FaceMean::Darcian, true) => {
                self.add_two_point(FaceMean::Darcian, true, time, states, matrix, residual)
            }
            (FaceMean::Upstream, true) => {
                self.add_two_point(FaceMean::Upstream, true, time, states, matrix, residual)
            }
            (FaceMean::Arithmetic, false) => {
                self.add_two_point(FaceMean::Arithmetic, false, time, states, matrix, residual)
            }
            _ => self.add_two_point(mean, exact, time, states, matrix, residual),
        }
        if let Some(correction) = &mut self.correction {
            correction.assemble(states, time, exact, residual);
        }
    }

    #[inline(always)]
    fn add_two_point(
        &self,
        mean: FaceMean,
        exact: bool,
        time: f64,
        states: &[State],
        matrix: &mut Matrix,
        residual: &mut [f64],
    ) {
        let Matrix { faces, diagonal, upper, lower } = matrix;
        let diagonal = &mut diagonal[..residual.len()];
        let properties = self.transmissibilities.iter().zip(&self.links);
        for (face, ((&[a, b], upper), (transmissibility, &link))) in
            faces.iter().zip(upper).zip(properties).enumerate()
        {
            let (a, b, scale) = (a as usize, b as usize, time * transmissibility);
            let flux = mean.flux(link, &states[a], &states[b]);
            let (by_a, by_b) = if exact { (flux.by_first, flux.by_second) } else { (flux.kr, -flux.kr) };
            residual[a] += scale * flux.rate;
            diagonal[a] += scale * by_a;
            *upper = scale * by_b;
            if let Some(lower) = lower.get_mut(face) {
                residual[b] -= scale * flux.rate;
                diagonal[b] -= scale * by_b;
                *lower = -scale * by_a;
            }
        }
    }

    /// Passes to `each` a face and a part of the flux through it, in m3/s, until all the parts are told.
    pub fn fluxes(
        &self,
        mean: FaceMean,
        states: &[State],
        cells: &[[u32; 2]],
        mut each: impl FnMut(usize, f64),
    ) {
        for (face, &[a, b]) in cells.iter().enumerate() {
            each(
                face,
                self.transmissibilities[face]
                    * mean.flux(self.links[face], &states[a as usize], &states[b as usize]).rate,
            );
        }
        if let Some(correction) = &self.correction {
            correction.fluxes(states, each);
        }
    }
}
