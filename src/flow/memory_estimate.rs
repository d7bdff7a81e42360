//! Refuses a run that cannot fit in memory, before its soils and its faces are set up.
//!
//! The memory that they need depends on how the soil varies and on how many faces are skewed. Both are estimated from
//! a sample of the cells or faces. The figures in bytes are fitted to the peak memory of runs on 290,000 cells.

use super::correction::FluxScheme;
use super::face_mean::FaceMean;
use super::faces::HARMLESS_SKEW;
use super::medium::Medium;
use super::soils::Soils;
use super::transmissibility::FaceTransmissibility;
use crate::error::{Place, Result};
use crate::mesh::{FEWER_CELLS, Size};
use crate::parallel::Subdomain;
use crate::soil::{CurveShape, FamilyMember};
use std::collections::HashSet;

/// A mesh with fewer cells is not checked, since setting it up takes less time than sampling it.
const MIN_CHECKED_CELLS: usize = 20_000;
/// This many cells or faces tell a fraction of the mesh to within about 1% of the whole.
const SAMPLE_SIZE: usize = 4000;

/// The memory of a cell whose soil has parameters of its own.
const BYTES_PER_MATERIAL: f64 = 280.0;
/// The memory of one distinct pair of retention and conductivity curves.
const BYTES_PER_CURVE_SET: f64 = 250.0;
/// The memory of one table of the Kirchhoff potential. Each distinct shape of the conductivity curve needs one.
const BYTES_PER_TABLE: f64 = 1700.0;
/// The memory of the skew correction for each cell of the mesh.
const CORRECTION_BYTES_PER_CELL: f64 = 300.0;
/// The memory of the skew correction for each corner of each skewed face.
const CORRECTION_BYTES_PER_CORNER: f64 = 42.0;

/// A sample of the indices below `count`. Multiples of the golden ratio spread it evenly, and follow no row or layer
/// of the mesh.
fn sample(count: usize) -> impl Iterator<Item = usize> {
    let golden_ratio = (1.0 + 5f64.sqrt()) / 2.0;
    (0..SAMPLE_SIZE.min(count)).map(move |k| ((k as f64 * golden_ratio).fract() * count as f64) as usize)
}

/// How many items of the whole each sampled item stands for.
fn items_per_sample(count: usize) -> f64 {
    (count as f64 / SAMPLE_SIZE as f64).max(1.0)
}

/// Estimates how many distinct values a `population` has, if `sampled` of its items showed `distinct` values.
///
/// If most of the sample are repeats, it has shown about all the values. Otherwise the birthday problem gives the
/// estimate: n draws from N values have about n^2 / (2 N) repeats.
fn estimate_distinct(distinct: usize, sampled: usize, population: f64) -> f64 {
    let repeats = (sampled - distinct) as f64;
    if 2 * distinct <= sampled {
        distinct as f64
    } else {
        ((sampled * sampled) as f64 / (2.0 * repeats)).min(population)
    }
}

/// Fails if the soils would not fit in memory. Collective, and every rank gets the error.
pub fn check_soils(domain: &Subdomain, soils: &Soils, mean: FaceMean) -> Result<()> {
    if domain.total_cells < MIN_CHECKED_CELLS {
        return Ok(());
    }
    let (mesh, cell_entries) = (&domain.mesh, soils.assign(&domain.mesh.topology));
    let (mut sampled, mut curve_sets, mut shapes) = (0, HashSet::new(), HashSet::new());
    for cell in sample(cell_entries.len()) {
        let Some(entry) = cell_entries[cell] else { continue };
        let Some(soil) = soils.entries[entry as usize].item.as_ref().filter(|soil| !soil.is_uniform()) else {
            continue;
        };
        sampled += 1;
        // A problem in a soil's parameters is passed over here, and reported when the soils are set up.
        let parameters = soil.model.parameters_at(mesh.site(cell)).unwrap_or_default();
        let is_new =
            curve_sets.insert((entry, Vec::from_iter(parameters.iter().map(|number| number.to_bits()))));
        if is_new && !parameters.is_empty() && mean == FaceMean::Darcian {
            // The soils of a family share a few tables, however many shapes they have.
            let curves =
                soil.model.curves(&parameters).ok().filter(|curves| FamilyMember::of(&**curves).is_none());
            shapes.extend(curves.map(|curves| CurveShape::of(&*curves)));
        }
    }
    let varying_cells = sampled as f64 * items_per_sample(cell_entries.len());
    let bytes = BYTES_PER_MATERIAL * varying_cells
        + BYTES_PER_CURVE_SET * estimate_distinct(curve_sets.len(), sampled, varying_cells)
        + BYTES_PER_TABLE * estimate_distinct(shapes.len(), sampled, varying_cells);
    check_memory(domain, bytes, " whose soil varies from cell to cell")
}

/// Fails if the correction of skewed faces would not fit in memory. Collective, and every rank gets the error.
pub fn check_faces(domain: &Subdomain, medium: &Medium, scheme: FluxScheme) -> Result<()> {
    if domain.total_cells < MIN_CHECKED_CELLS || scheme == FluxScheme::TwoPoint {
        return Ok(());
    }
    let (mesh, face_count) = (&domain.mesh, domain.border_faces.end);
    let (mut is_corrected, mut sampled_corners) = (scheme == FluxScheme::Consistent, 0);
    for face in sample(face_count) {
        let skew = FaceTransmissibility::new(mesh, medium, face).skew;
        is_corrected |= skew > HARMLESS_SKEW;
        if skew > 0.0 {
            sampled_corners += mesh.topology.faces.row(face).len();
        }
    }
    let corners = sampled_corners as f64 * items_per_sample(face_count);
    let bytes =
        CORRECTION_BYTES_PER_CELL * mesh.topology.cells as f64 + CORRECTION_BYTES_PER_CORNER * corners;
    check_memory(domain, if is_corrected { bytes } else { 0.0 }, " with skewed faces")
}

/// Fails unless there is room for `extra_bytes` on top of what any run on this mesh needs. In the message, the `reason`
/// for the extra bytes follows the words "a run on 1000 cells".
fn check_memory(domain: &Subdomain, extra_bytes: f64, reason: &str) -> Result<()> {
    let reason = if domain.communicator.any(extra_bytes > 0.0) { reason } else { "" };
    let what = format!("beside its mesh, a run on {} cells{reason}", domain.total_cells);
    let bytes = Size::of(&domain.mesh.topology).run_bytes() + extra_bytes as u64;
    domain.communicator.check_memory(bytes, &what, FEWER_CELLS, &Place::file("vadose"))
}
