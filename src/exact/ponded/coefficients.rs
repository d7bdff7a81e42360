//! The series' coefficients, order by order in s = sqrt(t) (Appendix A).
//!
//! The heat equation is solved by V = sum of c_j s^j g_j(Y / 2), with Y = u / s and the g_j of
//! [`erfc_integrals`]. On the saturated front Y(s), the conditions of Eq. 19 read
//!
//! ```text
//! sum of c_j s^j g_j     = Q
//! sum of c_j s^j g_(j-1) = sqrt(C / (C - 1)) (zeta s + sum of q_n s^n) Q
//! ```
//!
//! with Q = exp(-zeta z_s - zeta (zeta - 1) t). Along the front, dg_j/ds = -g_(j-1) dY/ds, which gives the
//! power series of each g_j from that of the one before.

use super::Ponded;
use super::precise::{Precise, erfc_integrals, precise, product_term, rounded};

pub struct Coefficients {
    /// q_n of Eq. 20.
    pub rate: Vec<f64>,
    /// c_j.
    pub heat: Vec<Precise>,
}

/// The constants of the problem, without the round-off that the series would amplify.
struct Constants {
    zeta: Precise,
    pond: Precise,
    /// sqrt(C (C - 1)).
    stretch: Precise,
    /// sqrt(C / (C - 1)).
    ratio: Precise,
    /// By Eq. 15, Y = (sum of 2 q_n s^n / (n + 1)) / `stretch` + `saturated` / (sum of q_n s^n) + `drift` s.
    saturated: Precise,
    drift: Precise,
}

impl Constants {
    fn new(problem: &Ponded, bits: usize) -> Self {
        let [c, zeta, pond] = [problem.c, problem.zeta, problem.pond].map(|value| precise(value, bits));
        let excess: Precise = &c - 1;
        let stretch = (&c * &excess).sqrt();
        let (saturated, drift) = (&excess * &pond / &stretch, (&zeta * (&c + &excess) - &excess) / &stretch);
        Self { zeta, pond, ratio: c / &stretch, stretch, saturated, drift }
    }

    fn initial_front(&self, leading_rate: &Precise) -> Precise {
        2 * leading_rate / &self.stretch + &self.saturated / leading_rate
    }

    /// The derivative of the front's coefficient of an order with respect to the rate's.
    fn front_slope(&self, leading_rate: &Precise, order: usize) -> Precise {
        2 / (&self.stretch * (order + 1)) - &self.saturated / leading_rate.sqr()
    }

    /// Newton's method on Eq. 41, which doubles the good bits of a double's root each time.
    fn refine_leading_rate(&self, mut rate: Precise) -> Precise {
        for _ in 0..=(rate.precision() / 32).ilog2() {
            let g = erfc_integrals(&(self.initial_front(&rate) / 2), 0);
            let slope =
                &self.ratio * &g[2] + self.front_slope(&rate, 0) * (&g[0] - &self.ratio * &rate * &g[1]);
            rate -= (&self.ratio * &rate * &g[2] - &g[1]) / slope;
        }
        rate
    }
}

impl Coefficients {
    pub fn new(problem: &Ponded, last: usize) -> Self {
        let estimate = problem.leading_rate();
        // The loss in each order grows with the steepness of the front.
        let bits =
            128 + (last as f64 * (1.0 + 1.5 * (1.0 + problem.initial_front(estimate)).log2())) as usize;
        let constants = Constants::new(problem, bits);
        let Constants { zeta, pond, ratio, saturated, drift, .. } = &constants;
        let leading = constants.refine_leading_rate(precise(estimate, bits));

        // Power series in s. The two slopes are s d/ds of Y and of ln Q, and g[j + 2] is g_j on the front.
        let mut rate = vec![leading.clone()];
        let mut reciprocal: Vec<Precise> = vec![1 / &leading];
        let mut front = vec![constants.initial_front(&leading)];
        let mut front_slope = vec![Precise::ZERO];
        let mut value = vec![precise(1.0, bits)];
        let mut logarithm_slope = vec![Precise::ZERO];
        let mut g: Vec<_> = erfc_integrals(&(&front[0] / 2), last).into_iter().map(|g| vec![g]).collect();
        let mut heat: Vec<Precise> = vec![1 / &g[2][0]];

        for n in 1..=last {
            let gravity = if n == 2 { zeta - zeta.sqr() } else { Precise::ZERO };
            logarithm_slope.push((gravity - zeta * pond * &reciprocal[n - 1]) * n);
            value.push(product_term(&logarithm_slope, &value, n) / n);

            // First everything of this order as if q_n were zero.
            reciprocal.push(-product_term(&rate, &reciprocal, n) / &leading);
            front.push(saturated * &reciprocal[n] + drift * usize::from(n == 1));
            front_slope.push(&front[n] * n);
            for row in 1..n + 2 {
                let power = g[row].len();
                let term = -product_term(&front_slope, &g[row - 1], power) / power;
                g[row].push(term);
            }
            let known = |row: usize| (0..n).fold(Precise::ZERO, |sum, j| sum + &heat[j] * &g[row + j][n - j]);
            let value_gap = &value[n] - known(2);
            let flux_gap = ratio * (zeta * &value[n - 1] + product_term(&rate, &value, n)) - known(1);

            // Then c_n and q_n, in which both conditions are linear (Eqs. 50 and 51).
            let shift = constants.front_slope(&leading, n);
            let value_by_rate = -(&heat[0] * &shift * &g[1][0]);
            let flux_by_rate = -(&heat[0] * &shift * &g[0][0]) - ratio;
            let determinant = &g[n + 2][0] * &flux_by_rate - &g[n + 1][0] * &value_by_rate;
            heat.push((&value_gap * flux_by_rate - &flux_gap * value_by_rate) / &determinant);
            rate.push((&g[n + 2][0] * flux_gap - &g[n + 1][0] * value_gap) / determinant);

            let shift = shift * &rate[n];
            reciprocal[n] -= &rate[n] / leading.sqr();
            front[n] += &shift;
            front_slope[n] = &front[n] * n;
            for row in [1, 2] {
                let change = &shift * &g[row - 1][0];
                g[row][n] -= change;
            }
            let term = product_term(&front, &g[1], n) / 2;
            g[0].push(term);
        }
        Self { rate: rate.iter().map(rounded).collect(), heat }
    }
}
