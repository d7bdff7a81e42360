//! Dividing cells among ranks by recursive coordinate bisection.
//!
//! Each cut is the best of a few planes that divide the cells evenly. Little conductance should cross it, so thin layers
//! are cut in plan, and their columns stay within a rank, where the preconditioner sees them. It should also divide each
//! open patch evenly, since the solver works where water moves, and that is mostly near those patches.

use crate::mesh::Mesh;
use glam::DVec3;
use std::f64::consts::TAU;
use std::ops::Range;

/// The normals of the planes that are always tried.
const NORMALS: [DVec3; 5] =
    [DVec3::X, DVec3::Y, DVec3::new(1.0, 1.0, 0.0), DVec3::new(1.0, -1.0, 0.0), DVec3::Z];
/// So many vertical planes are compared by how evenly they divide the open patches, and the best is tried too.
const TURNS: usize = 120;
/// That comparison looks at about this many cells of the mesh and of each patch.
const SAMPLE_SIZE: usize = 1000;
/// The price of a cut with twice the least conductance, where leaving every open patch whole costs 1. A diagonal cut
/// is then worth its length, but slivers that converge on a patch are not.
const CONDUCTANCE_PRICE: f64 = 0.4;

/// A face between two cells.
#[derive(Clone, Copy)]
pub struct Link {
    pub cells: [u32; 2],
    pub conductance: f32,
}

/// Cells to be divided, with what joins them and what drives their water.
pub struct Part {
    pub cells: Vec<u32>,
    pub links: Vec<Link>,
    /// For each open patch, the cell behind each of its faces.
    pub patches: Vec<Vec<u32>>,
}

/// The rank that is to own each cell of a mesh with these open `patches`.
pub fn partition(mesh: &Mesh, patches: Vec<Vec<u32>>, ranks: usize) -> Vec<u32> {
    let topology = &mesh.topology;
    let link = |(face, &neighbour): (usize, &u32)| Link {
        cells: [topology.owner[face], neighbour],
        conductance: mesh.conductance(face) as f32,
    };
    let links = topology.neighbour.iter().enumerate().map(link).collect();
    Part { cells: (0..topology.cells as u32).collect(), links, patches }.divide(&mesh.centres, ranks)
}

impl Part {
    /// The rank that is to own each cell.
    pub fn divide(mut self, centres: &[DVec3], ranks: usize) -> Vec<u32> {
        let mut owners = vec![0; centres.len()];
        self.bisect(centres, 0..ranks as u32, &mut owners);
        owners
    }

    /// On entry, the first of the `ranks` owns all these cells.
    fn bisect(&mut self, centres: &[DVec3], ranks: Range<u32>, owners: &mut [u32]) {
        let middle = ranks.start + (ranks.end - ranks.start).div_ceil(2);
        let below = (self.cells.len() * (middle - ranks.start) as usize).div_ceil(ranks.len());
        if below == self.cells.len() {
            return;
        }
        self.patches.retain(|patch| !patch.is_empty());
        let share = below as f64 / self.cells.len() as f64;
        let normals = NORMALS.into_iter().chain(self.fairest_normal(centres, share));
        // Gives each half to its first rank, and returns the conductance between the halves and their unevenness.
        let mut cut = |normal: DVec3| {
            // Cells that lie in the plane are ordered by their place in plan, which keeps their columns whole.
            let key = |cell: u32| {
                (centres[cell as usize].dot(normal), centres[cell as usize].x, centres[cell as usize].y, cell)
            };
            let order =
                |one: &u32, other: &u32| key(*one).partial_cmp(&key(*other)).expect("centres are finite");
            self.cells.select_nth_unstable_by(below, order);
            self.cells[..below].iter().for_each(|&cell| owners[cell as usize] = ranks.start);
            self.cells[below..].iter().for_each(|&cell| owners[cell as usize] = middle);
            let is_below = |cell: u32| owners[cell as usize] == ranks.start;
            let crossing =
                self.links.iter().filter(|link| is_below(link.cells[0]) != is_below(link.cells[1]));
            (
                crossing.map(|link| f64::from(link.conductance)).sum::<f64>(),
                unevenness(&self.patches, share, is_below),
            )
        };
        let tried: Vec<_> = normals.map(|normal| (normal, cut(normal))).collect();
        let least = tried.iter().map(|(_, cut)| cut.0).fold(f64::INFINITY, f64::min).max(f64::MIN_POSITIVE);
        let cost =
            |(conductance, unevenness): (f64, f64)| unevenness + CONDUCTANCE_PRICE * conductance / least;
        cut(tried
            .iter()
            .min_by(|one, other| cost(one.1).total_cmp(&cost(other.1)))
            .expect("some are tried")
            .0);

        for ranks in [ranks.start..middle, middle..ranks.end].into_iter().filter(|ranks| ranks.len() > 1) {
            let is_inside = |cell: &u32| owners[*cell as usize] == ranks.start;
            let inside = |cells: &Vec<u32>| cells.iter().copied().filter(is_inside).collect();
            let links = self.links.iter().copied().filter(|link| link.cells.iter().all(is_inside)).collect();
            let patches = self.patches.iter().map(inside).collect();
            Self { cells: inside(&self.cells), links, patches }.bisect(centres, ranks, owners);
        }
    }

    /// Of the vertical planes with this `share` of the cells below them, the one that divides the patches most evenly.
    fn fairest_normal(&self, centres: &[DVec3], share: f64) -> Option<DVec3> {
        let (cells, patches) =
            (sample(&self.cells), Vec::from_iter(self.patches.iter().map(|patch| sample(patch))));
        let turns = if patches.is_empty() { 0 } else { TURNS };
        let tried = (0..turns).map(|turn| {
            let (sine, cosine) = libm::sincos(TAU * turn as f64 / TURNS as f64);
            let normal = DVec3::new(cosine, sine, 0.0);
            let height = |cell: u32| centres[cell as usize].dot(normal);
            let mut heights: Vec<f64> = cells.iter().copied().map(height).collect();
            let below = (share * cells.len() as f64) as usize;
            let level = *heights.select_nth_unstable_by(below, f64::total_cmp).1;
            (unevenness(&patches, share, |cell| height(cell) < level), normal)
        });
        tried.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, normal)| normal)
    }
}

/// Multiples of the golden ratio spread the sample evenly, and follow no row or layer of the mesh.
fn sample(cells: &[u32]) -> Vec<u32> {
    if cells.len() <= SAMPLE_SIZE {
        return cells.to_vec();
    }
    let golden_ratio = (1.0 + 5f64.sqrt()) / 2.0;
    (0..SAMPLE_SIZE)
        .map(|k| cells[((k as f64 * golden_ratio).fract() * cells.len() as f64) as usize])
        .collect()
}

/// Twice the mean amount by which the patches' fractions below a cut miss the `share` that they should have there.
fn unevenness(patches: &[Vec<u32>], share: f64, is_below: impl Fn(u32) -> bool) -> f64 {
    let fraction =
        |cells: &Vec<u32>| cells.iter().filter(|&&cell| is_below(cell)).count() as f64 / cells.len() as f64;
    2.0 * patches.iter().map(|cells| (fraction(cells) - share).abs()).sum::<f64>()
        / patches.len().max(1) as f64
}
