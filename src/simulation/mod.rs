//! A run in memory: the library's [`Simulation`], on which the command is built too.

mod balance;
mod observer;
mod recorder;
mod sampling;
mod snapshot;
mod step_volumes;
mod table;

pub use balance::Balance;
pub use observer::{Observer, run};
pub use recorder::SOIL_CHANGE_COLUMN;
pub use snapshot::Snapshot;
pub use step_volumes::{FaceVolume, StepVolumes};
pub use table::{Number, Table};

use crate::archive::{Archive, MemoryArchive};
use crate::case::{self, Case, Control, File, Setup};
use crate::error::{Error, Place, Result};
use crate::flow::{FIELDS, Field, Reading, SoilChange};
use crate::mesh::{FEWER_CELLS, Size};
use crate::parallel::{Location, Subdomain};
use crate::solver::{Boundaries, Integrator, Progress};
use crate::stepping::{SteadyProgress, StepReport};
use recorder::{Recorder, Samplers};
use std::fmt::{self, Display};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A [`Case`] on its way through time.
///
/// The solver chooses its own steps. They end exactly on the case's write times, on the jumps of its tables, and on each
/// time that you advance to. So a simulation that is advanced only to write times gives the very numbers that the
/// command writes, and one that is stopped in between agrees with them to the solver's tolerance.
///
/// A steady case has a single step, which finds the steady state and is reported as lasting one second.
///
/// ```
/// let mut case = vadose::Case::load("cases/grass")?;
/// case.set_all([("controlDict.endTime", "30 d"), ("controlDict.writeInterval", "10 d")])?;
///
/// let mut simulation = vadose::Simulation::new(&case)?;
/// let volumes = simulation.cell_volumes();
/// while !simulation.is_finished() {
///     simulation.advance_to(simulation.next_write_time())?;
///     let theta = simulation.field("theta")?;
///     let water: f64 = theta.iter().zip(&volumes).map(|(theta, volume)| theta * volume).sum();
///     println!("after {} s the column holds {water} m3", simulation.time());
/// }
/// assert!(simulation.balance().error_percent() < 1e-6);
/// # Ok::<(), vadose::Error>(())
/// ```
pub struct Simulation {
    /// The setup that the simulation started with. Its address tells whether a snapshot is of the same case.
    original: Arc<Setup>,
    /// The same setup, with the boundaries and sources as they have been set since.
    setup: Arc<Setup>,
    integrator: Integrator,
    recorder: Recorder,
    next_write_time: f64,
    /// The values of [`FIELDS`], held from a restore or a change of boundaries until the next step. The Darcy flux needs
    /// the boundary flows of the last step, which the equation no longer has at those moments.
    held_fields: Option<Arc<[Vec<f64>]>>,
}

/// What one call of the solver has achieved.
#[derive(Clone, Copy)]
enum Advance {
    Step(CompletedStep),
    /// The search for a steady state has moved on, but has not ended.
    Search(SteadyProgress),
}

#[derive(Clone, Copy)]
pub struct CompletedStep {
    pub report: StepReport,
    pub ends_at_write_time: bool,
    /// The wall-clock time that it took to add the step's rows to the tables.
    pub recording_time: Duration,
}

/// # Starting and stepping
impl Simulation {
    /// Sets up the case at its `startTime`. Later changes to `case` do not affect the simulation.
    pub fn new(case: &Case) -> Result<Self> {
        let Subdomain { communicator, mesh, total_cells, .. } = &*case.domain;
        let size = Size::of(&mesh.topology);
        let (bytes, what) =
            (size.mesh_bytes() + size.run_bytes(), format!("a simulation on {total_cells} cells"));
        communicator.check_memory(bytes, &what, FEWER_CELLS, &Place::file(File::Mesh.path()))?;
        Self::start(case.clone(), &[], Boundaries::Replaceable)
    }

    /// The present time, in seconds.
    pub fn time(&self) -> f64 {
        self.integrator.time()
    }

    /// The case's `endTime`, in seconds. A simulation cannot pass it, since its tables were checked only up to there.
    pub fn end_time(&self) -> f64 {
        self.control().timing.end
    }

    /// The next time at which the command would write the fields, in seconds. The end time is the last of these.
    pub fn next_write_time(&self) -> f64 {
        self.next_write_time
    }

    /// Whether the simulation has reached its end time, or has found its steady state.
    pub fn is_finished(&self) -> bool {
        self.time() >= self.end_time()
    }

    /// Takes steps until `time`, in seconds. Times that differ only by rounding, as 0.3 and 3 x 0.1 do, count as one.
    ///
    /// # Errors
    ///
    /// - [`Error::Usage`] if `time` has passed, is beyond the end time or is not a number.
    /// - [`Error::NotConverged`] if a step fails. The simulation stays at its last good step, where you can read it,
    ///   change a boundary and try again, or restore a snapshot. A steady simulation stays at its start.
    /// - [`Error::Input`] if an expression in time leaves the range of its key.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        while let Some(stop) = self.next_stop(time)? {
            self.complete_step(stop)?;
        }
        Ok(())
    }

    /// Runs to the end time, or to the steady state. It fails as [`advance_to`](Self::advance_to) does.
    pub fn advance_to_end(&mut self) -> Result<()> {
        self.advance_to(self.end_time())
    }

    /// Takes one step of the size that the solver chooses. The table `steps` tells its size and its cost. It fails as
    /// [`advance_to`](Self::advance_to) does, and also if the simulation is finished.
    pub fn step(&mut self) -> Result<()> {
        self.step_towards(self.end_time())
    }

    /// As [`step`](Self::step), but the step ends no later than `time`, which must be after the present time.
    pub fn step_towards(&mut self, time: f64) -> Result<()> {
        let no_step_left =
            || Error::usage(format!("no step is left: the simulation is at t = {time} s already"));
        self.complete_step(self.next_stop(time)?.ok_or_else(no_step_left)?)
    }

    /// The time that the next step on the way to `target` must not pass. `None` if the simulation is at `target`.
    fn next_stop(&self, target: f64) -> Result<Option<f64>> {
        let (now, end, write_time) = (self.time(), self.end_time(), self.next_write_time);
        let is_at = |time: f64| self.control().is_same_time(target, time);
        let refuse =
            |reason: String| Err(Error::usage(format!("cannot advance to t = {target} s: {reason}")));
        if !target.is_finite() {
            refuse("give a finite number of seconds".into())
        } else if target > end && !is_at(end) {
            refuse(format!("the case ends at t = {end} s; set a later controlDict.endTime in the case"))
        } else if now < write_time && (target > write_time || is_at(write_time)) {
            Ok(Some(write_time))
        } else if is_at(now) {
            Ok(None)
        } else if target < now {
            refuse(format!("the simulation is at t = {now} s already; restore a snapshot to go back"))
        } else if self.control().timing.steady {
            refuse(format!("a steady case has only one step, to t = {end} s"))
        } else {
            Ok(Some(target))
        }
    }

    fn complete_step(&mut self, stop: f64) -> Result<()> {
        // The stages of a search are no states of the ground, so a search that fails goes back to its start.
        let before_search = self.control().timing.steady.then(|| self.snapshot());
        loop {
            match self.advance(stop) {
                Ok(Advance::Search(_)) => {}
                Ok(Advance::Step(_)) => return Ok(()),
                Err(error) => {
                    // The attempts that failed are no part of the next step's work.
                    self.integrator.take_report();
                    before_search.map_or(Ok(()), |snapshot| self.restore(&snapshot))?;
                    return Err(error);
                }
            }
        }
    }

    /// Takes one time step that does not pass `stop`, or one pseudo-step of the search for a steady state. Collective,
    /// and so are its errors.
    fn advance(&mut self, stop: f64) -> Result<Advance> {
        let progress = self.integrator.advance(stop)?;
        self.held_fields = None;
        let report = match progress {
            Progress::Step(report) => report,
            Progress::Search(progress) => return Ok(Advance::Search(progress)),
        };

        let started = Instant::now();
        self.recorder.record_state(&self.integrator, Some(report));
        let ends_at_write_time = self.time() >= self.next_write_time;
        if ends_at_write_time {
            self.record_lines();
            self.next_write_time = self.control().next_write(self.time());
        }
        Ok(Advance::Step(CompletedStep { report, ends_at_write_time, recording_time: started.elapsed() }))
    }
}

/// # Reading the state
impl Simulation {
    /// The fields that [`field`](Self::field) can give. Later releases may add more.
    ///
    /// | name | unit | meaning |
    /// |---|---|---|
    /// | `h` | m | The pressure head. |
    /// | `H` | m | The total head, h + z. |
    /// | `theta` | | The water content. |
    /// | `saturation` | | The water content over that at saturation. |
    /// | `q` | m/s | The Darcy flux, a vector. |
    /// | `zone` | | The position of the cell's soil among the case's soils, from 0. |
    pub fn fields(&self) -> &[Field] {
        FIELDS
    }

    /// The present values of a field, in the order of `cellId`. A vector has the x, y and z of the first cell, then those
    /// of the second, and so on.
    pub fn field(&self, name: &str) -> Result<Vec<f64>> {
        let index = FIELDS.iter().position(|field| field.name() == name);
        let index = index.ok_or_else(|| Error::unknown("field", name, FIELDS.iter().map(Field::name)))?;
        Ok(self
            .held_fields
            .as_ref()
            .map_or_else(|| self.evaluate(&FIELDS[index]), |held| held[index].clone()))
    }

    /// The x, y and z of the centroid of each cell, in metres, in the order of `cellId`.
    pub fn cell_centres(&self) -> Vec<[f64; 3]> {
        let centres: Vec<[f64; 3]> =
            self.domain().mesh.centres.iter().map(|centre| centre.to_array()).collect();
        self.in_input_order(&centres, 1)
    }

    /// The volume of each cell, in m3, in the order of `cellId`. A cell of an axisymmetric mesh is a full ring.
    pub fn cell_volumes(&self) -> Vec<f64> {
        self.in_input_order(&self.domain().mesh.volumes, 1)
    }

    /// The water balance from the start to the present time.
    pub fn balance(&self) -> Balance {
        Balance::of(self.integrator.balance())
    }

    /// The tables of results so far: one for each CSV file that the command would write to `postProcessing`.
    ///
    /// `balance` and `steps` are always there. `probes`, `surface`, `wells` and `lines/NAME` are there if the case has
    /// something to put in them. Lines are sampled at the start and at the write times, and all else at every step.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.recorder.tables.all()
    }

    /// One of the [`tables`](Self::tables), by its name.
    pub fn table(&self, name: &str) -> Result<&Table> {
        let table = self.tables().find(|table| table.name() == name);
        table.ok_or_else(|| Error::unknown("table", name, self.tables().map(Table::name)))
    }

    /// Has every step from now on work out the [`StepVolumes`]. That takes one more pass over the faces in each step.
    ///
    /// Called before the first step, it changes no result. Later it acts as a jump in the forcing, and so does restoring
    /// a snapshot that was taken without it.
    pub fn track_step_volumes(&mut self) {
        self.integrator.track_face_volumes();
    }

    /// The water that the last step moved through each face. It fails unless a step has been taken since
    /// [`track_step_volumes`](Self::track_step_volumes) was called, and since the last restore.
    pub fn step_volumes(&self) -> Result<StepVolumes> {
        let untracked =
            || Error::usage("no step's volumes are known; call track_step_volumes, and then take a step");
        let volumes = self.integrator.equation().step_volumes().ok_or_else(untracked)?;
        Ok(StepVolumes {
            faces: FaceVolume::all(&self.domain().mesh, &volumes.faces),
            sources: self.in_input_order(&volumes.sources, 1),
            storage_changes: self.in_input_order(&volumes.storage_changes, 1),
            residuals: self.in_input_order(&volumes.residuals, 1),
        })
    }

    fn evaluate(&self, field: &Field) -> Vec<f64> {
        self.in_input_order(&field.owned_values(self.integrator.equation()), field.components())
    }

    fn all_field_values(&self) -> Arc<[Vec<f64>]> {
        self.held_fields.clone().unwrap_or_else(|| FIELDS.iter().map(|field| self.evaluate(field)).collect())
    }

    /// Undoes the solver's renumbering of the cells, each of which has so many `components`. The library runs on one
    /// rank, which owns every cell.
    fn in_input_order<T: Copy>(&self, values: &[T], components: usize) -> Vec<T> {
        let mut ordered = values.to_vec();
        for (of_cell, &id) in values.chunks(components).zip(&self.domain().mesh.cell_ids) {
            ordered[id as usize * components..][..components].copy_from_slice(of_cell);
        }
        ordered
    }
}

/// # Changing the course of a run
impl Simulation {
    /// Changes a boundary condition or a source from the present time on.
    ///
    /// The key and the value are as for [`Case::set`], and the key starts with `h.boundaryField` or `sources`. You can
    /// change a value, give a patch another type, or open a patch that was closed. Sources cannot be added or removed:
    /// give the case a source whose rate is zero at first. Times in tables and expressions are those of the whole run,
    /// but a table need only cover the time that is left.
    ///
    /// A pond or the level in a well carries over as long as its patch keeps its type. If the type changes, that water
    /// leaves the model, as runoff does, and the patch's columns in `surface` or `wells` end.
    ///
    /// The solver treats each call as a jump in the forcing, and the tables that the case names are read again. So call
    /// it when a value changes, and not at every step. After an error the simulation is as it was. A steady
    /// simulation can be changed only until it has found its steady state.
    ///
    /// ```
    /// # let mut case = vadose::Case::load("cases/grass")?;
    /// # case.set("controlDict.endTime", "2 d")?;
    /// let mut simulation = vadose::Simulation::new(&case)?;
    /// simulation.set("h.boundaryField.top", "{type: flux, inflow: 10 mm/d}")?;
    /// simulation.advance_to(86_400.0)?;
    /// simulation.set("h.boundaryField.top.inflow", "5 mm/d")?;
    /// simulation.advance_to(2.0 * 86_400.0)?;
    /// assert!((simulation.balance().inflow("top")? - 0.015).abs() < 1e-12);
    /// # Ok::<(), vadose::Error>(())
    /// ```
    pub fn set(&mut self, key: &str, value: impl Display) -> Result<()> {
        self.set_all([(key, value)])
    }

    /// [Sets](Self::set) several entries at once, and checks them only after the last.
    pub fn set_all(
        &mut self,
        entries: impl IntoIterator<Item = (impl AsRef<str>, impl Display)>,
    ) -> Result<()> {
        self.change_boundaries_and_sources(&case::overrides_of(entries))
    }

    fn change_boundaries_and_sources(&mut self, overrides: &[String]) -> Result<()> {
        if let Some(other) = overrides.iter().find(|entry| !File::is_boundary_or_source(entry)) {
            return Err(Error::usage(format!(
                "cannot set {other} in a simulation, where a key must start with h.boundaryField or sources; set it in \
                 the case, and start a new simulation"
            )));
        }
        if overrides.is_empty() {
            return Ok(());
        }
        if self.control().timing.steady && self.is_finished() {
            return Err(Error::usage(
                "the steady state has been found, and a change would not alter it; restore a snapshot from before the \
                 search, or set the entry in the case and start a new simulation",
            ));
        }
        let setup = case::amend(&self.setup, overrides, self.domain(), Some(self.time()))?;
        let (fields, readings) = (self.all_field_values(), self.integrator.equation().readings());
        self.integrator.replace_boundaries_and_sources(&setup.flow)?;
        if self.time() > self.control().timing.start {
            warn_of_ended_readings(&readings, &self.integrator.equation().readings());
        }
        (self.setup, self.held_fields) = (Arc::new(setup), Some(fields));
        Ok(())
    }

    /// Copies the whole state, so that [`restore`](Self::restore) can come back to it. The simulation does not change.
    pub fn snapshot(&mut self) -> Snapshot {
        let mut solver = MemoryArchive::default();
        self.integrator.archive(&mut solver);
        Snapshot {
            original: Arc::clone(&self.original),
            setup: Arc::clone(&self.setup),
            time: self.time(),
            next_write_time: self.next_write_time,
            solver,
            fields: self.all_field_values(),
            tables: self.recorder.tables.clone(),
        }
    }

    /// Takes the state of a snapshot: its time, fields, balance and tables, and its boundaries and sources as they had
    /// been [set](Self::set). The same calls then give the same bits as they did after the snapshot was taken.
    ///
    /// # Errors
    ///
    /// [`Error::Usage`] unless the snapshot is of this simulation, or of one that started from the same [`Case`]. A clone
    /// of a case is the same case until one of the two is changed. A case that was loaded a second time is another case.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<()> {
        if !Arc::ptr_eq(&self.original, &snapshot.original) {
            return Err(Error::usage(
                "the snapshot is of another case; restore it in a simulation that started from the same Case",
            ));
        }
        if !Arc::ptr_eq(&self.setup, &snapshot.setup) {
            // The boundaries are built on the heads and at the time of the snapshot. They take their own state below.
            self.integrator.restore(&mut snapshot.solver.reader());
            self.integrator.replace_boundaries_and_sources(&snapshot.setup.flow)?;
            self.setup = Arc::clone(&snapshot.setup);
        }
        self.integrator.restore(&mut snapshot.solver.reader());
        self.next_write_time = snapshot.next_write_time;
        self.held_fields = Some(Arc::clone(&snapshot.fields));
        self.recorder.tables.clone_from(&snapshot.tables);
        Ok(())
    }
}

// What only the command uses. These methods are collective, and so are their errors.
impl Simulation {
    /// Takes over the case's mesh without a copy, if no other case shares it.
    pub(crate) fn start(case: Case, petsc_options: &[String], boundaries: Boundaries) -> Result<Self> {
        let (setup, domain) = (case.setup, Arc::unwrap_or_clone(case.domain));
        let timing = setup.control.timing;
        // The stencils come first, so that the memory that it takes to find them is free again for the solver.
        let samplers = Samplers::new(&setup, &domain);
        let mut integrator =
            Integrator::new(domain, &setup.flow, &setup.numerics, timing, petsc_options, boundaries)?;
        let own_cell =
            |location: &Location| if let Location::Here(cell) = *location { Some(cell) } else { None };
        integrator.watch_probes(setup.observations.probes.iter().map(own_cell).collect());
        Ok(Self {
            recorder: Recorder::new(&setup, samplers, &integrator),
            next_write_time: setup.control.next_write(timing.start),
            held_fields: None,
            original: Arc::clone(&setup),
            setup,
            integrator,
        })
    }

    /// Takes the state of a checkpoint, and empties the tables. If the soils have changed, returns the volume of water
    /// that they held before and that they hold now.
    pub(crate) fn resume(&mut self, checkpoint: &mut dyn Archive) -> Option<SoilChange> {
        let water = self.integrator.restore(checkpoint);
        self.next_write_time = self.control().next_write(self.time());
        self.recorder.start_again(&self.integrator);
        water
    }

    pub(crate) fn record_lines(&mut self) {
        self.recorder.record_lines(&self.integrator);
    }

    /// The command moves the rows from these tables to its files, so that they do not pile up in memory.
    pub(crate) fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.recorder.tables.all_mut()
    }

    pub(crate) fn control(&self) -> &Control {
        &self.setup.control
    }

    pub(crate) fn domain(&self) -> &Subdomain {
        self.integrator.equation().domain()
    }

    pub(crate) fn integrator(&self) -> &Integrator {
        &self.integrator
    }

    pub(crate) fn integrator_mut(&mut self) -> &mut Integrator {
        &mut self.integrator
    }
}

/// A patch that reported on its pond or well, and no longer does, has lost the water that was there.
fn warn_of_ended_readings(before: &[Reading], after: &[Reading]) {
    let has_ended = |old: &&Reading| after.iter().all(|new| new.column != old.column);
    let ended: Vec<&str> = before.iter().filter(has_ended).map(|reading| reading.column.as_str()).collect();
    if !ended.is_empty() {
        log::warn!(
            "a patch has changed its type, so the water in its pond or well leaves the model, and these columns end: {}",
            ended.join(", ")
        );
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Simulation");
        fields.field("time", &self.time()).field("cells", &self.domain().total_cells).finish_non_exhaustive()
    }
}
