use std::f64::consts::PI;

use super::*;
use crate::exact::{ConfinedWell, assert_close};

fn borden() -> Moench {
    Moench {
        rate: 1e-3,
        thickness: 6.7,
        screen_top_depth: 2.7,
        screen_bottom_depth: 6.7,
        well_radius: 0.075,
        casing_radius: 0.075,
        kr: 5.7 / 86400.0,
        kz: 3.6 / 86400.0,
        ss: 3.25e-4,
        sy: 0.3,
        skin_thickness: 0.0,
        skin_conductivity: 0.0,
        drainage_constant: None,
        stehfest_terms: 12,
    }
}

/// Borden's well screened throughout a confined aquifer, in both descriptions.
fn confined(well_radius: f64, casing_radius: f64) -> (Moench, ConfinedWell) {
    let well = Moench { screen_top_depth: 0.0, sy: 0.0, well_radius, casing_radius, ..borden() };
    let (transmissivity, storativity) = (well.kr * well.thickness, well.ss * well.thickness);
    (well, ConfinedWell { rate: 1e-3, transmissivity, storativity, well_radius, casing_radius })
}

#[test]
fn meets_a_plain_sum_of_20000_modes() {
    // From a separate program with 12 Stehfest terms: the time, then the drawdown in the well and at the
    // (radius, depth) pairs below.
    let table = [
        [10.0, 0.4758, 0.1836, 0.0019, 0.0002, 0.0000],
        [30.0, 1.1211, 0.5342, 0.0185, 0.0132, 0.0000],
        [100.0, 2.0608, 1.1285, 0.0706, 0.1164, 0.0011],
        [300.0, 2.4674, 1.4267, 0.1097, 0.2372, 0.0160],
        [1000.0, 2.5116, 1.4639, 0.1253, 0.2615, 0.0252],
        [3000.0, 2.5247, 1.4763, 0.1544, 0.2715, 0.0281],
        [10000.0, 2.5650, 1.5151, 0.2377, 0.3032, 0.0381],
        [30000.0, 2.6518, 1.5994, 0.3871, 0.3756, 0.0668],
        [86400.0, 2.7916, 1.7370, 0.5771, 0.5023, 0.1382],
    ];
    for (column, (radius, depth)) in (2..).zip([(0.5, 4.7), (0.5, 0.7), (5.0, 4.7), (15.0, 4.7)]) {
        let mut drawdowns = Drawdowns::new(&borden(), radius, &[depth]);
        for row in table {
            assert_close(drawdowns.in_well(row[0]), row[1], 1e-3, 2e-4);
            assert_close(drawdowns.at(row[0])[0], row[column], 1e-3, 2e-4);
        }
    }
}

#[test]
fn a_thin_well_in_a_confined_aquifer_meets_theis() {
    let (well, line) = confined(1e-3, 0.0);
    let mut drawdowns = Drawdowns::new(&well, 5.0, &[1.0]);
    for time in [50.0, 1e3, 1e5] {
        assert_close(drawdowns.at(time)[0], line.theis(5.0, time), 1e-3, 0.0);
    }
}

#[test]
fn a_wide_well_in_a_confined_aquifer_meets_papadopulos_and_cooper() {
    let (well, wide) = confined(0.3, 0.5);
    let mut drawdowns = Drawdowns::new(&well, 2.0, &[1.0]);
    for time in [100.0, 1e3, 1e4, 1e6] {
        assert_close(drawdowns.in_well(time), wide.papadopulos_cooper(0.3, time), 2e-4, 0.0);
        assert_close(drawdowns.at(time)[0], wide.papadopulos_cooper(2.0, time), 2e-4, 0.0);
    }
}

#[test]
fn the_first_water_comes_from_the_casing() {
    let from_casing = 1e-3 * 1e-4 / (PI * 0.075 * 0.075);
    assert_close(Drawdowns::new(&borden(), 0.5, &[]).in_well(1e-4), from_casing, 1e-3, 0.0);
}

#[test]
fn a_skin_adds_its_darcy_loss_in_the_well_only() {
    let bare = Moench { casing_radius: 0.0, ..borden() };
    let skinned = Moench { skin_thickness: 0.02, skin_conductivity: 1e-5, ..bare.clone() };
    let [mut bare, mut skinned] = [bare, skinned].map(|well| Drawdowns::new(&well, 0.5, &[4.0]));
    let loss = 1e-3 / (2.0 * PI * 0.075 * 4.0) * 0.02 / 1e-5;
    assert_close(skinned.in_well(500.0) - bare.in_well(500.0), loss, 1e-6, 0.0);
    assert_close(skinned.at(500.0)[0], bare.at(500.0)[0], 1e-6, 0.0);
}

#[test]
fn delayed_drainage_lies_between_none_and_instantaneous() {
    let drawdown = |well: Moench| Drawdowns::new(&well, 5.0, &[1.0]).at(3000.0)[0];
    let delayed = |constant| drawdown(Moench { drainage_constant: Some(constant), ..borden() });
    assert_close(delayed(1e4), drawdown(borden()), 1e-5, 0.0);
    assert_close(delayed(1e-13), drawdown(Moench { sy: 0.0, ..borden() }), 1e-5, 0.0);
    assert!(delayed(1e4) < delayed(1e-4) && delayed(1e-4) < delayed(1e-13));
}

#[test]
fn the_level_in_the_well_is_the_mean_over_its_screen() {
    // The aquifer's sum has no tail and other weights, so this checks the tail of the well's.
    for (top, bottom) in [(0.0, 2.0), (3.0, 4.0), (2.7, 6.7)] {
        let well = Moench { screen_top_depth: top, screen_bottom_depth: bottom, ..borden() };
        let depths: Vec<f64> =
            (0..400).map(|k| top + (bottom - top) * (f64::from(k) + 0.5) / 400.0).collect();
        for parameter in [1e-5, 1e-2] {
            let at_screen = Transform::new(&well, well.well_radius, &depths).times_parameter(parameter);
            let level = Transform::new(&well, 10.0, &[]).times_parameter(parameter)[0];
            assert_close(level, at_screen[1..].iter().sum::<f64>() / 400.0, 1e-4, 0.0);
        }
    }
}

#[test]
fn interpolation_meets_direct_inversion() {
    let depths = [0.0, 2.7, 5.0];
    let mut drawdowns = Drawdowns::new(&borden(), 0.5, &depths);
    for time in (0..70).map(|step| 1e-3 * 1.31_f64.powi(step)) {
        let mut direct = [0.0; 4];
        for (term, weight) in (1..).map(f64::from).zip(stehfest::weights(12)) {
            add_scaled(&mut direct, weight / term, &drawdowns.transform.times_parameter(term * LN_2 / time));
        }
        assert_close(drawdowns.in_well(time), direct[0], 1e-6, 0.0);
        for (&value, &expected) in drawdowns.at(time).iter().zip(&direct[1..]) {
            assert_close(value, expected, 1e-4, 1e-9);
        }
    }
}

#[test]
fn a_value_depends_on_neither_earlier_calls_nor_other_depths() {
    let mut many = Drawdowns::new(&borden(), 0.5, &[5.0, 1.0, 5.0, -1.0, 0.0]);
    assert_eq!(many.at(0.0), [0.0; 5]);
    many.at(900.0);
    many.at(20.0);
    let alone = |depth| Drawdowns::new(&borden(), 0.5, &[depth]).at(123.0)[0];
    assert_eq!(many.at(123.0), [5.0, 1.0, 5.0, 0.0, 0.0].map(alone));
}
