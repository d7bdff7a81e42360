//! Properties of the Darcian flux between two cells, checked on seeded random soils, distances and heads.

use super::load;
use crate::flow::Equation;
use crate::soil::{EXAMPLES, LEAST_KR, ShapeParameters};
use crate::stepping::{Linearisation, Model, Step};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

const TEXTURES: &[&str] = &[
    "sand",
    "loamySand",
    "sandyLoam",
    "loam",
    "silt",
    "siltLoam",
    "sandyClayLoam",
    "clayLoam",
    "siltyClayLoam",
    "sandyClay",
    "siltyClay",
    "clay",
];

/// The integration of Darcy's law takes steps of at most this fraction of the distance, and of the suction.
const RELATIVE_STEP: f64 = 1e-3;
/// The integration gives up below this head, in metres: the soil cannot deliver the flux.
const DRIEST_HEAD: f64 = -1e4;

/// Where the second cell lies, seen from the first.
#[derive(Clone, Copy, Debug)]
enum Position {
    Beside,
    Above,
}

/// Two cells with a face of 1 m2 between them.
struct CellPair {
    equation: Equation,
    distance: f64,
    /// The height of the second centre above the first.
    height: f64,
}

impl CellPair {
    fn new(soils: &[String; 2], distance: f64, position: Position, numerics: &str) -> Self {
        let soils = format!("{{default: {{{}}}, second: {{{}}}}}", soils[0], soils[1]);
        Self::of_file(&soils, distance, position, numerics)
    }

    fn of_file(soils: &str, distance: f64, position: Position, numerics: &str) -> Self {
        let (along, across) = match position {
            Position::Above => ("z", "x"),
            Position::Beside => ("x", "z"),
        };
        let mesh = format!(
            "block: {{{along}: {{from: -{distance}, to: {distance}, cells: 2}}, {across}: {{to: 1, cells: 1}}}}
zones: {{second: {{where: {along} > 0}}}}"
        );
        let mut equation = load(&mesh, soils, "internalField: -1", "", numerics);
        equation.begin_step(Step::steady(0.0)).unwrap();
        equation.storage.weight = 0.0;
        Self {
            equation,
            distance,
            height: match position {
                Position::Above => distance,
                Position::Beside => 0.0,
            },
        }
    }

    /// The flux from the second cell to the first at these heads, in m/s.
    fn flux(&mut self, heads: [f64; 2]) -> f64 {
        self.equation.set_heads(|_, cell| heads[cell]);
        self.equation.assemble(Linearisation::Newton);
        self.equation.residual[1]
    }

    fn ks(&self, cell: usize) -> f64 {
        self.equation.medium.material(cell).soil.ks.z_axis.z
    }

    fn conductivity(&self, cell: usize, head: f64) -> f64 {
        self.ks(cell) * self.equation.medium.curve_set(cell).curves.at(head).kr.max(LEAST_KR)
    }

    fn shape(&self, cell: usize) -> ShapeParameters {
        self.equation.medium.curve_set(cell).shape
    }

    /// The head at a suction beyond the air entry, in units of the cell's scale.
    fn head(&self, cell: usize, suction: f64) -> f64 {
        self.shape(cell).air_entry - suction * self.shape(cell).suction_scale
    }

    /// The second cell's head in exact steady flow: Darcy's law, integrated from the first centre in small steps.
    fn exact_second_head(&self, first_head: f64, flux: f64) -> f64 {
        let mut head = first_head;
        for cell in 0..2 {
            let slope = |head: f64| flux / self.conductivity(cell, head) - self.height / self.distance;
            let mut left = 0.5 * self.distance;
            while left > 0.0 && head > DRIEST_HEAD {
                let start = slope(head);
                let most_change = RELATIVE_STEP * ((head - self.shape(cell).air_entry).abs() + 1e-6);
                let length = left.min(RELATIVE_STEP * self.distance).min(most_change / start.abs());
                // Where K has come to equal the flux, the head stays.
                if slope(head + length * start) * start <= 0.0 {
                    break;
                }
                head += length * slope(head + 0.5 * length * start);
                left -= length;
            }
        }
        head
    }
}

/// A runner that draws the same cases in every run.
fn runner(cases: u32) -> TestRunner {
    let config = Config { cases, failure_persistence: None, max_shrink_iters: 0, ..Config::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
}

fn position() -> impl Strategy<Value = Position> + Clone {
    any::<bool>().prop_map(|is_above| if is_above { Position::Above } else { Position::Beside })
}

/// Numbers from 10^from to 10^to.
fn log_uniform(from: f64, to: f64) -> impl Strategy<Value = f64> + Clone {
    (from..to).prop_map(|power| 10f64.powf(power))
}

fn texture() -> impl Strategy<Value = String> + Clone {
    select(TEXTURES).prop_map(|name| format!("texture: {name}"))
}

/// A texture, or an example of any model.
fn soil() -> impl Strategy<Value = String> + Clone {
    let example = (select(EXAMPLES), log_uniform(-8.0, -3.0)).prop_map(|(curves, ks)| {
        if curves.contains("theta:") {
            curves.into()
        } else {
            format!("{curves}, thetaR: 0.05, thetaS: 0.4, Ks: {ks}")
        }
    });
    prop_oneof![1 => texture(), 2 => example]
}

/// One soil on both sides, or two.
fn soils() -> impl Strategy<Value = [String; 2]> {
    prop_oneof![soil().prop_map(|soil| [soil.clone(), soil]), [soil(), soil()]]
}

/// Suctions in units of the soil's scale, from a positive pressure to very dry soil.
fn suction() -> impl Strategy<Value = f64> + Clone {
    prop_oneof![1 => -2.0..0.0, 5 => log_uniform(-3.0, 1.3)]
}

#[test]
fn still_water_stays_still() {
    let cases = (soils(), log_uniform(-3.0, 0.5), position(), suction());
    let check = |(soils, distance, position, suction)| {
        let mut pair = CellPair::new(&soils, distance, position, "");
        let first = pair.head(0, suction);
        let still = pair.flux([first, first - pair.height]);
        let disturbed = pair.flux([first, first - pair.height + 1e-3 * (distance + first.abs())]);
        prop_assert!(still.abs() <= 1e-7 * disturbed + 1e-90, "{still:e} against {disturbed:e}");
        Ok(())
    };
    runner(500).run(&cases, check).unwrap();
}

#[test]
fn saturated_flow_is_linear_with_the_harmonic_mean_of_ks() {
    let cases = (soils(), log_uniform(-3.0, 0.5), position(), [0.0..5.0, 0.0..5.0]);
    let check = |(soils, distance, position, heads): ([String; 2], f64, Position, [f64; 2])| {
        let mut pair = CellPair::new(&soils, distance, position, "");
        // With less pressure than this, the face between a tight soil and an open one may drain.
        let heads = heads.map(|head| head + distance);
        let gradient = (heads[1] - heads[0] + pair.height) / distance;
        let exact = gradient * 2.0 / (1.0 / pair.ks(0) + 1.0 / pair.ks(1));
        prop_assert!((pair.flux(heads) / exact - 1.0).abs() < 1e-10);
        Ok(())
    };
    runner(300).run(&cases, check).unwrap();
}

#[test]
fn level_flow_is_the_same_both_ways() {
    let cases = (soils(), log_uniform(-3.0, 0.5), [suction(), suction()]);
    let check = |([first, second], distance, suctions): ([String; 2], f64, [f64; 2])| {
        let mut pair = CellPair::new(&[first.clone(), second.clone()], distance, Position::Beside, "");
        let heads = [0, 1].map(|cell| pair.head(cell, suctions[cell]));
        let mirrored =
            CellPair::new(&[second, first], distance, Position::Beside, "").flux([heads[1], heads[0]]);
        prop_assert!((pair.flux(heads) + mirrored).abs() <= 1e-9 * mirrored.abs());
        Ok(())
    };
    runner(300).run(&cases, check).unwrap();
}

/// Raises the head of the `moved` cell from very dry to saturated, which should raise its outflow all the way. Returns
/// the largest fraction by which the outflow falls below its earlier maximum.
fn worst_reversal(pair: &mut CellPair, moved: usize, other_head: f64) -> f64 {
    let sign = if moved == 1 { 1.0 } else { -1.0 };
    let suctions = (-160..=50).rev().map(|k| 10f64.powf(0.025 * f64::from(k)));
    let unsaturated: Vec<f64> = suctions.map(|suction| pair.head(moved, suction)).collect();
    let (air_entry, distance) = (pair.head(moved, 0.0), pair.distance);
    let saturated = (0..=30).map(|k| air_entry + 0.04 * f64::from(k) * distance);
    let (mut best, mut worst) = (f64::MIN, 0.0f64);
    for head in unsaturated.into_iter().chain(saturated) {
        let mut heads = [other_head; 2];
        heads[moved] = head;
        let flux = sign * pair.flux(heads);
        best = best.max(flux);
        worst = worst.max((best - flux) / (best.abs() + 1e-20));
    }
    worst
}

#[test]
fn the_flux_is_monotone_in_each_head() {
    let reversals = std::cell::Cell::new(0);
    let cases = (soils(), log_uniform(-3.0, 0.5), position(), suction(), 0..2usize);
    let check = |(soils, distance, position, suction, moved): ([String; 2], f64, Position, f64, usize)| {
        let mut pair = CellPair::new(&soils, distance, position, "");
        let other_head = pair.head(1 - moved, suction);
        let reversal = worst_reversal(&mut pair, moved, other_head);
        reversals.set(reversals.get() + usize::from(reversal > 0.003));
        // The few reversals come from cells much coarser than their soil, most with an n of 10.
        prop_assert!(reversal < 0.08, "{reversal}");
        Ok(())
    };
    runner(1000).run(&cases, check).unwrap();
    assert!(reversals.get() <= 10, "{reversals:?}");
}

#[test]
fn clay_above_a_water_table_drains_faster_as_the_table_falls() {
    let clay = ["texture: clay".to_owned(), "texture: clay".to_owned()];
    for upper_head in [-0.001, -0.02, -0.08, -0.14] {
        assert!(worst_reversal(&mut CellPair::new(&clay, 0.15, Position::Above, ""), 0, upper_head) < 1e-6);
    }
}

#[test]
fn the_arithmetic_mean_is_not_monotone() {
    let sand = ["texture: sand".to_owned(), "texture: sand".to_owned()];
    let mut pair = CellPair::new(&sand, 1.0, Position::Above, "faceConductivity: arithmetic");
    assert!(worst_reversal(&mut pair, 0, -0.3) > 0.5);
}

fn loam(alpha: &str, n: &str, ks: &str) -> String {
    format!("thetaR: 0.078, thetaS: 0.43, alpha: {alpha}, n: {n}, Ks: {ks}")
}

#[test]
fn the_flux_does_not_depend_on_how_a_soil_is_written() {
    let cases = (0.5..15.0, 1.1..4.0, log_uniform(-3.0, 0.5), position(), [suction(), suction()]);
    let check = |(alpha, n, distance, position, suctions): (f64, f64, f64, Position, [f64; 2])| {
        let heads = suctions.map(|suction| -suction / alpha);
        let flux = |soils: String| CellPair::of_file(&soils, distance, position, "").flux(heads);
        let expression = |value: f64| format!("{{expr: '{value} + 0 * z'}}");
        let soil = loam(&alpha.to_string(), &n.to_string(), "1e-5");
        let plain = flux(format!("default: {{{soil}}}"));
        for soils in [
            format!("{{default: {{{soil}}}, second: {{{soil}}}}}"),
            format!("default: {{{}}}", loam(&expression(alpha), &expression(n), &expression(1e-5))),
        ] {
            prop_assert!((flux(soils) - plain).abs() <= 1e-7 * plain.abs());
        }
        Ok(())
    };
    runner(200).run(&cases, check).unwrap();
}

/// One parameter of the second soil moves away from the first soil's. On the way, the flux passes from that in one soil,
/// through that in series, to that with a solved head at the face.
#[test]
fn the_flux_is_continuous_in_every_parameter() {
    let cases = (0.5..15.0, 1.2..4.0, log_uniform(-2.0, 0.0), position(), [suction(), suction()], 0..3usize);
    let check =
        |(alpha, n, distance, position, suctions, varied): (f64, f64, f64, Position, [f64; 2], usize)| {
            let flux = |change: f64| {
                let [first, second] = [0.0, change].map(|change| {
                    let mut values = [alpha, n, 1e-5];
                    values[varied] *= 1.0 + change;
                    let [alpha, n, ks] = values.map(|value| value.to_string());
                    loam(&alpha, &n, &ks)
                });
                CellPair::new(&[first, second], distance, position, "")
                    .flux(suctions.map(|suction| -suction / alpha))
            };
            prop_assert!((flux(1e-8) / flux(0.0) - 1.0).abs() < 1e-5);
            // Bisect towards the steepest part. A jump would stay as large however narrow the range became.
            let mut range = [0.0, 0.3];
            let mut ends = range.map(flux);
            for _ in 0..20 {
                let middle = 0.5 * (range[0] + range[1]);
                let value = flux(middle);
                let dropped = usize::from((value - ends[0]).abs() > (value - ends[1]).abs());
                (range[dropped], ends[dropped]) = (middle, value);
            }
            prop_assert!((ends[1] / ends[0] - 1.0).abs() < 1e-4, "{ends:?} at {range:?}");
            Ok(())
        };
    runner(60).run(&cases, check).unwrap();
}

/// The factors by which the flux differs from the exact steady flux, in rising order. The cells are up to half a soil's
/// scale in size.
fn factors_from_exact(soils: impl Strategy<Value = [String; 2]>, numerics: &str) -> Vec<f64> {
    let factors = std::cell::RefCell::new(Vec::new());
    let cases =
        (soils, log_uniform(-1.5, -0.3), position(), suction(), log_uniform(-4.0, 0.5), any::<bool>());
    let measure =
        |(soils, size, position, suction, share, forward): ([String; 2], f64, Position, f64, f64, bool)| {
            let unit = CellPair::new(&soils, 1.0, position, "");
            let distance = size * unit.shape(0).suction_scale.min(unit.shape(1).suction_scale);
            let mut pair = CellPair::new(&soils, distance, position, numerics);
            let exact = share * pair.ks(0).min(pair.ks(1)) * if forward { 1.0 } else { -1.0 };
            let first = pair.head(0, suction);
            let second = pair.exact_second_head(first, exact);
            // Skip cases in which the soil cannot deliver this flux, or the total heads are too close to determine it.
            prop_assume!(second > -1e3 && (second - first + pair.height).abs() > 1e-3 * distance);
            let ratio = pair.flux([first, second]) / exact;
            factors.borrow_mut().push(if ratio > 0.0 { ratio.max(1.0 / ratio) } else { f64::INFINITY });
            Ok(())
        };
    runner(600).run(&cases, measure).unwrap();
    let mut factors = factors.into_inner();
    factors.sort_by(f64::total_cmp);
    factors
}

#[test]
fn the_flux_is_close_to_the_exact_steady_flux() {
    let factors = factors_from_exact(soils(), "");
    let [ninth_decile, worst] = [factors[factors.len() * 9 / 10], factors[factors.len() - 1]];
    assert!(ninth_decile < 1.01 && worst < 1.2, "{ninth_decile} and {worst}");
}

#[test]
fn the_plain_means_are_far_from_the_exact_steady_flux() {
    for mean in ["upstream", "arithmetic"] {
        let factors = factors_from_exact(soils(), &format!("faceConductivity: {mean}"));
        assert!(factors[factors.len() * 9 / 10] > 2.0);
    }
}
