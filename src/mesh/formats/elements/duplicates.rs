//! Cells that a file lists once for each group that they are in.

use super::faces::fingerprint;
use super::{Elements, Kind, Layer};
use crate::mesh::Ragged;

impl Elements {
    /// Keeps the first of the cells that have the same corners, with the groups and values of them all.
    pub fn merge_duplicate_cells(&mut self) {
        let cells = &mut self.layers[self.dimension()];
        if cells.groups.len() < 2 {
            return;
        }
        let first = first_listings(cells, self.points.len());
        let is_first = |cell: usize| first[cell] as usize == cell;
        if (0..first.len()).all(is_first) {
            return;
        }
        let mut merged = Layer { groups: std::mem::take(&mut cells.groups), ..Layer::default() };
        let mut renumbered = Vec::with_capacity(first.len());
        for cell in 0..first.len() {
            if is_first(cell) {
                renumbered.push(merged.kinds.len());
                merged.push(cells.kinds[cell], cells.rows.row(cell), cells.numbers[cell], &[]);
            } else {
                renumbered.push(renumbered[first[cell] as usize]);
            }
        }
        for member in merged.groups.values_mut().flat_map(|group| &mut group.members) {
            *member = renumbered[*member as usize] as u32;
        }
        for field in &mut self.fields {
            let width = field.components;
            let mut values = vec![f64::NAN; merged.kinds.len() * width];
            for (row, &cell) in
                field.values.chunks(width).zip(&renumbered).filter(|(row, _)| !row[0].is_nan())
            {
                values[cell * width..][..width].copy_from_slice(row);
            }
            field.values = values;
        }
        *cells = merged;
    }
}

/// For each cell, the first that has the same corners.
fn first_listings(cells: &Layer, points: usize) -> Vec<u32> {
    let mut first = Vec::from_iter(0..cells.kinds.len() as u32);
    let standard = (0..first.len()).filter(|&cell| cells.kinds[cell] != Kind::Polyhedron);
    let keyed = standard.filter_map(|cell| {
        let corners = cells.rows.row(cell);
        Some((*corners.iter().min()? as usize, (fingerprint(corners), cell as u32)))
    });
    let Ragged { offsets, mut items } = Ragged::grouped(points, keyed);
    for ends in offsets.windows(2) {
        let bucket = &mut items[ends[0] as usize..ends[1] as usize];
        bucket.sort_unstable();
        for same in bucket.chunk_by(|one, two| one.0 == two.0) {
            same[1..].iter().for_each(|&(_, cell)| first[cell as usize] = same[0].1);
        }
    }
    first
}
