//! A value that may vary in space and time.

use super::{Dimension, Expression, Limits, Table, format_number, quadrature};
use crate::error::{Place, Problem};
use glam::DVec3;
use std::sync::Arc;

/// A named array with a value for each cell.
#[derive(Clone, Debug, PartialEq)]
pub struct CellField {
    pub name: String,
    /// Values per cell: 1, or 3, 6 (xx yy zz xy yz xz) or 9 for a tensor.
    pub components: usize,
    pub values: Vec<f64>,
}

/// Where a value is asked for: a point, and the cell that holds or borders it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Site<'a> {
    pub position: DVec3,
    pub cell: usize,
    pub fields: &'a [CellField],
}

/// Where a value comes from.
#[derive(Debug)]
pub enum Source {
    Constant(f64),
    Expression(Expression),
    Table(Table),
    Field(String),
}

#[derive(Debug)]
struct Definition {
    source: Source,
    place: Place,
    dimension: Dimension,
    limits: Limits,
}

/// A constant, an expression, a time series or a cell field, in SI. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Value(Arc<Definition>);

impl Default for Value {
    fn default() -> Self {
        Self::constant(0.0)
    }
}

impl Value {
    /// The caller has checked a constant or a table's rows against `limits`; the rest is checked on use.
    pub fn new(source: Source, place: Place, dimension: Dimension, limits: Limits) -> Self {
        Self(Arc::new(Definition { source, place, dimension, limits }))
    }

    pub fn constant(value: f64) -> Self {
        Self::new(Source::Constant(value), Place::default(), Dimension::Pure, Limits::Any)
    }

    /// The value, if it is the same everywhere and always.
    pub fn as_constant(&self) -> Option<f64> {
        match &self.0.source {
            Source::Constant(value) => Some(*value),
            Source::Expression(expression) if !self.varies_in_space() && !self.varies_in_time() => {
                Some(expression.at(DVec3::ZERO, 0.0))
            }
            _ => None,
        }
    }

    /// The name of the cell field, if that is what this is.
    pub fn field_name(&self) -> Option<&str> {
        if let Source::Field(name) = &self.0.source { Some(name) } else { None }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.0.source, Source::Table(_))
    }

    /// The least and the greatest value, if they are known without a mesh or a span of time.
    pub fn known_range(&self) -> Option<(f64, f64)> {
        match &self.0.source {
            Source::Table(table) => Some(table.range()),
            _ => self.as_constant().map(|value| (value, value)),
        }
    }

    pub fn varies_in_space(&self) -> bool {
        match &self.0.source {
            Source::Expression(expression) => expression.varies_in_space(),
            source => matches!(source, Source::Field(_)),
        }
    }

    pub fn varies_in_time(&self) -> bool {
        match &self.0.source {
            Source::Expression(expression) => expression.varies_in_time(),
            source => matches!(source, Source::Table(_)),
        }
    }

    pub fn place(&self) -> &Place {
        &self.0.place
    }

    /// The value at a time. At a jump it is the value just before, which an implicit step that ends there
    /// needs (at the series' first row, that row's value). Fails, naming the site and time, if the result
    /// is not finite or is outside the entry's limits, or if the field is absent or not a scalar.
    pub fn at(&self, site: Site, time: f64) -> Result<f64, Problem> {
        match &self.0.source {
            Source::Constant(value) => Ok(*value),
            Source::Table(table) => Ok(table.before(time)),
            Source::Expression(expression) => {
                self.check(expression.beside(site.position, time, -1.0), site, time)
            }
            Source::Field(name) => self.check(self.look_up(name, site)?, site, time),
        }
    }

    /// The mean over `from..to`: exact for tables, and to about 1e-10 for expressions. With `from == to`,
    /// the value just after that time. Fails as `at` does.
    pub fn mean(&self, site: Site, from: f64, to: f64) -> Result<f64, Problem> {
        match &self.0.source {
            Source::Table(table) => Ok(table.mean(from, to)),
            Source::Expression(expression) if to <= from || !expression.varies_in_time() => {
                self.check(expression.beside(site.position, from, 1.0), site, from)
            }
            Source::Expression(expression) => {
                let mean = quadrature::mean(|time| expression.at(site.position, time), from, to).ok_or_else(
                    || {
                        let step = format!("from t = {} s to {} s", format_number(from), format_number(to));
                        self.place().problem(format!(
                            "varies too fast to be averaged {step}; set a smaller maxDeltaT"
                        ))
                    },
                )?;
                self.check(mean, site, to)
            }
            _ => self.at(site, to),
        }
    }

    /// The first time strictly after `time` at which the value jumps: a step table's row with a new value,
    /// the seam of a repeat, or a constant that an expression compares t with.
    pub fn next_jump(&self, time: f64) -> Option<f64> {
        match &self.0.source {
            Source::Table(table) => table.next_jump(time),
            Source::Expression(expression) => expression.next_switch(time),
            _ => None,
        }
    }

    /// The first time strictly after `time` at which a linear table changes its slope.
    pub fn next_kink(&self, time: f64) -> Option<f64> {
        if let Source::Table(table) = &self.0.source { table.next_kink(time) } else { None }
    }

    fn check(&self, value: f64, site: Site, time: f64) -> Result<f64, Problem> {
        self.0.limits.check(value, self.0.dimension).map_err(|message| {
            let [x, y, z] = site.position.to_array().map(format_number);
            let when = if self.varies_in_time() {
                format!(" and t = {} s", format_number(time))
            } else {
                String::new()
            };
            self.place().problem(format!("at ({x}, {y}, {z}){when}, {message}"))
        })
    }

    fn look_up(&self, name: &str, site: Site) -> Result<f64, Problem> {
        let message = match site.fields.iter().find(|field| field.name == name) {
            Some(field) if field.components == 1 => {
                return Ok(field.values.get(site.cell).copied().unwrap_or(f64::NAN));
            }
            Some(field) => {
                format!("the cell array {name:?} has {} components; expected one", field.components)
            }
            None => {
                let names: Vec<_> = site.fields.iter().map(|field| &field.name).collect();
                format!("the mesh has no cell array {name:?}; it has {names:?}")
            }
        };
        Err(self.place().problem(message))
    }
}
