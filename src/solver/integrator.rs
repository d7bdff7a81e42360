//! The time loop on Richards' equation, together with the scheme that solves its steps.

use super::column::Column;
use super::numerics::{Numerics, SchemeSettings};
use crate::archive::{Archive, Direction};
use crate::error::{Place, Result};
use crate::flow::{Equation, FlowSpec, SoilChange, StoredWater};
use crate::parallel::Subdomain;
use crate::stepping::{
    Activity, Balance, Control, Implicit, Newton, SteadyProgress, SteadySearch, Step, StepReport, Stepper,
    TimeLoop, Timing,
};

/// All the methods that take `&mut self` are collective, and so are their errors.
pub struct Integrator {
    time_loop: TimeLoop<Equation>,
    scheme: Scheme,
}

enum Scheme {
    Transient(Box<dyn Stepper<Equation>>),
    Steady(Box<SteadySearch>),
}

/// Whether a run may be given other boundaries and sources on its way. If not, it frees what only their set-up needs.
#[derive(Clone, Copy, PartialEq)]
pub enum Boundaries {
    Replaceable,
    Fixed,
}

/// What one call of [`Integrator::advance`] has done.
pub enum Progress {
    /// It has taken a step, or has found the steady state.
    Step(StepReport),
    /// The search for a steady state has moved on, but has not ended.
    Search(SteadyProgress),
}

impl Integrator {
    /// Sets up the equation at its initial state, and checks the values that only a mesh can show to be bad.
    pub fn new(
        domain: Subdomain,
        spec: &FlowSpec,
        numerics: &Numerics,
        mut timing: Timing,
        petsc_options: &[String],
        boundaries: Boundaries,
    ) -> Result<Self> {
        if matches!(numerics.control, Control::Fixed { .. }) && timing.first_step.is_none() {
            let place = Place { key: "timeStep.control".to_owned(), ..numerics.place.clone() };
            return Err(place.problem("fixed steps need their size: give deltaT in controlDict").into());
        }
        let names = domain.mesh.topology.patches.iter().cloned().chain(spec.sources.names()).collect();
        let mut equation = Equation::new(domain, spec, numerics.discretisation)?;
        if boundaries == Boundaries::Fixed {
            equation.release_corners();
        }
        equation.try_forcing(timing.start, timing.end)?;
        let scheme = match &numerics.scheme {
            SchemeSettings::Implicit { nonlinear, linear } => {
                let newton = Newton::new(&mut equation, *nonlinear, linear, petsc_options)?;
                if timing.steady {
                    Scheme::Steady(Box::new(SteadySearch::new(newton, &timing)))
                } else {
                    Scheme::Transient(Box::new(Implicit::new(newton)))
                }
            }
            SchemeSettings::Column(scheme) => {
                let column = Column::new(*scheme, &equation, &numerics.place, &timing, petsc_options)?;
                timing.first_step = column.first_step(&timing);
                Scheme::Transient(Box::new(column))
            }
        };
        let balance = Balance::new(names, equation.pore_volume());
        Ok(Self { time_loop: TimeLoop::new(equation, numerics.control, timing, balance)?, scheme })
    }

    /// Takes one step, which ends on `output_time` or before it, or else one stage of the search for a steady state. After an
    /// error, the state is still that of the last accepted step.
    pub fn advance(&mut self, output_time: f64) -> Result<Progress> {
        Ok(match &mut self.scheme {
            Scheme::Transient(stepper) => {
                Progress::Step(self.time_loop.advance(&mut **stepper, output_time)?)
            }
            Scheme::Steady(search) => match self.time_loop.seek_steady_state(search)? {
                Some(progress) => Progress::Search(progress),
                None => Progress::Step(self.take_report()),
            },
        })
    }

    /// The work done since the last report. After an error, that is the work of the attempts that failed.
    pub fn take_report(&mut self) -> StepReport {
        self.time_loop.take_report()
    }

    /// Makes the steps follow the heads in these cells, each of which is given on the rank that owns it.
    pub fn watch_probes(&mut self, cells: Vec<Option<usize>>) {
        self.time_loop.change_model(|equation| equation.watch_probes(cells));
    }

    /// Has every step from now on work out the volumes that cross the faces.
    pub fn track_face_volumes(&mut self) {
        if !self.equation().tracks_face_volumes() {
            self.time_loop.change_model(Equation::track_face_volumes);
        }
    }

    /// Takes the boundaries and sources of `spec` from now on, which counts as a jump in the forcing. The sources must have
    /// the same names as before. After an error, nothing has changed.
    pub fn replace_boundaries_and_sources(&mut self, spec: &FlowSpec) -> Result<()> {
        let (now, Timing { start, end, .. }, scheme) = (self.time(), *self.time_loop.timing(), &self.scheme);
        let patches = self.equation().domain().mesh.topology.patches.len();
        if !spec.sources.names().eq(self.balance().names[patches..].iter().cloned()) {
            let message =
                "sources cannot be added or removed during a run; list each from the start, with a rate of 0";
            return Err(Place::file("constant/sources.yaml").problem(message).into());
        }
        let state = if now > start { StoredWater::CarriedOver } else { StoredWater::Initial };
        self.time_loop.try_change_model(|equation| {
            equation.replace_forcing(spec, &Step::instant(now), state, |changed| {
                changed.try_forcing(now, end)?;
                if let Scheme::Transient(stepper) = scheme { stepper.check_forcing(changed) } else { Ok(()) }
            })
        })
    }

    pub fn time(&self) -> f64 {
        self.time_loop.time()
    }

    pub fn equation(&self) -> &Equation {
        self.time_loop.model()
    }

    pub fn balance(&self) -> &Balance {
        self.time_loop.balance()
    }

    /// `petsc` if PETSc has solved any of the linear systems, and otherwise `builtin`.
    pub fn linear_backend(&self) -> &'static str {
        match &self.scheme {
            Scheme::Transient(stepper) => stepper.linear_backend(),
            Scheme::Steady(search) => search.linear_backend(),
        }
    }

    /// The seconds spent so far in each phase of the solution, by name.
    pub fn phase_seconds(&self) -> Vec<(&'static str, f64)> {
        self.time_loop.work().phase_seconds()
    }

    /// How many of the cells have taken part in the iterations so far.
    pub fn activity(&self) -> Activity {
        self.time_loop.work().activity
    }

    /// Saves all that the next step depends on, the time included.
    pub fn archive(&mut self, archive: &mut dyn Archive) {
        self.transfer(archive, Direction::Save);
    }

    /// Takes the state from `archive`. The heads carry over, so other soils hold other water. That difference is booked
    /// and returned.
    pub fn restore(&mut self, archive: &mut dyn Archive) -> Option<SoilChange> {
        self.transfer(archive, Direction::Restore);
        if self.equation().lacks_face_history() {
            self.time_loop.restart_history();
        }
        let change = self.equation().soil_change()?;
        self.time_loop.book_soil_change(change.after - change.before);
        Some(change)
    }

    fn transfer(&mut self, archive: &mut dyn Archive, direction: Direction) {
        self.time_loop.archive(archive, direction, |equation, archive| match &mut self.scheme {
            Scheme::Transient(stepper) => stepper.archive(equation, archive, direction),
            Scheme::Steady(search) => search.archive(equation, archive),
        });
    }
}
