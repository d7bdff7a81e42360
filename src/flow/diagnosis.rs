//! Telling the user why there is no solution. Every method here is collective.

use super::equation::Equation;
use crate::mesh::show_position;

/// Oven-dry soil (pF 7).
const OVEN_DRY: f64 = -1e5;

impl Equation {
    /// The text of the rank whose score is highest; none if no rank has a positive one.
    fn loudest(&self, candidate: Option<(f64, String)>) -> Option<String> {
        let communicator = &self.domain.communicator;
        let (score, text) = candidate.unwrap_or_default();
        let mut best = [score];
        communicator.max(&mut best);
        (best[0] > 0.0).then(|| {
            let first = communicator.all_gather(&[score]).iter().position(|&score| score == best[0]);
            let own = if first == Some(communicator.rank()) { text.as_bytes() } else { &[] };
            String::from_utf8_lossy(&communicator.all_gather(own)).into_owned()
        })
    }

    fn describe(&self, cell: usize) -> String {
        let mesh = &self.domain.mesh;
        format!("cell {} at {}", mesh.cell_ids[cell], show_position(mesh.centres[cell]))
    }

    /// The cell whose balance is furthest out, by the state last assembled.
    pub fn worst_cell(&self) -> String {
        let score = |cell: usize| {
            let share = (self.residual[cell] / self.domain.mesh.volumes[cell]).abs();
            if share.is_nan() { f64::MAX } else { share + f64::MIN_POSITIVE }
        };
        let worst = (0..self.domain.owned).max_by(|&a, &b| score(a).total_cmp(&score(b)));
        let text =
            |cell| format!("{}, where h was {:.4e} m", self.describe(cell), self.storage.old_heads[cell]);
        self.loudest(worst.map(|cell| (score(cell), text(cell)))).unwrap_or_default()
    }

    /// A given outflow from a cell that `exhausted` says has nothing left.
    fn overdraft(&self, exhausted: impl Fn(usize) -> bool) -> Option<String> {
        let sites = self.terms.iter().flat_map(|term| {
            term.cells.iter().zip(&term.prescribed).map(move |(&cell, &rate)| (term, cell, rate))
        });
        let driest = sites
            .filter(|&(_, cell, rate)| rate < 0.0 && exhausted(cell))
            .min_by(|a, b| self.head(a.1).total_cmp(&self.head(b.1)));
        self.loudest(driest.map(|(term, cell, _)| {
            let text = format!(
                "the soil is too dry to supply the fixed outflow of `{}`: {} has dried out (h = {:.3e} m). Lower the \
                 outflow, or use a type that the soil limits: atmospheric, rootUptake or well",
                term.name,
                self.describe(cell),
                self.head(cell)
            );
            (1.0 + self.head(cell).abs(), text)
        }))
    }

    /// Why the state last assembled, though it solves the step, is not physical.
    pub fn objection(&self) -> Option<String> {
        let objection = self.terms.iter().find_map(|term| term.exchange.objection());
        objection.or_else(|| self.overdraft(|cell| self.head(cell) < OVEN_DRY))
    }

    /// The physical reason, if one is plain, why no step succeeds from the present state.
    pub fn impossibility(&self) -> Option<String> {
        self.overflow().or_else(|| {
            self.overdraft(|cell| {
                let scale = self.medium.family(cell).landmarks.scale;
                self.moistures[cell].water < 1e-3 * self.medium.material(cell).range()
                    || self.head(cell) < -100.0 * scale
            })
        })
    }

    /// More water is forced in than can leave, and the ground can hold no more.
    fn overflow(&self) -> Option<String> {
        let mut sums = [0.0; 4];
        for (cell, moisture) in self.moistures.iter().enumerate() {
            let (material, volume) = (self.medium.material(cell), self.domain.mesh.volumes[cell]);
            sums[0] += volume * (material.range() * (1.0 - 1e-6) - moisture.water);
            sums[1] += material.soil.compressibility;
        }
        for term in &self.terms {
            let [given, found, _] = term.rates();
            sums[2] += given + found;
            sums[3] += term.inflows.iter().map(|inflow| inflow.frozen_slope).sum::<f64>();
        }
        self.domain.communicator.sum(&mut sums);
        let [room, elastic, inflow, relief] = sums;
        (inflow > 0.0 && relief == 0.0 && (self.step.steady || (room <= 0.0 && elastic == 0.0))).then(|| {
            format!(
                "the domain is full (saturated, with no storage left), and {inflow:.3e} m3/s more is forced in than can \
                 leave. Open a boundary, use an atmospheric one so that the excess runs off, or give the soil an Ss above 0"
            )
        })
    }
}
