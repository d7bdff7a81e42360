//! A soil given by measurements: heads, with theta or Se, and K or kr.

mod columns;
mod curve;

use super::conductivity::Separate;
use super::{ConductivityKey, Measured, Model, parameter};
use crate::input::{Kind, Section};
use crate::quantity::{Dimension, Limits, Value};
use columns::{Column, HEAD, Heading, K, KR, SE, THETA};
use curve::Curve;

pub const KIND: Kind<Model> =
    Kind { name: "table", about: "Measured points: h, with theta or Se, and K or kr.", read: read_soil };

pub const CONDUCTIVITY: Kind<Model> =
    Kind { name: KIND.name, about: "Measured points: h, with K or kr.", read: read_conductivity };

fn read_soil(section: &Section) -> Model {
    let Some(columns) = columns::read(section, &[HEAD, THETA, SE, K, KR]) else {
        let unknown = || Some(Value::constant(f64::NAN));
        let measured = Measured { theta_r: Some(read_theta_r(section)), theta_s: unknown(), ks: unknown() };
        return Model { measured, ..faulty(section) };
    };
    let order = wet_to_dry(section, &columns);
    let retention = Series::pick(section, &columns, order.as_deref(), THETA, SE);
    let conductivity = Series::pick(section, &columns, order.as_deref(), K, KR);
    if retention.is_none() {
        section.reject(THETA.name, "is missing; add the column `theta` or `Se`");
    }
    let key = conductivity_key(conductivity.as_ref());
    let theta_s = retention.as_ref().and_then(Series::saturated);
    let measured = Measured {
        theta_r: theta_s.as_ref().map(|_| read_theta_r(section)),
        theta_s,
        ks: conductivity.as_ref().and_then(Series::saturated),
    };
    // Without a column for kr, a `conductivity` section replaces the stand-in.
    let model = match (retention.clone(), conductivity.or(retention)) {
        (Some(retention), Some(conductivity)) if retention.is_sound() && conductivity.is_sound() => {
            let place = section.place();
            Model::new([measured.theta_r.clone().unwrap_or(Value::constant(0.0))], move |[theta_r]| {
                let driest = retention.values[retention.values.len() - 1];
                if theta_r >= driest {
                    let message =
                        format!("thetaR ({theta_r}) must be below the table's least theta ({driest})");
                    return Err(place.problem(message));
                }
                let (retention, conductivity) = (retention.curve(theta_r), conductivity.curve(0.0));
                Ok(Separate { retention: Box::new(retention), conductivity: Box::new(conductivity) })
            })
        }
        _ => faulty(section),
    };
    Model { measured, ..model.with_conductivity_keys(&[key]) }
}

fn read_conductivity(section: &Section) -> Model {
    let Some(columns) = columns::read(section, &[HEAD, K, KR]) else { return faulty(section) };
    let series = Series::pick(section, &columns, wet_to_dry(section, &columns).as_deref(), K, KR);
    let key = conductivity_key(series.as_ref());
    let measured = Measured { ks: series.as_ref().and_then(Series::saturated), ..Measured::default() };
    let model = match series.filter(Series::is_sound) {
        Some(series) => Model::new([], move |[]| Ok(series.curve(0.0))),
        None => faulty(section),
    };
    Model { measured, ..model.with_conductivity_keys(&[key]) }
}

fn read_theta_r(section: &Section) -> Value {
    let about = "The water content that the table tends to beyond its driest row.";
    parameter(section, "thetaR", about, Dimension::Pure, Limits::Between(0.0, 1.0)).or(Value::constant(0.0))
}

fn conductivity_key(series: Option<&Series>) -> ConductivityKey {
    let name = series.map_or(K.name, |series| series.key);
    ConductivityKey { name, given: series.is_some(), request: Some("add the column `K` or `kr`") }
}

/// Stands in for a table whose problems are recorded.
fn faulty(section: &Section) -> Model {
    let place = section.place();
    Model::boxed(vec![Value::constant(f64::NAN)], move |_| Err(place.problem("the table is not valid")))
}

/// The rows from wet to dry, each as its index and head. `None` if a problem was recorded.
fn wet_to_dry(section: &Section, columns: &[Column]) -> Option<Vec<(usize, f64)>> {
    let Some(heads) = columns.iter().find(|column| column.name == HEAD.name) else {
        section.reject(HEAD.name, "is missing; add the column `h`, as a list or in a `file`");
        return None;
    };
    let mut rows: Vec<(usize, f64)> = heads.numbers.iter().copied().enumerate().collect();
    if rows.iter().any(|row| row.1.is_nan()) {
        return None;
    }
    rows.sort_by(|a, b| b.1.total_cmp(&a.1));
    let fault = if rows.first().is_none_or(|row| row.1 > 0.0) {
        "give heads that are zero or negative; a suction needs a minus sign".to_owned()
    } else if let Some(pair) = rows.windows(2).find(|pair| pair[0].1 - pair[1].1 <= -1e-9 * pair[1].1) {
        format!("h = {} m comes twice; keep one row for each head", pair[0].1)
    } else {
        return Some(rows);
    };
    section.reject(heads.key, fault);
    None
}

/// One measured quantity from saturation to its driest row; empty if a problem was recorded.
#[derive(Clone)]
struct Series {
    key: &'static str,
    /// Theta or K, rather than Se or kr.
    absolute: bool,
    heads: Vec<f64>,
    values: Vec<f64>,
}

impl Series {
    /// Whichever of the two columns the user gave.
    fn pick(
        section: &Section,
        columns: &[Column],
        rows: Option<&[(usize, f64)]>,
        absolute: Heading,
        relative: Heading,
    ) -> Option<Self> {
        let mut found = columns.iter().filter(|column| [absolute.name, relative.name].contains(&column.name));
        let column = found.next()?;
        if let Some(second) = found.next() {
            section.reject(second.key, format!("give {} or {}, not both", absolute.name, relative.name));
        }
        let absolute = column.name == absolute.name;
        let empty = Self { key: column.key, absolute, heads: Vec::new(), values: Vec::new() };
        let Some(rows) = rows.filter(|_| !column.numbers.iter().any(|number| number.is_nan())) else {
            return Some(empty);
        };
        Some(empty.clone().filled(column, rows).unwrap_or_else(|fault| {
            section.reject(column.key, fault);
            empty
        }))
    }

    fn filled(self, column: &Column, rows: &[(usize, f64)]) -> Result<Self, String> {
        let Column { name, numbers, .. } = column;
        if numbers.len() != rows.len() {
            return Err(format!("{name} has {} values, but h has {}", numbers.len(), rows.len()));
        }
        let (mut heads, mut values): (Vec<f64>, Vec<f64>) =
            rows.iter().map(|&(index, head)| (head, numbers[index])).unzip();
        if *name != K.name && values.iter().any(|&value| value > 1.0) {
            return Err(format!("{name} is a fraction, and must be at most 1"));
        }
        if heads[0] < 0.0 {
            if self.absolute {
                return Err(format!("add a row at h = 0, with the saturated {name}"));
            }
            heads.insert(0, 0.0);
            values.insert(0, 1.0);
        }
        if !self.absolute && values[0] != 1.0 {
            return Err(format!("{name} must be 1 at h = 0"));
        }
        if let Some(k) = (1..values.len()).find(|&k| values[k] > values[k - 1]) {
            let (wet, dry) = (heads[k - 1], heads[k]);
            return Err(format!(
                "{name} rises as the soil dries from h = {wet} m to {dry} m; mend or drop a row"
            ));
        }
        match values[..] {
            [.., last] if last <= 0.0 => {
                Err(format!("{name} must stay above zero; drop the rows where it is not"))
            }
            [.., before, last] if last < before => Ok(Self { heads, values, ..self }),
            _ => {
                Err(format!("{name} must fall between the two driest rows, which set its course beyond them"))
            }
        }
    }

    fn is_sound(&self) -> bool {
        !self.values.is_empty()
    }

    /// ThetaS or Ks, if the column holds it.
    fn saturated(&self) -> Option<Value> {
        self.absolute.then(|| Value::constant(self.values.first().copied().unwrap_or(f64::NAN)))
    }

    fn curve(&self, residual: f64) -> Curve {
        let range = self.values[0] - residual;
        Curve::new(
            &self.heads,
            &self.values.iter().map(|value| (value - residual) / range).collect::<Vec<_>>(),
        )
    }
}
