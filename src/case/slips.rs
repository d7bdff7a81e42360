//! Warnings for values that are allowed, but look like a slip of units or will have no effect.

use super::Case;
use crate::parallel::Subdomain;
use crate::quantity::{Dimension, format_number};
use log::warn;
use serde_json::Value as Json;

/// The sizes, in SI, that the entries `keys` of the file `stem` have in nature. Zero is always usual.
struct Usual {
    stem: &'static str,
    keys: &'static [&'static str],
    dimension: Dimension,
    sizes: (f64, f64),
    /// The unit that was probably meant.
    unit: &'static str,
}

const fn usual(
    stem: &'static str,
    keys: &'static [&'static str],
    dimension: Dimension,
    sizes: (f64, f64),
    unit: &'static str,
) -> Usual {
    Usual { stem, keys, dimension, sizes, unit }
}

/// Carsel and Parrish's classes have an alpha of 0.5 to 14.5 1/m; clean gravel has a Ks near 0.1 m/s; the
/// heaviest rain on record is below 1e-3 m/s; no climate evaporates 2e-6 m/s (7 mm/h).
const USUAL: [Usual; 9] = [
    usual("soils", &["alpha"], Dimension::PerLength, (0.15, 500.0), "1/cm"),
    usual("soils", &["Ks"], Dimension::Velocity, (0.0, 0.1), "cm/d"),
    usual("soils", &["airEntry"], Dimension::Head, (0.0, 5.0), "cm"),
    usual("h", &["rain", "inflow"], Dimension::Velocity, (0.0, 1e-3), "mm/h"),
    usual("h", &["evaporation"], Dimension::Velocity, (0.0, 2e-6), "mm/d"),
    usual("h", &["velocity"], Dimension::Velocity, (0.0, 1e-2), "m/d"),
    usual("h", &["pumpingRate"], Dimension::VolumeRate, (0.0, 1.0), "L/min"),
    usual("sources", &["transpiration"], Dimension::Velocity, (0.0, 2e-6), "mm/d"),
    usual("sources", &["inflow"], Dimension::VolumeRate, (0.0, 1.0), "L/h"),
];

/// A mesh that is higher than this, in metres, was probably drawn in smaller units.
const HIGHEST_MESH: f64 = 500.0;
/// Faster than water moves in any soil, in m/s.
const FASTEST_FRONT: f64 = 1e-3;

/// Collective.
pub fn warn(case: &Case, domain: &Subdomain) {
    let settings = case.reader.settings_json();
    for usual in &USUAL {
        visit(&settings[usual.stem], &mut vec![usual.stem], &mut |path, value| usual.check(path, value));
    }

    let (low, high) = domain.mesh.bounds(|values| domain.communicator.max(values));
    if high.z - low.z >= HIGHEST_MESH {
        let height = Dimension::Length.show(high.z - low.z);
        warn!("the mesh is {height} high; if it is in mm or cm, say so with `scale` or a block's units");
    }

    let control = &case.control;
    let timing = control.timing;
    if timing.steady {
        let given = |key: &&str| !settings["controlDict"][*key].is_null();
        for key in ["endTime", "writeInterval", "writeTimes"].into_iter().filter(given) {
            warn!("controlDict.{key} has no effect in a steady run");
        }
        return;
    }
    let (span, cell_size) = (timing.end - timing.start, shortest_spacing(domain));
    if span < 1000.0 && cell_size.is_finite() && span * FASTEST_FRONT < 0.5 * cell_size {
        warn!(
            "the run lasts {}, too short for water to cross a cell of {cell_size:.3} m; a bare endTime is in seconds, so \
             add a unit such as h or d if you meant one",
            Dimension::Time.show(span)
        );
    }
    let unreached = control.write_times.iter().find(|&&time| time < timing.start || time > timing.end);
    if let Some(&time) = unreached {
        warn!("controlDict.writeTimes has times outside the run, such as {}", Dimension::Time.show(time));
    }
}

impl Usual {
    fn check(&self, path: &[&str], value: f64) {
        let unusual = value != 0.0 && !(self.sizes.0..=self.sizes.1).contains(&value.abs());
        if unusual && path.last().is_some_and(|key| self.keys.contains(key)) {
            let size = if value.abs() < self.sizes.0 { "small" } else { "large" };
            warn!(
                "{} = {} is unusually {size}; a bare number is SI, so write a unit if you meant one, as in \"{} {}\"",
                path.join("."),
                self.dimension.show(value),
                format_number(value),
                self.unit
            );
        }
    }
}

/// Calls `check` with every number in `node`, and the keys that lead to it.
fn visit<'a>(node: &'a Json, path: &mut Vec<&'a str>, check: &mut impl FnMut(&[&str], f64)) {
    match node {
        Json::Object(entries) => entries.iter().for_each(|(key, child)| {
            path.push(key);
            visit(child, path, check);
            path.pop();
        }),
        Json::Array(items) => items.iter().for_each(|item| visit(item, path, check)),
        _ => node.as_f64().into_iter().for_each(|value| check(path, value)),
    }
}

/// The least distance between the centres of neighbours; infinite for a single cell. Collective.
fn shortest_spacing(domain: &Subdomain) -> f64 {
    let (topology, centres) = (&domain.mesh.topology, &domain.mesh.centres);
    let pairs = topology.owner.iter().zip(&topology.neighbour);
    let squares = pairs.map(|(&one, &other)| centres[one as usize].distance_squared(centres[other as usize]));
    let mut negated = [-squares.fold(f64::INFINITY, f64::min)];
    domain.communicator.max(&mut negated);
    (-negated[0]).sqrt()
}
