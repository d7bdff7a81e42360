use super::coefficients::Coefficients;
use super::*;
use crate::exact::assert_close;

const EXAMPLE: Ponded = Ponded { c: 1.1, zeta: 1.05, pond: 1.0 };

#[test]
fn the_first_coefficients_meet_the_papers_limit_of_a_steep_front() {
    // Eqs. 24 to 27, to first order in C - 1.
    let (excess, zeta) = (1e-3, 0.7);
    let unponded = Ponded { c: 1.0 + excess, zeta, pond: 0.0 };
    let sorptivity = 2.0 * unponded.leading_rate();
    let q = Coefficients::new(&Ponded { pond: 0.5 * sorptivity * sorptivity, ..unponded }, 2).rate;
    assert_close(2.0 * q[0] / sorptivity, 2_f64.sqrt() + excess / 2_f64.powf(2.5), 0.0, 2e-6);
    assert_close(q[1] + 1.0, (4.0 - zeta) / 6.0 + excess * (11.0 * zeta - 4.0) / 24.0, 0.0, 2e-6);
    let leading = (4.0 - 2.0 * zeta + 4.0 * zeta * zeta) / (9.0 * 2_f64.powf(2.5));
    let correction = (-20.0 + 194.0 * zeta - 282.0 * zeta * zeta) / (18.0 * 2_f64.powf(4.5));
    assert_close(2.0 / 3.0 * q[2] * sorptivity, leading + excess * correction, 0.0, 2e-6);
}

#[test]
fn the_profile_satisfies_richards_equation_and_darcys_law() {
    let Ponded { c, zeta, pond } = EXAMPLE;
    let series = PondedSeries::new(EXAMPLE);
    let [before, now, after] = [1.999, 2.0, 2.001].map(|time| series.at(time).unwrap());
    let flux = |depth: f64| {
        let [above, theta, below] = [-1e-3, 0.0, 1e-3].map(|offset| now.saturation(depth + offset));
        let conductivity = zeta * c * (c - 1.0) / (c - theta) - (zeta - 1.0) * theta - zeta * (c - 1.0);
        conductivity - c * (c - 1.0) / (c - theta).powi(2) * (below - above) / 2e-3
    };
    let gain = (after.saturation(4.0) - before.saturation(4.0)) / 2e-3;
    assert_close(gain, (flux(3.999) - flux(4.001)) / 2e-3, 2e-4, 0.0);

    let rate = (after.infiltration - before.infiltration) / 2e-3;
    assert_close(rate, 1.0 + pond / now.saturated_depth, 1e-6, 0.0);
    assert_close(now.saturation(now.saturated_depth + 1e-9), 1.0, 1e-6, 0.0);
    assert_close(flux(now.saturated_depth + 1.1e-3), rate, 1e-4, 0.0);
}

#[test]
fn the_profile_holds_the_water_that_entered() {
    let series = PondedSeries::new(Ponded { c: 1.5, zeta: 0.5, pond: 0.0 });
    let state = series.at(0.2).unwrap();
    // The two-point Gauss rule on panels of 0.2.
    let depths = (0..20)
        .flat_map(|panel| [-1.0, 1.0].map(|side| 0.2 * (f64::from(panel) + 0.5 + side / 12_f64.sqrt())));
    assert_close(
        0.1 * depths.map(|depth| state.saturation(depth)).sum::<f64>(),
        state.infiltration,
        1e-4,
        0.0,
    );
    assert_eq!(state.saturation(1e6), 0.0);
}

#[test]
fn says_when_it_has_no_answer() {
    let refusal = |problem, time| PondedSeries::new(problem).at(time).err().unwrap();
    assert!(refusal(EXAMPLE, 30.0).contains("diverges"));
    assert!(refusal(Ponded { c: 1.0 + 1e-6, zeta: 1.0, pond: 1.0 }, 1.0).contains("too steep"));
}

#[test]
fn the_approximations_meet_their_implicit_forms() {
    let problem = Ponded { pond: 0.0, ..EXAMPLE };
    let scale = 0.5 / problem.leading_rate().powi(2);
    for time in [0.01, 3.0, 2000.0] {
        let scaled = |approximation| scale * problem.approximate(approximation, time);
        // Eqs. 31 and 40.
        let (green_ampt, haverkamp) = (scaled(Approximation::GreenAmpt), scaled(Approximation::Haverkamp));
        assert_close(green_ampt - green_ampt.ln_1p(), scale * time, 1e-12, 0.0);
        assert_close(haverkamp + (-haverkamp).exp_m1(), scale * time, 1e-12, 0.0);
    }
}

#[test]
fn the_approximations_are_as_near_the_series_as_the_paper_finds() {
    let series = PondedSeries::new(EXAMPLE);
    for time in [0.01, 1.0] {
        let exact = series.at(time).unwrap().infiltration;
        assert_close(EXAMPLE.approximate(Approximation::Parlange, time), exact, 0.01, 0.0);
        assert_close(EXAMPLE.approximate(Approximation::Haverkamp, time), exact, 0.02, 0.0);
    }
    assert!(EXAMPLE.approximate(Approximation::GreenAmpt, 1.0) > 1.02 * series.at(1.0).unwrap().infiltration);
}
