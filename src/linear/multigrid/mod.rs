//! The built-in algebraic multigrid, by aggregation (Notay 2010).
//!
//! DILU quickly removes an error that changes from cell to cell, but not one that is smooth over a saturated region. On a
//! coarser level, whose cells are aggregates of the finer ones, that error is less smooth. A cycle smooths with DILU,
//! corrects from the coarser level, and smooths again. Each coarser level is solved by two such cycles of its own,
//! combined as in a Krylov method (the K-cycle), which keeps the number of iterations nearly the same on any mesh.
//!
//! The levels are built from the two-point matrix. The Krylov method around the cycle brings in the rest of the Jacobian.
//! Adding those entries of the correction on skewed faces that fall on the matrix's pattern makes it converge worse.

mod aggregation;
mod coarse;

use super::System;
use super::dilu::{Dilu, NO_LUMPING};
use super::vector::{add_scaled, dots, scale};
use coarse::CoarseSystem;

/// The aggregates are formed anew after this many cycles, since the wet regions move. That adds a tenth to the work.
const CYCLES_PER_AGGREGATION: usize = 25;
/// A level gets its second cycle only if the finer one has this many times its rows. The work would otherwise grow from
/// level to level.
const MIN_COARSENING_FOR_TWO_CYCLES: f64 = 3.0;
/// No mesh needs more levels, and a matrix that hardly coarsens must not get one for each row.
const MAX_LEVELS: usize = 25;

#[derive(Default)]
pub struct Multigrid {
    /// The coarse levels, the finest first.
    levels: Vec<Level>,
    /// The cycles for which the present aggregates may still be used.
    cycles_left: usize,
    workspace: Workspace,
}

/// The vectors that a cycle needs on one level.
#[derive(Default)]
struct Workspace {
    swept: Vec<f64>,
    change: Vec<f64>,
}

struct Level {
    coarse: CoarseSystem,
    dilu: Dilu,
    workspace: Workspace,
    residual: Vec<f64>,
    /// The results of the two cycles, each with its ghosts and then a zero. The first ends as the level's solution.
    directions: [Vec<f64>; 2],
    /// The matrix times each direction.
    products: [Vec<f64>; 2],
}

impl Multigrid {
    /// Makes the next solve form its aggregates anew.
    pub fn expire(&mut self) {
        self.cycles_left = 0;
    }

    /// Works out the coarse levels of this system. Collective.
    pub fn prepare(&mut self, system: &System) {
        let has_expired = self.cycles_left == 0;
        if has_expired {
            self.levels.clear();
            self.cycles_left = CYCLES_PER_AGGREGATION;
        }
        for depth in 0..MAX_LEVELS {
            if has_expired {
                let finer = self.levels.last().map_or(*system, |level| level.coarse.system());
                self.levels.extend(CoarseSystem::new(&finer).map(Level::new));
            }
            let (finer, [level, ..]) = self.levels.split_at_mut(depth) else { break };
            level.coarse.sum_entries(&finer.last().map_or(*system, |level| level.coarse.system()));
            level.dilu.factorise(level.coarse.system().matrix, NO_LUMPING);
        }
    }

    /// Sets `x`, which has room for the ghosts, to the result of one cycle for the `residual`. Sets `product` to the whole
    /// matrix times `x`. Collective.
    pub fn apply(
        &mut self,
        system: &System,
        dilu: &Dilu,
        residual: &[f64],
        x: &mut [f64],
        product: &mut [f64],
    ) {
        self.cycles_left = self.cycles_left.saturating_sub(1);
        self.workspace.cycle(system, dilu, &mut self.levels, residual, x, product);
    }
}

impl Workspace {
    fn cycle(
        &mut self,
        system: &System,
        dilu: &Dilu,
        coarser: &mut [Level],
        residual: &[f64],
        x: &mut [f64],
        product: &mut [f64],
    ) {
        let Self { swept, change } = self;
        let find_remainder = |x: &mut [f64], remainder: &mut [f64]| {
            System { coupling: None, ..*system }.multiply_padded(x, remainder);
            remainder.iter_mut().zip(residual).for_each(|(remainder, given)| *remainder = given - *remainder);
        };
        dilu.apply(system.matrix, residual, swept, x);
        if let Some((next, rest)) = coarser.split_first_mut() {
            find_remainder(x, product);
            next.coarse.restrict(system, product, &mut next.residual);
            next.solve(rest);
            next.coarse.prolong(&next.directions[0], x);

            find_remainder(x, product);
            change.resize(residual.len(), 0.0);
            dilu.apply(system.matrix, product, swept, change);
            add_scaled(x, 1.0, change);
        }
        system.multiply_padded(x, product);
    }
}

impl Level {
    fn new(coarse: CoarseSystem) -> Self {
        let System { matrix, local_cells, .. } = coarse.system();
        Self {
            dilu: Dilu::default(),
            workspace: Workspace::default(),
            residual: Vec::new(),
            directions: [(); 2].map(|()| vec![0.0; local_cells + 1]),
            products: [(); 2].map(|()| vec![0.0; matrix.rows()]),
            coarse,
        }
    }

    /// Combines the results of one or two cycles so that the residual that they leave is orthogonal to both. Collective.
    fn solve(&mut self, coarser: &mut [Level]) {
        let Self { coarse, dilu, workspace, residual: r, directions: [z1, z2], products: [q1, q2] } = self;
        let system = coarse.system();
        let (z1, z2) = (&mut z1[..system.local_cells], &mut z2[..system.local_cells]);
        workspace.cycle(&system, dilu, coarser, r, z1, q1);
        let [q1_z1, r_z1] = dots(system.communicator, [(q1, z1), (r, z1)]);
        let first = Some(r_z1 / q1_z1).filter(|weight| weight.is_finite()).unwrap_or(1.0);
        if coarse.coarsening < MIN_COARSENING_FOR_TWO_CYCLES || coarser.is_empty() {
            return scale(z1, first);
        }
        add_scaled(r, -first, q1);
        workspace.cycle(&system, dilu, coarser, r, z2, q2);
        let [q2_z1, q1_z2, q2_z2, r_z2] = dots(system.communicator, [(q2, z1), (q1, z2), (q2, z2), (r, z2)]);
        let overlap = q2_z1 / q1_z1;
        let second = r_z2 / (q2_z2 - overlap * q1_z2);
        if (second * overlap).is_finite() {
            scale(z1, first - second * overlap);
            add_scaled(z1, second, z2);
        } else {
            scale(z1, first);
        }
    }
}
