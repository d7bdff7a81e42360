//! Van Genuchten's retention curve for a batch of cells that each have an alpha and an n of their own.

use super::VanGenuchten;
use crate::soil::kernel::{self, Kernel, Math};
use crate::soil::{BATCH, Batch};

/// The logarithm of (alpha h)^n is capped at this, far beyond oven-dry, so that the power does not overflow.
const MAX_LOG_POWER: f64 = 600.0;

pub struct RetentionLanes {
    pub alpha: [f64; BATCH],
    pub n: [f64; BATCH],
}

impl Default for RetentionLanes {
    fn default() -> Self {
        Self { alpha: [0.0; BATCH], n: [0.0; BATCH] }
    }
}

impl RetentionLanes {
    /// Sets Se and its slope for each head, with the parameters at the same position. It does not give kr.
    pub fn batch(&self, heads: &[f64], out: &mut Batch) {
        kernel::run(self, heads, out);
    }
}

impl Kernel for RetentionLanes {
    /// Several short loops, since one long chain of dependent operations would leave the vector units idle.
    #[inline(always)]
    fn run<M: Math>(&self, heads: &[f64], out: &mut Batch) {
        let count = heads.len().min(BATCH);
        let (heads, alpha, n) = (&heads[..count], &self.alpha[..count], &self.n[..count]);
        // Until the last loop, `dse` holds x^n, where x = -alpha h.
        let (se, dse) = (&mut out.se[..count], &mut out.dse[..count]);
        let suction = |i: usize| M::at_least(-alpha[i] * heads[i], VanGenuchten::WETTEST);
        for i in 0..count {
            dse[i] = M::at_most(n[i] * M::ln(suction(i)), MAX_LOG_POWER);
        }
        dse.iter_mut().for_each(|power| *power = M::exp(*power));
        for i in 0..count {
            se[i] = (1.0 / n[i] - 1.0) * M::ln(1.0 + dse[i]);
        }
        se.iter_mut().for_each(|se| *se = M::exp(*se));
        for i in 0..count {
            let slope = se[i] * alpha[i] * (n[i] - 1.0) * dse[i] / ((1.0 + dse[i]) * suction(i));
            dse[i] = if suction(i) > VanGenuchten::WETTEST { slope } else { 0.0 };
        }
    }
}
