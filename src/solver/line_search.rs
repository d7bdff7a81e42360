//! How much of each of Newton's changes the default method takes.

use crate::flow::Norms;

/// The shares of a change that are tried in turn.
const LENGTHS: [f64; 6] = [1.0, 0.4, 0.16, 0.06, 0.025, 0.01];
/// A step in time tries only this many of them, as it does better to start again.
const TRANSIENT_LENGTHS: usize = 4;
/// An update may multiply the residual by this, unless the search is strict.
const TOLERATED_RISE: f64 = 2.0;
/// An update that saturates cells may leave this many times the residual that another may.
const SATURATING_ALLOWANCE: f64 = 100.0;
/// A residual within this many times its rounding says nothing of whether an update was good.
const ROUNDING_MARGIN: f64 = 100.0;
/// In a steady search, a share below this is a creep.
const CREEP: f64 = 0.2;
/// The iteration may be going round in a cycle if the residual comes back to within this share of an earlier one.
const SAME_RESIDUAL: f64 = 0.1;
/// It is not if the residual is below this share of its lowest so far.
const NEW_LOW: f64 = 0.99;

/// The line search of one solve.
pub struct LineSearch {
    is_steady: bool,
    /// An update may not raise the residual at all.
    is_strict: bool,
    /// Before the first update, and after each.
    residuals: Vec<f64>,
    last_length: f64,
}

impl LineSearch {
    pub fn new(first: &Norms, is_steady: bool, is_strict: bool) -> Self {
        Self { is_steady, is_strict, residuals: vec![first.residual], last_length: LENGTHS[0] }
    }

    /// The shares of the next change to try, longest first.
    ///
    /// Where a curve has a corner, as at saturation, whole changes can throw a cell from one side to the other for
    /// ever. A shorter one lands in between.
    pub fn lengths(&self) -> &'static [f64] {
        &LENGTHS
            [usize::from(self.is_cycling())..if self.is_steady { LENGTHS.len() } else { TRANSIENT_LENGTHS }]
    }

    /// Whether an update that led from the norms `before` to `residual` is good enough.
    ///
    /// Pressure passes through nearly saturated clay one cell an iteration, with a residual that rises on the way. That
    /// is progress, so an update that is `saturating` cells is seldom shortened.
    ///
    /// Without storage, the residual is mostly that of the most permeable soil, where a change that is right for the
    /// whole flow can raise it many times over. The next change mends that at once, whereas short ones would only creep
    /// on. So after a creep, any update will do.
    pub fn accepts(&self, before: &Norms, residual: f64, saturating: bool) -> bool {
        if self.is_steady && !self.is_strict && self.last_length < CREEP {
            return residual.is_finite();
        }
        let rise = if self.is_strict { 1.0 } else { TOLERATED_RISE };
        let allowance = if saturating { SATURATING_ALLOWANCE } else { 1.0 };
        residual <= allowance * rise * before.residual.max(ROUNDING_MARGIN * before.rounding)
    }

    /// Takes in the share of a change that was taken, and the residual that it left.
    pub fn record(&mut self, length: f64, residual: f64) {
        self.last_length = length;
        self.residuals.push(residual);
    }

    /// Whether the last update took the residual below all earlier ones.
    pub fn is_at_new_low(&self) -> bool {
        let [earlier @ .., last] = &self.residuals[..] else { return false };
        earlier.iter().all(|earlier| *last < NEW_LOW * earlier)
    }

    fn is_cycling(&self) -> bool {
        let [_, earlier @ .., _, last] = &self.residuals[..] else { return false };
        !self.is_at_new_low() && earlier.iter().any(|earlier| (earlier - last).abs() < SAME_RESIDUAL * last)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn norms(residual: f64) -> Norms {
        Norms { residual, ..Norms::default() }
    }

    fn after(residuals: &[f64]) -> LineSearch {
        let mut search = LineSearch::new(&norms(100.0), false, false);
        residuals.iter().for_each(|&residual| search.record(1.0, residual));
        search
    }

    #[test]
    fn only_a_residual_that_comes_back_shortens_the_next_update() {
        assert!(after(&[5.0, 8.0, 5.0]).lengths()[0] < 1.0);
        for residuals in [[5.0, 8.0, 4.8], [5.0, 8.0, 12.0], [8.0, 5.0, 5.0]] {
            assert_eq!(after(&residuals).lengths()[0], 1.0, "{residuals:?}");
        }
    }

    #[test]
    fn only_a_lenient_steady_search_leaps_after_a_creep() {
        for (is_steady, is_strict, length, leaps) in [
            (true, false, 0.06, true),
            (true, false, 0.4, false),
            (true, true, 0.06, false),
            (false, false, 0.06, false),
        ] {
            let mut search = LineSearch::new(&norms(1.0), is_steady, is_strict);
            search.record(length, 1.0);
            assert_eq!(search.accepts(&norms(1.0), 1e6, false), leaps);
            assert!(!search.accepts(&norms(1.0), f64::NAN, false));
        }
    }
}
