//! Joins cells into the aggregates that are the cells of the next coarser level.
//!
//! An aggregate grows from its first cell across the faces that conduct well, compared with the other faces of their two
//! cells. So aggregates follow the columns of a thin-layered mesh, and stop at the edge of a clay.

use crate::linear::Matrix;
use std::hint::select_unpredictable;

/// In place of a number, for a cell that is in no aggregate, or a face that has no coarse face.
pub const NONE: u32 = u32::MAX;
/// Marks a cell that is still to be given an aggregate.
const FREE: u32 = NONE - 1;

/// An aggregate stops growing once it has this many cells, which halves a block of hexahedra in each direction.
const FULL_SIZE: usize = 8;
/// An aggregate of no more cells than this joins a neighbour if it can.
const SMALL_SIZE: usize = 2;
/// A face is strong for a cell if it has this fraction of the conductance of the cell's best face.
const STRONG_FRACTION: f64 = 0.2;
/// A cell is in no aggregate if conduction accounts for less than this fraction of its diagonal entry. Storage or gravity
/// rules there, and DILU needs no help. In a transient run that leaves out most of the unsaturated ground.
const MIN_CONDUCTION_FRACTION: f64 = 0.2;

/// The conductances of a cell's faces.
#[derive(Clone, Copy, Default)]
struct Conductances {
    sum: f64,
    greatest: f64,
}

/// The number of aggregates, and the aggregate of each row. An aggregate never spans two ranks. They are numbered in the
/// order of their first cells, so they keep the order of the mesh, on which DILU depends.
pub fn aggregate(matrix: &Matrix) -> (usize, Vec<u32>) {
    let mut cells = vec![Conductances::default(); matrix.rows()];
    for (face, pair) in matrix.inner_faces().iter().enumerate() {
        let conductance = conductance(matrix, face);
        for &cell in pair {
            let Conductances { sum, greatest } = &mut cells[cell as usize];
            (*sum, *greatest) = (*sum + conductance, larger(conductance, *greatest));
        }
    }
    for (&[cell, _], entry) in matrix.faces.iter().zip(&matrix.upper).skip(matrix.lower.len()) {
        cells[cell as usize].sum -= entry;
    }
    let mark = |(cell, diagonal): (&Conductances, &f64)| {
        if cell.sum > MIN_CONDUCTION_FRACTION * diagonal.abs() { FREE } else { NONE }
    };
    let mut aggregates: Vec<u32> = cells.iter().zip(&matrix.diagonal).map(mark).collect();
    let is_small = grow(matrix, &cells, &mut aggregates);
    (join_small_ones(matrix, &cells, &is_small, &mut aggregates), aggregates)
}

/// The part of a face's two entries that they have in common. The rest of the larger one comes from the slope of kr.
#[inline(always)]
fn conductance(matrix: &Matrix, face: usize) -> f64 {
    -larger(matrix.upper[face], matrix.lower[face])
}

/// This is a single instruction, which `f64::max` is not.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Gives every free cell an aggregate. Returns for each aggregate whether it is small.
///
/// The cells before an aggregate's first have all been dealt with, so it needs to grow only towards higher numbers.
fn grow(matrix: &Matrix, cells: &[Conductances], aggregates: &mut [u32]) -> Vec<bool> {
    let faces = matrix.inner_faces();
    let mut first_faces = vec![0; cells.len() + 1];
    faces.iter().zip(1u32..).for_each(|(&[cell, _], end)| first_faces[cell as usize + 1] = end);
    (0..cells.len()).for_each(|cell| first_faces[cell + 1] = first_faces[cell + 1].max(first_faces[cell]));

    let (mut is_small, mut members) = (Vec::new(), Vec::new());
    for first in 0..cells.len() {
        if aggregates[first] != FREE {
            continue;
        }
        let (number, mut searched) = (is_small.len() as u32, 0);
        aggregates[first] = number;
        members.clear();
        members.push(first);
        while searched < members.len() && members.len() < FULL_SIZE {
            let cell = members[searched];
            for face in first_faces[cell]..first_faces[cell + 1] {
                let other = faces[face as usize][1] as usize;
                let least = STRONG_FRACTION * larger(cells[cell].greatest, cells[other].greatest);
                let joins = (aggregates[other] == FREE) & (conductance(matrix, face as usize) >= least);
                // The processor could not predict a branch here, so the cell is added and perhaps taken off again.
                aggregates[other] = select_unpredictable(joins, number, aggregates[other]);
                members.push(other);
                members.truncate(members.len() - usize::from(!joins));
            }
            searched += 1;
        }
        is_small.push(members.len() <= SMALL_SIZE);
    }
    is_small
}

/// Joins each small aggregate to the neighbour behind its best face, if that face is strong on its own side. Renumbers
/// the aggregates, and returns how many are left.
fn join_small_ones(
    matrix: &Matrix,
    cells: &[Conductances],
    is_small: &[bool],
    aggregates: &mut [u32],
) -> usize {
    let mut hosts: Vec<usize> = (0..is_small.len()).collect();
    let mut best = vec![0.0; is_small.len()];
    for (face, pair) in matrix.inner_faces().iter().enumerate() {
        let [a, b] = pair.map(|cell| aggregates[cell as usize] as usize);
        if a.max(b) == NONE as usize || !((a != b) & (is_small[a] | is_small[b])) {
            continue;
        }
        let conductance = conductance(matrix, face);
        for (guest, host, cell) in [(a, b, pair[0]), (b, a, pair[1])] {
            // Of two small aggregates only the later may join the earlier, so that there are no circles.
            let may_join = is_small[guest] && (!is_small[host] || host < guest);
            let is_strong = conductance >= STRONG_FRACTION * cells[cell as usize].greatest;
            if may_join && is_strong && conductance > best[guest] {
                (best[guest], hosts[guest]) = (conductance, host);
            }
        }
    }
    let (mut numbers, mut count) = (vec![NONE; hosts.len()], 0);
    for aggregate in (0..hosts.len()).filter(|&aggregate| hosts[aggregate] == aggregate) {
        numbers[aggregate] = count;
        count += 1;
    }
    hosts.iter().enumerate().for_each(|(guest, &host)| numbers[guest] = numbers[host]);
    aggregates.iter_mut().for_each(|number| *number = numbers.get(*number as usize).copied().unwrap_or(NONE));
    count as usize
}
