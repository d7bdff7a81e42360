//! Cavalcante and Zornberg (2017): constant inflow into a deep, uniformly moist column of Gardner soil.

use std::f64::consts::PI;

use super::Gardner;
use super::special::exp_erfc;

#[derive(Clone, Debug)]
pub struct CavalcanteZornberg {
    pub soil: Gardner,
    pub ks: f64,
    pub initial_theta: f64,
    /// The Darcy flux into the surface, from 0 to `ks`.
    pub inflow: f64,
}

impl CavalcanteZornberg {
    /// The effective saturation, by their Eqs. 39 to 41.
    ///
    /// Eq. 39 as printed tends to theta = inflow (theta_s - theta_r) / Ks. It lacks theta_r: by their Eq. 32,
    /// the soil carries the inflow at an effective saturation of inflow / Ks.
    pub fn saturation(&self, depth: f64, time: f64) -> f64 {
        let initial = (self.initial_theta - self.soil.theta_r) / (self.soil.theta_s - self.soil.theta_r);
        if time <= 0.0 {
            return initial;
        }
        let depth = self.soil.alpha * depth;
        let time = self.soil.alpha.powi(2) * self.soil.diffusivity(self.ks) * time;
        let [behind, ahead] = [depth - time, depth + time].map(|distance| distance / (2.0 * time.sqrt()));
        let progress = 0.5 * exp_erfc(0.0, behind) + (time / PI).sqrt() * (-behind * behind).exp()
            - 0.5 * (1.0 + depth + time) * exp_erfc(depth, ahead);
        initial + (self.inflow / self.ks - initial) * progress.clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::assert_close;

    fn column(alpha: f64) -> CavalcanteZornberg {
        let soil = Gardner { theta_r: 0.04, theta_s: 0.41, alpha };
        CavalcanteZornberg { soil, ks: 8.2e-7, initial_theta: 0.13, inflow: 5e-7 }
    }

    #[test]
    fn satisfies_richards_equation_and_the_inflow() {
        let column = column(3.0);
        let flux = |depth: f64| {
            let slope = (column.saturation(depth + 1e-4, 5e4) - column.saturation(depth - 1e-4, 5e4)) / 2e-4;
            column.ks * (column.saturation(depth, 5e4) - slope / 3.0)
        };
        assert_close(flux(0.0), 5e-7, 1e-6, 0.0);
        let gain = 0.37 * (column.saturation(0.2, 5e4 + 1.0) - column.saturation(0.2, 5e4 - 1.0)) / 2.0;
        assert_close(gain, (flux(0.1999) - flux(0.2001)) / 2e-4, 1e-5, 0.0);
    }

    #[test]
    fn a_sharp_front_holds_the_net_inflow() {
        let column = column(5000.0);
        let initial = column.saturation(0.0, 0.0);
        let gain = |cell| 0.37 * (column.saturation((f64::from(cell) + 0.5) * 1e-4, 86400.0) - initial);
        assert_close((0..5000).map(gain).sum::<f64>() * 1e-4, (5e-7 - 8.2e-7 * initial) * 86400.0, 1e-8, 0.0);
    }
}
