//! A fully penetrating well in a confined aquifer.

use std::f64::consts::{LN_2, PI};

use spec_math::cephes64::{expn, k0e, k1e};

use super::stehfest;

/// A well pumped at a constant rate from time zero.
#[derive(Clone, Debug)]
pub struct ConfinedWell {
    pub rate: f64,
    pub transmissivity: f64,
    pub storativity: f64,
    pub well_radius: f64,
    pub casing_radius: f64,
}

impl ConfinedWell {
    /// Theis's (1935) drawdown, for which the well is a line.
    pub fn theis(&self, radius: f64, time: f64) -> f64 {
        if time <= 0.0 {
            return 0.0;
        }
        let argument = radius * radius * self.storativity / (4.0 * self.transmissivity * time);
        self.rate / (4.0 * PI * self.transmissivity) * expn(1, argument)
    }

    /// Papadopulos and Cooper's (1967) drawdown, with the well's radius and the water stored in its casing.
    pub fn papadopulos_cooper(&self, radius: f64, time: f64) -> f64 {
        if time <= 0.0 {
            return 0.0;
        }
        let term = |(index, weight): (u8, f64)| {
            let parameter = f64::from(index) * LN_2 / time;
            let wavenumber = (parameter * self.storativity / self.transmissivity).sqrt();
            let (at_well, here) = (wavenumber * self.well_radius, wavenumber * radius);
            let from_aquifer = 2.0 * PI * self.transmissivity * at_well * k1e(at_well);
            let from_casing = PI * self.casing_radius.powi(2) * parameter * k0e(at_well);
            weight / f64::from(index) * k0e(here) * (at_well - here).exp() / (from_aquifer + from_casing)
        };
        self.rate * (1..).zip(stehfest::weights(16)).map(term).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::assert_close;

    #[test]
    fn the_level_in_the_well_meets_the_real_integral() {
        // Papadopulos and Cooper's well function F(u, alpha), by adaptive quadrature of its Bessel integral.
        let table = [
            (1e-01, 1e+00, 0.091913),
            (1e-01, 1e-02, 3.275303),
            (1e-03, 1e-02, 0.098341),
            (1e-03, 1e-04, 5.525877),
            (1e-05, 1e-06, 6.777686),
        ];
        for (alpha, u, expected) in table {
            let well = ConfinedWell {
                rate: 4.0 * PI,
                transmissivity: 1.0,
                storativity: alpha,
                well_radius: 1.0,
                casing_radius: 1.0,
            };
            assert_close(well.papadopulos_cooper(1.0, alpha / (4.0 * u)), expected, 1e-4, 0.0);
        }
    }
}
