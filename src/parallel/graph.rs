//! Dividing an unstructured mesh among ranks with METIS.

use crate::error::{Error, Result};
use crate::mesh::{Mesh, Ragged};
use metis::Idx;

/// METIS fails or leaves parts empty when it has fewer cells than this for each.
const LEAST_CELLS: usize = 4;
/// METIS takes whole weights. A face of average conductance gets this one, so that weaker faces can be told apart.
const MEAN_WEIGHT: f64 = 100.0;
/// The weights of a large mesh are scaled down to this sum, so that METIS's 32-bit sums cannot overflow.
const MAX_TOTAL_WEIGHT: f64 = (i32::MAX / 8) as f64;

/// The rank that is to own each cell. Faces are weighted by area over distance, so that the strong
/// couplings across thin layers stay within a rank, where the preconditioner sees them.
pub fn partition(mesh: &Mesh, ranks: usize) -> Result<Vec<u32>> {
    let topology = &mesh.topology;
    let cells = topology.cells;
    if ranks == 1 || cells < LEAST_CELLS * ranks || topology.neighbour.is_empty() {
        return Ok((0..cells).map(|cell| (cell * ranks.min(cells) / cells) as u32).collect());
    }
    let pairs = topology.owner.iter().zip(&topology.neighbour).map(|(&a, &b)| (a as usize, b as usize));
    let conductances: Vec<f64> = (0..topology.neighbour.len()).map(|face| mesh.conductance(face)).collect();
    let total_weight = (MEAN_WEIGHT * conductances.len() as f64).min(MAX_TOTAL_WEIGHT);
    let scale = total_weight / conductances.iter().sum::<f64>();
    let edges = pairs.zip(&conductances).flat_map(|((owner, neighbour), conductance)| {
        let weight = 1 + (scale * conductance) as Idx;
        [(owner, (neighbour as Idx, weight)), (neighbour, (owner as Idx, weight))]
    });

    // Two cells may share several faces, but METIS takes one edge between them.
    let (mut starts, mut adjacent, mut weights) = (vec![0], Vec::new(), Vec::new());
    for row in Ragged::grouped(cells, edges).rows() {
        let start = adjacent.len();
        for &(other, weight) in row {
            match adjacent[start..].iter().position(|&seen| seen == other) {
                Some(edge) => weights[start + edge] += weight,
                None => {
                    adjacent.push(other);
                    weights.push(weight);
                }
            }
        }
        starts.push(adjacent.len() as Idx);
    }
    drop(conductances);

    let failure =
        |error: &dyn std::error::Error| Error::Library { library: "METIS", message: error.to_string() };
    let graph = metis::Graph::new(1, ranks as Idx, &starts, &adjacent).map_err(|error| failure(&error))?;
    let mut parts = vec![0; cells];
    let graph = graph.set_adjwgt(&weights).set_option(metis::option::Seed(1));
    graph.part_kway(&mut parts).map_err(|error| failure(&error))?;
    Ok(parts.into_iter().map(|rank| rank as u32).collect())
}
