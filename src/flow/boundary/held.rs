//! Faces whose head is given: the common part of several boundary conditions.

use super::{Boundary, Face, on_faces};
use crate::error::Problem;
use crate::flow::exchange::{Exchange, Ground, Inflow, Recipe};
use crate::flow::medium::State;
use crate::flow::step::Step;
use crate::quantity::{Site, Value};

/// What holds at a point of the boundary.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hold {
    Closed,
    PressureHead(f64),
    /// Water leaves at atmospheric pressure, and none enters.
    Seepage,
}

/// A boundary whose `rule` says what holds at each site and time, from `values`.
pub fn boundary(
    values: &[&Value],
    rule: impl Fn(Site, f64) -> Result<Hold, Problem> + Clone + 'static,
) -> Boundary {
    let changes = values.iter().any(|value| value.varies_in_time());
    ruled(values, changes, rule)
}

/// As [`boundary`], but `changes` says whether the rule depends on time.
pub fn ruled(
    values: &[&Value],
    changes: bool,
    rule: impl Fn(Site, f64) -> Result<Hold, Problem> + Clone + 'static,
) -> Boundary {
    Some(Recipe::new(values, move |_, faces| {
        Ok(on_faces(faces, |faces| Ruled {
            held: Held::new(faces),
            rule: rule.clone(),
            changes,
            settled: false,
        }))
    }))
}

pub struct Held {
    pub faces: Vec<Face>,
    pub holds: Vec<(Hold, State)>,
}

impl Held {
    pub fn new(faces: Vec<Face>) -> Self {
        Self { holds: vec![(Hold::Closed, State::default()); faces.len()], faces }
    }

    pub fn inflows(&self, ground: &Ground, out: &mut [Inflow]) {
        for ((face, (hold, state)), out) in self.faces.iter().zip(&self.holds).zip(out) {
            let inflow = (*hold != Hold::Closed).then(|| face.inflow(ground, state).0);
            *out = inflow.filter(|inflow| *hold != Hold::Seepage || inflow.rate <= 0.0).unwrap_or_default();
        }
    }
}

struct Ruled<R> {
    held: Held,
    rule: R,
    changes: bool,
    settled: bool,
}

impl<R: Fn(Site, f64) -> Result<Hold, Problem>> Exchange for Ruled<R> {
    fn prepare(&mut self, step: &Step, ground: &Ground, _: &mut [f64]) -> Result<(), Problem> {
        if self.settled {
            return Ok(());
        }
        for (face, held) in self.held.faces.iter().zip(&mut self.held.holds) {
            let hold = (self.rule)(face.site(ground), step.end)?;
            let state = match hold {
                Hold::Closed => State::default(),
                Hold::Seepage => face.held_evenly(ground, 0.0),
                Hold::PressureHead(h) if face.offset == glam::DVec3::ZERO => face.held_at(ground, h, 0.0),
                Hold::PressureHead(h) => {
                    // The foot may lie off the face, where the rule means nothing: take the slope on the face.
                    let share = (0.01 * face.area.length().sqrt() / face.offset.length()).min(0.01);
                    match (self.rule)(ground.site(face.cell, face.centre + share * face.offset), step.end)? {
                        Hold::PressureHead(near) => {
                            face.held_at(ground, h, (near - h) / share + face.offset.z)
                        }
                        _ => face.held_at(ground, h, 0.0),
                    }
                }
            };
            *held = (hold, state);
        }
        self.settled = !self.changes;
        Ok(())
    }

    fn inflows(&mut self, _: &Step, ground: &Ground, out: &mut [Inflow]) {
        self.held.inflows(ground, out);
    }
}
