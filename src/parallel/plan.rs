//! Dividing a block in plan, column by column, where boxes would leave an open patch to some of the ranks.

use super::planes::{Link, Part};
use crate::mesh::{Block, IndexBox, MeshSpec};
use glam::DVec3;

/// Every rank works out the whole plan, and many ranks could share a patch only as slivers. So more ranks keep their boxes.
const MAX_RANKS: usize = 16;
/// Boxes are kept unless one of them has more than this many times its share of a patch.
const MAX_IMBALANCE: f64 = 1.2;

/// The rank that owns each column of a block.
pub struct Plan {
    counts: [usize; 3],
    /// Along x, and then y.
    owners: Vec<u32>,
}

impl Plan {
    /// `None` if the `boxes` will do, or if the block is too tall for them to be whole columns.
    pub fn new(block: &Block, spec: &MeshSpec, boxes: &[IndexBox]) -> Option<Self> {
        let (counts @ [x, y, z], ranks) = (block.whole().counts(), boxes.len());
        if !(2..=MAX_RANKS).contains(&ranks) || x.min(y) == 1 || boxes.iter().any(|part| part.counts()[2] < z)
        {
            return None;
        }
        let column = |i: usize, j: usize| (i + x * j) as u32;
        let patches = spec.behind_open_patches(
            block.boundary().map(|(patch, centre, [i, j, _])| (patch, centre, column(i, j))),
        );
        let is_uneven = |patch: &Vec<u32>| {
            let within = |part: &IndexBox| {
                patch.iter().filter(|&&id| part.contains([id as usize % x, id as usize / x, 0])).count()
            };
            boxes.iter().any(|part| (within(part) * ranks) as f64 > MAX_IMBALANCE * patch.len() as f64)
        };
        if !patches.iter().any(is_uneven) {
            return None;
        }

        let [along_x, along_y, _] = block.planes();
        let middle = |planes: &[f64], index: usize| 0.5 * (planes[index] + planes[index + 1]);
        let (mut centres, mut links) = (Vec::new(), Vec::new());
        for (i, j) in (0..y).flat_map(|j| (0..x).map(move |i| (i, j))) {
            centres.push(DVec3::new(middle(&along_x, i), middle(&along_y, j), 0.0));
            let mut link = |other: u32, width: f64, distance: f64| {
                links.push(Link { cells: [other, column(i, j)], conductance: (width / distance) as f32 });
            };
            if i > 0 {
                link(
                    column(i - 1, j),
                    along_y[j + 1] - along_y[j],
                    middle(&along_x, i) - middle(&along_x, i - 1),
                );
            }
            if j > 0 {
                link(
                    column(i, j - 1),
                    along_x[i + 1] - along_x[i],
                    middle(&along_y, j) - middle(&along_y, j - 1),
                );
            }
        }
        let part = Part { cells: (0..centres.len() as u32).collect(), links, patches };
        Some(Self { counts, owners: part.divide(&centres, ranks) })
    }

    pub fn owner(&self, cell_id: u32) -> u32 {
        self.owners[cell_id as usize % self.owners.len()]
    }

    /// The columns within `margin` of those of `rank`: the least box that holds them, and a flag for each column of the block.
    /// A rank with no columns gets a corner of the block, from which it learns the patches.
    pub fn surroundings(&self, rank: usize, margin: usize) -> (IndexBox, Vec<bool>) {
        let [x, y, z] = self.counts;
        let mut own: Vec<usize> = (0..x * y).filter(|&column| self.owners[column] as usize == rank).collect();
        own.resize(own.len().max(1), 0);
        let (mut is_near, mut low, mut high) = (vec![false; x * y], [x, y], [0, 0]);
        for column in own {
            let around =
                |index: usize, count: usize| index.saturating_sub(margin)..count.min(index + margin + 1);
            let (is, js) = (around(column % x, x), around(column / x, y));
            low = [low[0].min(is.start), low[1].min(js.start)];
            high = [high[0].max(is.end), high[1].max(js.end)];
            js.for_each(|j| is_near[x * j..][is.clone()].fill(true));
        }
        (IndexBox([low[0]..high[0], low[1]..high[1], 0..z]), is_near)
    }
}
