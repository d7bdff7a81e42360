//! A small case file with one of everything, shared by the tests.

mod sections;
mod tables;
mod trees;

use super::*;
use crate::error::Problem;
use crate::quantity::{Dimension, Limits};

const MODELS: &[Kind<f64>] = &[
    Kind {
        name: "curved",
        about: "A curve.",
        read: |s| s.key("n", "Shape.").number(Dimension::Pure, Limits::Above(1.0)).required(),
    },
    Kind {
        name: "straight",
        about: "A line.",
        read: |s| s.key("alpha", "Slope.").number(Dimension::PerLength, Limits::Any).or(2.0),
    },
];

#[derive(Clone, Debug, PartialEq)]
enum Mean {
    Arithmetic,
    Upstream,
}

fn soil(section: &Section) -> Option<(Vec<f64>, f64)> {
    let clay = vec![("Ks", "1 m/s".to_owned()), ("n", "1.1".to_owned())];
    let defaults =
        section.key("texture", "A class.").choice(&[("clay", clay)]).optional().unwrap_or_default();
    section.with_defaults(&defaults, |section| {
        let number = |entry: Entry| entry.number(Dimension::Velocity, Limits::Above(0.0)).required();
        let conductivity = section
            .key("Ks", "Conductivity.")
            .one_of(&[
                (&[Shape::Scalar], &|e| Some(vec![number(e)])),
                (&[Shape::List], &|e| e.list(number).needed()),
            ])
            .needed();
        conductivity.zip(section.kind("model", MODELS, Some("curved")))
    })
}

fn case(section: &Section) -> Vec<(Vec<f64>, f64)> {
    section.key("end", "The end.").number(Dimension::Time, Limits::Above(0.0)).required();
    section
        .key("mean", "A mean.")
        .choice(&[("arithmetic", Mean::Arithmetic), ("upstream", Mean::Upstream)])
        .or(Mean::Upstream);
    section.key("probe", "A point.").point().optional();
    section.key("rain", "Rain.").value(Dimension::Velocity, Limits::AtLeast(0.0), Varies::InTime).optional();
    section.key("solver", "Numerics.").section_or_empty(|s| s.key("sweeps", "A count.").count(1..=9).or(3));
    let soils =
        section.key("soils", "By zone.").section_or_empty(|s| s.named(|e| e.section(soil).required()));
    soils.into_iter().filter_map(|soil| soil.item).collect()
}

const CASE: &str = "\
end: 2h
probe: [1, 2 cm, 3]
rain: {table: [[0, 1], [1 d, 2]], unit: mm/s}
soils:
  a: &a {model: straight, Ks: [1, 2 cm/s]}
  b: {texture: clay}
  c: {<<: *a, alpha: 0.05 1/cm}
";

fn messages<T>(outcome: Result<T, Vec<Problem>>) -> Vec<String> {
    outcome.err().unwrap_or_default().iter().map(Problem::to_string).collect()
}

#[track_caller]
fn assert_refused<T>(outcome: Result<T, Vec<Problem>>, expected: &str) {
    let messages = messages(outcome);
    assert!(messages.len() == 1 && messages[0].contains(expected), "{messages:?} is not just {expected:?}");
}
