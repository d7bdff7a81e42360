use super::Dimension::{Head, Length, PerLength, PerTime, Pure, Time, Velocity, VolumeRate};
use super::*;
use crate::error::Place;
use glam::DVec3;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub fn seeded() -> Config {
    Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// One of `samples`, with a few stretches overwritten by what a parser cares about.
pub fn mutated(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let pieces: Vec<_> =
        "_,_;_._:_-_\n_\t_ _\"_(_)_[_]_{_}_&a _*a_<<_!_#_^_/_=_0_e_d_t_1e308_99999999999_−_é_\0"
            .split('_')
            .collect();
    let piece =
        prop_oneof![9 => select(pieces).prop_map(Vec::from), 1 => any::<u8>().prop_map(|byte| vec![byte])];
    let edits = prop::collection::vec((any::<Index>(), 0..4_usize, piece), 1..5);
    (select(samples), edits).prop_map(|(sample, edits)| {
        let mut bytes = Vec::from(sample);
        for (index, length, piece) in edits {
            let start = index.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + length), piece);
        }
        bytes
    })
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

fn value(source: Source, limits: Limits) -> Value {
    Value::new(source, Place::file("f"), Velocity, limits)
}

fn formula(text: &str) -> Value {
    value(Source::Expression(Expression::parse(text, 1.0, 1.0).unwrap()), Limits::Any)
}

const SITE: Site = Site { position: DVec3::new(3.0, 2.0, 1.0), cell: 1, fields: &[] };

#[test]
fn units_convert_to_si() {
    for (text, dimension, expected) in [
        ("25 cm/d", Velocity, 0.25 / 86400.0),
        ("2 mm day⁻¹", Velocity, 0.002 / 86400.0),
        ("1 L/m2/h", Velocity, 0.001 / 3600.0),
        ("0.036 1/cm", PerLength, 3.6),
        ("0.036 cm^-1", PerLength, 3.6),
        ("0.036/cm", PerLength, 3.6),
        ("60 L/min", VolumeRate, 1e-3),
        ("5 cm3 s-1", VolumeRate, 5e-6),
        ("2 1/h", PerTime, 1.0 / 1800.0),
        ("24h", Time, 86400.0),
        ("1d", Time, 86400.0),
        ("1 yr", Time, 31_536_000.0),
        ("1D-5", Pure, 1e-5),
        ("−9.80665 kPa", Head, -1.0),
        ("1 bar", Head, 10.197_162_129_779_283),
        ("1 ft", Length, 0.3048),
    ] {
        assert_close(parse(text, dimension).unwrap(), expected, 1e-15);
    }
}

#[test]
fn bad_quantities_are_explained() {
    let message = parse("3.6 m", PerLength).unwrap_err();
    assert_eq!(message, r#""3.6 m" is a length; expected 1/length, such as "3.6 1/m""#);
    for (text, dimension, expected) in [
        ("1 kPa", Length, "is a pressure"),
        ("1,5 m", Length, "comma"),
        ("2 furlong", Length, "not a known unit"),
        ("1 m", Pure, "no unit"),
        ("1 1", Pure, "two numbers"),
        ("1 L/m2 h", Velocity, "one unit"),
        ("nan", Pure, "not a number"),
        ("1e999", Pure, "not a number"),
        ("1e308 km", Length, "too large"),
    ] {
        assert!(parse(text, dimension).unwrap_err().contains(expected), "{text}");
    }
}

#[test]
fn expressions_follow_the_usual_precedence() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^x^y", 512.0),
        ("2**-z * 4", 2.0),
        ("1/2 + 12/x/y - 1 - 1", 0.5),
        ("x/-y^2", -0.75),
        ("min(x, y) + max(x, t) + abs(−1D1)", 17.0),
        ("ln(exp(2)) + log10(100) + cos(pi) + mod(-1, x)", 5.0),
        ("if(x > 2 && !(y > 2), 7, 8)", 7.0),
        ("z == 1 || x < 0 && y < 0", 1.0),
        ("(x >= 3) * 4", 4.0),
    ] {
        assert_close(formula(text).at(SITE, 5.0).unwrap(), expected, 1e-15);
    }
}

#[test]
fn bad_expressions_are_explained() {
    for (text, expected) in [
        ("x < depth", "\"depth\" is unknown"),
        ("x < 5m", "from \"m\" on"),
        ("0 < x < 1", "chained"),
        ("sin(x, y) > 0", "one argument"),
        ("sine(x) > 0", "not a function"),
        ("(x > 1", "ends too early"),
        ("x + 1", "yes-or-no"),
        ("t > 1", "uses t"),
        (&"(".repeat(100), "levels"),
        (&"1+1*(".repeat(60), "ends too early"),
        (&"-".repeat(expression::MAX_CHARACTERS), "ends too early"),
    ] {
        assert!(Condition::parse(text).unwrap_err().contains(expected), "{text}");
    }
}

#[test]
fn means_of_expressions_match_their_integrals() {
    for (text, from, to, integral) in [
        ("sin(t)", 0.0, 100.0, 1.0 - 100_f64.cos()),
        ("exp(-t)", 0.0, 30.0, 1.0 - (-30_f64).exp()),
        ("sqrt(t)", 0.0, 9.0, 18.0),
        ("if(2 * t < 0.02, 5, 0)", 0.0, 1.0, 0.05),
        ("max(0, sin(t))", 0.0, 6.0, 2.0),
    ] {
        assert_close(formula(text).mean(SITE, from, to).unwrap() * (to - from), integral, 1e-9);
    }
    assert!(formula("sin(1e9 * t)").mean(SITE, 0.0, 1e3).unwrap_err().message.contains("too fast"));
}

#[test]
fn an_expression_jumps_where_it_compares_t() {
    let rain = value(Source::Expression(Expression::parse("t < 0.7", 2.0, 3600.0).unwrap()), Limits::Any);
    let jump = rain.next_jump(0.0).unwrap();
    assert_close(jump, 2520.0, 1e-15);
    assert_eq!((rain.at(SITE, jump), rain.mean(SITE, jump, jump)), (Ok(2.0), Ok(0.0)));
    assert_eq!(rain.next_jump(jump), None);
}

#[test]
fn values_are_checked_where_they_are_used() {
    let falling =
        value(Source::Expression(Expression::parse("x - t", 1.0, 1.0).unwrap()), Limits::AtLeast(0.0));
    let expected = "f: at (3, 2, 1) and t = 4 s, -1 m/s is out of range; it must be at least 0 m/s";
    assert_eq!(falling.at(SITE, 4.0).unwrap_err().to_string(), expected);
    assert!(formula("max(0, sqrt(-x))").at(SITE, 0.0).is_err());

    let field = value(Source::Field("Ks".into()), Limits::Any);
    let fields = [CellField { name: "Ks".into(), components: 1, values: vec![4.0, 5.0] }];
    assert_eq!(field.at(Site { fields: &fields, ..SITE }, 0.0), Ok(5.0));
    assert!(field.at(SITE, 0.0).unwrap_err().message.contains("no cell array"));
}

fn table_of(rows: &[(f64, f64)], interpolation: Interpolation, repeat: Option<f64>) -> Table {
    let (times, values) = rows.iter().copied().unzip();
    Table::new(times, values, interpolation, repeat)
}

#[test]
fn tables_match_sums_by_hand() {
    let rows = [(0.0, 2.0), (1.0, 2.0), (2.0, 6.0), (4.0, 0.0)];
    let step = table_of(&rows, Interpolation::Step, None);
    assert_eq!([0.0, 2.0, 2.5, 4.0, 9.0].map(|time| step.before(time)), [2.0, 2.0, 6.0, 6.0, 0.0]);
    assert_eq!([step.mean(2.0, 2.0), step.mean(0.5, 4.5)], [6.0, 15.0 / 4.0]);
    assert_eq!([0.0, 2.0, 4.0].map(|time| step.next_jump(time)), [Some(2.0), Some(4.0), None]);
    assert_eq!(step.next_kink(0.0), None);

    let linear = table_of(&rows, Interpolation::Linear, Some(6.0));
    assert_eq!([1.5, 5.0, 9.0].map(|time| linear.before(time)), [4.0, 1.0, 3.0]);
    assert_eq!([linear.mean(0.0, 4.0), linear.mean(3.0, 21.0)], [3.0, 14.0 / 6.0]);
    assert_eq!((linear.next_jump(0.0), linear.next_kink(4.0)), (None, Some(6.0)));
    assert_eq!(table_of(&rows, Interpolation::Linear, Some(4.0)).next_jump(0.0), Some(4.0));
}

#[test]
fn stepping_from_jump_to_jump_misses_no_seam() {
    let table = table_of(&[(0.1, 1.0), (0.3, 0.0)], Interpolation::Step, Some(0.7));
    let mut time = 0.1;
    for expected in [1.0, 0.0].into_iter().cycle().take(100_000) {
        let next = table.next_jump(time).unwrap();
        assert_eq!([table.mean(time, time), table.mean(time, next), table.before(next)], [expected; 3]);
        time = next;
    }
    assert_close(time, 35_000.1, 1e-14);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_mean_of_a_table_is_that_of_its_samples(
        values in prop::collection::vec(select(vec![0.0, 0.25, 0.5, 0.9]), 1..41),
        interpolation in select(vec![Interpolation::Step, Interpolation::Linear]),
        repeat in prop::option::of(Just(40.0)),
        (from, quarters) in (-8..640, 1..640),
    ) {
        // The midpoint rule is exact on quarters, since no row lies inside one.
        let rows: Vec<_> = (0..).map(f64::from).zip(values).collect();
        let table = table_of(&rows, interpolation, repeat);
        let from = if repeat.is_some() { i32::abs(from) } else { from };
        let sum: f64 = (from..from + quarters).map(|index| table.before((f64::from(index) + 0.5) / 4.0)).sum();
        let mean = table.mean(f64::from(from) / 4.0, f64::from(from + quarters) / 4.0);
        prop_assert!((mean - sum / f64::from(quarters)).abs() < 1e-13);
    }

    #[test]
    fn a_mutated_quantity_is_finite_or_refused(bytes in mutated(&["-2.5e-3 cm/d", "1D5 L m^-2 h⁻¹"])) {
        prop_assert!(parse(&String::from_utf8_lossy(&bytes), Velocity).map_or(true, f64::is_finite));
    }

    #[test]
    fn a_mutated_expression_is_finite_or_refused(bytes in mutated(&["if(t < 2 && x >= 1, -x^2, min(t, 1e-3))", "1/t"])) {
        if let Ok(expression) = Expression::parse(&String::from_utf8_lossy(&bytes), 1.0, 1.0) {
            let mean = value(Source::Expression(expression), Limits::Any).mean(SITE, 1.0, 3.0);
            prop_assert!(mean.map_or(true, f64::is_finite));
        }
    }
}
