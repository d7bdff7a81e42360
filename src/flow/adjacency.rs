//! The faces between owned cells that belong to any range of those cells, so that a part of the mesh can be assembled alone.

use crate::mesh::Ragged;
use std::ops::Range;

pub struct Adjacency {
    /// For each cell, and once more for the end, the first face that it or a later cell owns.
    first_faces: Vec<u32>,
    /// For each cell, the faces of which it is the neighbour.
    as_neighbour: Ragged<u32>,
}

impl Adjacency {
    /// The faces must be sorted by their owners.
    pub fn new(cells: usize, owners: &[u32], neighbours: &[u32]) -> Self {
        let mut first_faces = vec![0; cells + 1];
        owners.iter().for_each(|&owner| first_faces[owner as usize + 1] += 1);
        (0..cells).for_each(|cell| first_faces[cell + 1] += first_faces[cell]);
        let as_neighbour = Ragged::grouped(cells, neighbours.iter().map(|&cell| cell as usize).zip(0..));
        Self { first_faces, as_neighbour }
    }

    /// The faces whose owner is one of the `cells`.
    #[inline(always)]
    pub fn as_owners(&self, cells: &Range<usize>) -> Range<usize> {
        self.first_faces[cells.start] as usize..self.first_faces[cells.end] as usize
    }

    /// The faces whose neighbour is one of the `cells`.
    #[inline(always)]
    pub fn as_neighbours(&self, cells: &Range<usize>) -> &[u32] {
        self.as_neighbour.items_of(cells)
    }
}
