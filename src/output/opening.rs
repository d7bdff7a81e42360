//! Taking over a folder of results: afresh, or from a checkpoint. Nothing in it changes before all is checked.

use super::changes::{Changes, Settings};
use super::checkpoint::{self, Layout, Reader, Store};
use super::folder::{self, Folder, refuse};
use super::table::Table;
use super::vtk::{Frame, Series};
use super::{Results, Tables, Tally, TimeDirectories};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::flow::Archive;
use crate::quantity::{Dimension, format_rounded};
use crate::solver::{Balance, Integrator};
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

/// The names in a checkpoint of the start and present times, and of each frame's time and piece count.
pub const TIMES: &str = "results.times";
pub const FRAMES: &str = "results.frames";
/// The name in a checkpoint of the case's settings.
pub const SETTINGS: &str = "results.settings";

/// The name in a checkpoint of a table's length in bytes.
pub fn length_of(table: &Table) -> String {
    format!("results.bytes.{}", table.name)
}

/// What to do about the results of an earlier run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Earlier {
    Refuse,
    Overwrite,
    Resume,
}

impl<'a> Results<'a> {
    /// Opens the results under `root` for a process that `started` then. Either `integrator` takes the state
    /// of a checkpoint, or its initial state is written. `None` if a restart has no step left to take.
    pub fn open(
        root: &Path,
        earlier: Earlier,
        case: &'a Case,
        integrator: &mut Integrator,
        started: Instant,
    ) -> Result<Option<Self>> {
        let domain = &integrator.equation().domain;
        let mut results = Self {
            case,
            root: root.to_owned(),
            communicator: domain.communicator.clone(),
            folder: None,
            tables: Tables::new(root, case, integrator),
            series: Series::new(root),
            time_directories: TimeDirectories::new(root, case),
            store: Store::new(root),
            layout: Rc::new(Layout::new(domain)),
            settings: Settings::of(case, domain),
            tally: Tally::new(started),
            committed: Instant::now(),
            saved: (None, Instant::now()),
        };
        let chosen = results.on_root(|results| results.claim(earlier))?;
        match results.communicator.broadcast(chosen.into_iter().collect())[..] {
            [steps] => return Ok(results.resume(steps, integrator)?.then_some(results)),
            _ => {
                results.tables.add_state(integrator, None);
                results.write(integrator)?;
            }
        }
        Ok(Some(results))
    }

    /// The other ranks wait, and share a failure.
    fn on_root<T: Default>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outcome = if self.communicator.is_root() { work(self) } else { Ok(T::default()) };
        self.communicator.agree(outcome)
    }

    /// Locks the folder. Returns the step to go on from, or else leaves the folder free of results.
    fn claim(&mut self, earlier: Earlier) -> Result<Option<usize>> {
        let checkpoints = self.store.directory().to_owned();
        let nothing_to_resume = || {
            refuse(
                &checkpoints,
                "there is no checkpoint to go on from; leave out --restart, or give --overwrite",
            )
        };
        if earlier == Earlier::Resume && !Folder::was_used(&self.root) && self.store.found()?.is_empty() {
            return Err(nothing_to_resume());
        }
        self.time_directories.check_free()?;
        let mut folder = Folder::lock(&self.root)?;
        let names = self.table_names();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let found = self.store.found()?;
        let chosen = if earlier == Earlier::Resume && !found.is_empty() {
            Some(self.choose(&found)?)
        } else {
            let start = self.case.control.timing.start;
            let fields = self.time_directories.files_after(start);
            let files = [self.series.leftovers()?, folder.tables_in_the_way(&names), fields].concat();
            let obstacle = files.first().cloned().or(found.first().map(|&steps| self.store.path(steps)));
            match (earlier, obstacle) {
                (Earlier::Refuse, Some(path)) => {
                    let message = "results exist; go on with --restart, or replace them with --overwrite";
                    return Err(refuse(&path, message));
                }
                // The index is only ever written after a checkpoint, so these results were once worth one.
                (Earlier::Resume, _) if self.series.index().exists() => return Err(nothing_to_resume()),
                (Earlier::Resume, _) => {
                    log::warn!("the earlier run ended before its first checkpoint; starting again")
                }
                _ => {}
            }
            // In this order, a run that is killed here can still be restarted.
            folder::remove(&self.series.index())?;
            self.store.cut_back(None)?;
            self.time_directories.cut_back(start)?;
            files.iter().try_for_each(|path| folder::remove(path))?;
            folder.clear_register()?;
            folder.register(&names)?;
            None
        };
        self.folder = Some(folder);
        Ok(chosen)
    }

    fn table_names(&mut self) -> Vec<String> {
        self.tables.all().map(|table| table.name.clone()).collect()
    }

    /// The latest of the checkpoints that is whole, with all the rows that it counts on.
    fn choose(&mut self, found: &[usize]) -> Result<usize> {
        for &steps in found {
            let path = self.store.path(steps);
            if !checkpoint::is_whole(&path).map_err(Error::io(&path))? {
                log::warn!("{} is damaged, and is passed over", path.display());
                continue;
            }
            let mut reader = Reader::open(&self.layout, &path)?;
            self.tables.match_checkpoint(has_soil_change(&mut reader));
            let mut short = None;
            for table in self.tables.all() {
                if let [length] = reader.list(&length_of(table))[..] {
                    table.check_header()?;
                    short = short.or((!table.reaches(length as u64)).then_some(&table.name));
                }
            }
            reader.outcome()?;
            match short {
                None => return Ok(steps),
                Some(name) => {
                    log::warn!("{} is passed over: {name} has been cut short or edited", path.display())
                }
            }
        }
        Err(refuse(self.store.directory(), "no checkpoint here can be used; start again with --overwrite"))
    }

    /// False if there is no step left, and so nothing has been changed.
    fn resume(&mut self, steps: usize, integrator: &mut Integrator) -> Result<bool> {
        let layout = Rc::clone(&self.layout);
        let mut reader = self.communicator.agree(Reader::open(&layout, &self.store.path(steps)))?;
        let in_span = self.check_span(&mut reader);
        self.communicator.agree(in_span)?;
        let frames = reader.list(FRAMES);
        self.series.frames =
            frames.chunks_exact(2).map(|pair| Frame { time: pair[0], pieces: pair[1] as usize }).collect();
        self.tally.restore(&mut reader, integrator);
        let water = integrator.restore(&mut reader);
        let changes =
            Settings::from_words(&reader.list(SETTINGS)).map(|earlier| self.settings.changes_from(&earlier));
        self.communicator.agree(reader.outcome())?;

        let time = integrator.time();
        let (is_at_end, shown_time) = (time == self.case.control.timing.end, Dimension::Time.show(time));
        // A run that was killed at its very end, or whose end was moved back to here, still has files to write.
        let is_another_case = water.is_some() || changes.as_ref().is_some_and(Changes::go_beyond_end_time);
        if is_at_end && self.communicator.any(is_another_case || self.has_finished_at(time)) {
            changes.unwrap_or_default().tell("the results are still those of the earlier settings");
            let later = if self.case.control.timing.steady { "" } else { "give a later endTime, or " };
            log::warn!(
                "no step is left, as the run has reached t = {shown_time}; nothing was changed. To run on, {later}start again with --overwrite"
            );
            return Ok(false);
        }
        match changes {
            Some(changes) => changes.tell(&format!("the new settings hold from t = {shown_time} on")),
            None => log::info!(
                "the checkpoint is of vadose 0.1.0 and records no settings, so changes to the case go unnoticed"
            ),
        }
        self.saved.0 = Some(steps);
        self.on_root(|results| results.cut_back(steps, time, &mut reader))?;
        if let Some([before, after]) = water {
            let needs_column = !has_soil_change(&mut reader);
            self.on_root(
                |results| if needs_column { results.tables.add_soil_change_column() } else { Ok(()) },
            )?;
            let [change, before, after] =
                [after - before, before, after].map(|volume| format_rounded(volume, 6));
            log::warn!(
                "the soils have changed: at the same heads they hold {after} m3 of water, not {before} m3. balance.csv books \
                 the {change} m3 as soil_change_m3"
            );
        }
        log::info!("going on from t = {shown_time}, after step {steps}");
        if is_at_end && self.series.frames.last().is_none_or(|frame| frame.time < time) {
            self.write_frame(integrator)?;
        }
        Ok(true)
    }

    /// Whether the summary is of a run that finished at `time`. Only the root rank looks.
    fn has_finished_at(&self, time: f64) -> bool {
        let text = self
            .communicator
            .is_root()
            .then(|| std::fs::read(self.root.join(folder::SUMMARY)).ok())
            .flatten();
        let summary = text.and_then(|text| serde_json::from_slice::<serde_json::Value>(&text).ok());
        summary.is_some_and(|summary| summary["status"] == "finished" && summary["time"] == time)
    }

    /// Removes all that came after the checkpoint of so many `steps`, which is at `time`. Not collective.
    fn cut_back(&mut self, steps: usize, time: f64, reader: &mut Reader) -> Result<()> {
        let names = self.table_names();
        if let Some(folder) = &mut self.folder {
            folder.register(&names.iter().map(String::as_str).collect::<Vec<_>>())?;
        }
        self.store.cut_back(Some(steps))?;
        folder::remove(&self.root.join(folder::SUMMARY))?;
        self.series.cut_back()?;
        self.time_directories.cut_back(self.series.frames.last().map_or(time, |frame| frame.time))?;
        for table in self.tables.all() {
            if let [length] = reader.list(&length_of(table))[..] {
                table.resume(length as u64)?;
            }
        }
        reader.outcome()
    }

    fn check_span(&self, reader: &mut Reader) -> Result<()> {
        let timing = self.case.control.timing;
        let mut times = [timing.start; 2];
        reader.scalars(TIMES, &mut times);
        let [start, reached] = times.map(|time| Dimension::Time.show(time));
        if times[0] != timing.start {
            Err(refuse(&reader.path, format!("its run had a startTime of {start}; keep that for --restart")))
        } else if times[1] > timing.end {
            Err(refuse(&reader.path, format!("it is at t = {reached}, after endTime; give a later endTime")))
        } else {
            Ok(())
        }
    }
}

fn has_soil_change(reader: &mut Reader) -> bool {
    reader.list(Balance::SOIL_CHANGE).iter().any(|volume| !volume.is_nan())
}
