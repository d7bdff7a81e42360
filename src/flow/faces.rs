//! The flows between cells: which of them an assembly works out anew, and their sums for each cell.
//!
//! Each internal face has a two-point flux (`two_point.rs`). A skewed face also has a correction (`correction.rs`).

use super::adjacency::Adjacency;
use super::bit_sets::ranges;
use super::context::AssemblyContext;
use super::corners::{CornerStencils, SkewedFace};
use super::correction::{Correction, FluxScheme};
use super::face_mean::{FaceMean, KrSlopes};
use super::medium::{Medium, State};
use super::staleness::Staleness;
use super::transmissibility::FaceTransmissibility;
use super::two_point::{Batches, Entries, TwoPoint};
use crate::linear::Matrix;
use crate::parallel::Subdomain;
use std::mem::take;
use std::ops::Range;

/// With `flux: auto`, a mesh is left uncorrected if no face has a greater skew than this (0.1 degrees). Two points
/// then miss at most this fraction of the flux.
pub const HARMLESS_SKEW: f64 = 2e-3;
/// Beyond this skew (70 degrees), the correction is larger than the flux that it corrects, and far less accurate.
const BAD_SKEW: f64 = 2.75;
/// Moved cells are listed this many at a time, and their faces are assembled once the list has the next number of them. Those
/// cells are then still in the cache.
const LISTED_CELLS: usize = 64;
const LISTED_FACES: usize = 320;

/// The net flow out of a cell through its internal faces.
#[derive(Clone, Copy, Default)]
pub struct Outflow {
    /// In m3/s.
    pub rate: f64,
    /// The derivative of the two-point flows with respect to the cell's own head.
    pub slope: f64,
}

/// The internal faces of the owned cells, in the order of the matrix.
pub struct Faces {
    two_point: TwoPoint,
    batches: Batches,
    pub adjacency: Adjacency,
    /// The two-point flow out of each face's owner, as last assembled, in m3/s.
    flows: Vec<f64>,
    /// For each face to a ghost, the entry that would stand below the matrix's diagonal if the ghost had a row.
    ghost_entries: Vec<f64>,
    /// For each face to a ghost, the ghost's state when the face was last assembled.
    ghost_states: Vec<State>,
    /// For each owned cell, as last assembled.
    pub outflows: Vec<Outflow>,
    /// Room for a list of faces.
    listed: Vec<u32>,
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
        let mut two_point = TwoPoint::with_capacity(count);
        let mut transmissibility_sums = vec![0.0; mesh.topology.cells];
        let (mut max_skew, mut badly_skewed_volume, mut volume) = (0.0f64, 0.0, 0.0);
        for index in 0..count {
            let face = FaceTransmissibility::new(mesh, medium, index);
            let cells = [mesh.topology.owner[index] as usize, mesh.topology.neighbour[index] as usize];
            two_point.push(medium, mean, cells, &face, mesh.centres[cells[0]].z - mesh.centres[cells[1]].z);
            cells.into_iter().for_each(|cell| transmissibility_sums[cell] += face.transmissibility);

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
            let stencils = CornerStencils::new(
                mesh,
                medium,
                open_patches,
                &Vec::from_iter((0..count).filter_map(if_skewed)),
            );
            Correction::new(stencils, domain)
        });
        let [owners, neighbours] =
            [&mesh.topology.owner, &mesh.topology.neighbour].map(|cells| &cells[..domain.inner_faces]);
        Self {
            adjacency: Adjacency::new(domain.owned, owners, neighbours),
            flows: vec![0.0; count],
            ghost_entries: vec![0.0; domain.border_faces.len()],
            ghost_states: vec![State::default(); domain.border_faces.len()],
            outflows: vec![Outflow::default(); domain.owned],
            listed: Vec::new(),
            two_point,
            batches: Batches::default(),
            transmissibility_sums,
            correction,
            badly_skewed_share: badly_skewed_volume / volume.max(f64::MIN_POSITIVE),
        }
    }

    /// Works out the flows through the faces that are out of date, and their entries in the matrix. Marks the rows that
    /// they belong to.
    pub fn assemble(
        &mut self,
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        matrix: &mut Matrix,
        staleness: &mut Staleness,
    ) {
        if staleness.are_all_faces_stale {
            staleness.moved.insert_range(..);
        }
        staleness.outflows.clone_from(&staleness.moved);
        let mut listed = take(&mut self.listed);
        for moved in ranges(&staleness.moved, 1) {
            for first in moved.clone().step_by(LISTED_CELLS) {
                self.list_faces(
                    &(first..moved.end.min(first + LISTED_CELLS)),
                    matrix,
                    staleness,
                    &mut listed,
                );
                if listed.len() >= LISTED_FACES {
                    self.assemble_inner(&listed, context, kr_slopes, matrix);
                    listed.clear();
                }
            }
        }
        self.assemble_inner(&listed, context, kr_slopes, matrix);
        listed.clear();
        self.listed = listed;
        self.assemble_borders(context, kr_slopes, matrix, staleness);
        if let Some(correction) = &mut self.correction {
            correction.assemble(context.states, context.leak, kr_slopes, staleness);
        }
        self.sum_outflows(matrix, staleness);
        staleness.moved.clear();
        staleness.are_all_faces_stale = false;
    }

    /// Adds the faces of some moved `cells` to the list, and marks the cells beyond them. A face between two moved cells is
    /// listed for its owner only.
    #[inline(always)]
    fn list_faces(
        &self,
        cells: &Range<usize>,
        matrix: &Matrix,
        staleness: &mut Staleness,
        listed: &mut Vec<u32>,
    ) {
        let (Staleness { moved, outflows, .. }, own) = (staleness, self.adjacency.as_owners(cells));
        listed.extend(own.start as u32..own.end as u32);
        for &[_, neighbour] in &matrix.faces[own] {
            if !moved.contains(neighbour as usize) {
                outflows.insert(neighbour as usize);
            }
        }
        for &face in self.adjacency.as_neighbours(cells) {
            let owner = matrix.faces[face as usize][0] as usize;
            if !moved.contains(owner) {
                outflows.insert(owner);
                listed.push(face);
            }
        }
    }

    /// Assembles these faces between owned cells.
    fn assemble_inner(
        &mut self,
        faces: &[u32],
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        matrix: &mut Matrix,
    ) {
        let inner = matrix.lower.len();
        let entries = Entries {
            cells: &matrix.faces[..inner],
            rates: &mut self.flows[..inner],
            upper: &mut matrix.upper[..inner],
            lower: &mut matrix.lower,
        };
        self.two_point.store_flows(faces, context, kr_slopes, &mut self.batches, entries);
    }

    /// Assembles the faces to ghosts at which either cell has moved.
    fn assemble_borders(
        &mut self,
        context: AssemblyContext,
        kr_slopes: KrSlopes,
        matrix: &mut Matrix,
        staleness: &mut Staleness,
    ) {
        for (border, face) in (matrix.lower.len()..matrix.faces.len()).enumerate() {
            let [owner, ghost] = matrix.faces[face].map(|cell| cell as usize);
            let (state, assembled) = (&context.states[ghost], &mut self.ghost_states[border]);
            if !staleness.moved.contains(owner) && bytemuck::bytes_of(state) == bytemuck::bytes_of(assembled)
            {
                continue;
            }
            *assembled = *state;
            staleness.outflows.insert(owner);
            let flow = self.two_point.flow(context, kr_slopes, face, matrix.faces[face]);
            (self.flows[face], matrix.upper[face], self.ghost_entries[border]) =
                (flow.rate, flow.upper, flow.lower);
        }
    }

    /// Sums the flows through the faces of each cell that has been marked, and marks its row. What one cell loses the other
    /// gains, so the slope of a cell's outflow is minus the entry in the other cell's row.
    fn sum_outflows(&mut self, matrix: &Matrix, staleness: &mut Staleness) {
        let corrections = self.correction.as_ref().map(|correction| &correction.flows[..self.flows.len()]);
        let (flows, outflows) = (&self.flows[..], &mut self.outflows[..]);
        let flow =
            |face: usize| corrections.map_or(flows[face], |corrections| flows[face] + corrections[face]);
        let add = |outflow: &mut Outflow, rate: f64, entry: f64| {
            *outflow = Outflow { rate: outflow.rate + rate, slope: outflow.slope - entry };
        };
        for cells in ranges(&staleness.outflows, 1) {
            staleness.mark_rows(&cells);
            outflows[cells.clone()].fill(Outflow::default());
            let own = self.adjacency.as_owners(&cells);
            for ((face, &[owner, _]), &entry) in
                own.clone().zip(&matrix.faces[own.clone()]).zip(&matrix.lower[own])
            {
                add(&mut outflows[owner as usize], flow(face), entry);
            }
            for face in self.adjacency.as_neighbours(&cells).iter().map(|&face| face as usize) {
                add(&mut outflows[matrix.faces[face][1] as usize], -flow(face), matrix.upper[face]);
            }
        }
        for (face, &entry) in (matrix.lower.len()..).zip(&self.ghost_entries) {
            let owner = matrix.faces[face][0] as usize;
            if staleness.outflows.contains(owner) {
                add(&mut outflows[owner], flow(face), entry);
            }
        }
    }

    /// Calls `each` with every face and its two-point flow from owner to neighbour, in m3/s. Then calls it again with
    /// every skewed face and its correction, which the caller must add. `cells` lists the two cells of each face.
    pub fn fluxes(&self, context: AssemblyContext, cells: &[[u32; 2]], mut each: impl FnMut(usize, f64)) {
        for (face, &cells) in cells.iter().enumerate() {
            each(face, self.two_point.flow(context, KrSlopes::Included, face, cells).rate);
        }
        if let Some(correction) = &self.correction {
            correction.fluxes(context.states, each);
        }
    }
}
