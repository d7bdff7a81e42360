//! Dividing an unstructured mesh among threads by recursive coordinate bisection.
//!
//! Each cut is the plane, of a few, that the least conductance crosses. Thin layers are therefore cut in plan, and their
//! columns stay within a rank, where the preconditioner sees them.

use crate::mesh::Mesh;
use glam::DVec3;

/// The normals of the planes that are tried.
const NORMALS: [DVec3; 5] =
    [DVec3::X, DVec3::Y, DVec3::new(1.0, 1.0, 0.0), DVec3::new(1.0, -1.0, 0.0), DVec3::Z];

/// A face between two cells of a part.
#[derive(Clone, Copy)]
struct Link {
    cells: [u32; 2],
    conductance: f32,
}

/// The rank that is to own each cell.
pub fn partition(mesh: &Mesh, ranks: usize) -> Vec<u32> {
    let topology = &mesh.topology;
    let link = |(face, &neighbour): (usize, &u32)| Link {
        cells: [topology.owner[face], neighbour],
        conductance: mesh.conductance(face) as f32,
    };
    let links = topology.neighbour.iter().enumerate().map(link).collect();
    let mut owners = vec![0; topology.cells];
    bisect(&mesh.centres, &mut Vec::from_iter(0..topology.cells as u32), links, 0..ranks as u32, &mut owners);
    owners
}

/// Shares `cells` out among `ranks`.
fn bisect(
    centres: &[DVec3],
    cells: &mut [u32],
    links: Vec<Link>,
    ranks: std::ops::Range<u32>,
    owners: &mut [u32],
) {
    let middle = ranks.start + (ranks.end - ranks.start).div_ceil(2);
    let below = (cells.len() * (middle - ranks.start) as usize).div_ceil(ranks.len());
    if below == cells.len() {
        cells.iter().for_each(|&cell| owners[cell as usize] = ranks.start);
        return;
    }
    // Gives each half to its first rank, and returns the conductance between the halves.
    let mut cut = |normal: DVec3| {
        // Cells that lie in the plane are ordered by their place in plan, which keeps their columns whole.
        let key = |cell: u32| {
            let centre = centres[cell as usize];
            ([centre.dot(normal), centre.x, centre.y].map(|coordinate| coordinate + 0.0), cell)
        };
        let order = |one: &u32, other: &u32| key(*one).partial_cmp(&key(*other)).expect("centres are finite");
        cells.select_nth_unstable_by(below, order);
        cells[..below].iter().for_each(|&cell| owners[cell as usize] = ranks.start);
        cells[below..].iter().for_each(|&cell| owners[cell as usize] = middle);
        let is_cut = |link: &&Link| owners[link.cells[0] as usize] != owners[link.cells[1] as usize];
        links.iter().filter(is_cut).map(|link| f64::from(link.conductance)).sum::<f64>()
    };
    let tried = NORMALS.map(|normal| (cut(normal), normal));
    cut(tried.into_iter().min_by(|one, other| one.0.total_cmp(&other.0)).expect("there are normals").1);

    let (lower, upper) = cells.split_at_mut(below);
    for (half, ranks) in [(lower, ranks.start..middle), (upper, middle..ranks.end)] {
        if ranks.len() > 1 {
            let is_inside = |link: &Link| link.cells.iter().all(|&cell| owners[cell as usize] == ranks.start);
            let inside = links.iter().copied().filter(is_inside).collect();
            bisect(centres, half, inside, ranks, owners);
        }
    }
}
