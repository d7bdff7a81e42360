//! Going on from a checkpoint: which one, how the case differs from it, and what is cut back.

use super::Results;
use super::changes::{Changes, Settings};
use super::checkpoint::{self, Reader};
use super::folder::{self, refuse};
use super::table::Table;
use super::vtk::Frame;
use crate::error::{Error, Result};
use crate::flow::Archive;
use crate::quantity::{Dimension, format_rounded};
use crate::solver::{Balance, Integrator};
use std::rc::Rc;

/// The names in a checkpoint of the start and present times, and of each frame's time and piece count.
pub const TIMES: &str = "results.times";
pub const FRAMES: &str = "results.frames";
/// The name in a checkpoint of the case's settings.
pub const SETTINGS: &str = "results.settings";

/// The name in a checkpoint of a table's length in bytes.
pub fn length_of(table: &Table) -> String {
    format!("results.bytes.{}", table.name)
}

impl Results<'_> {
    /// The latest of the checkpoints that is whole, with all the rows that it counts on.
    pub(super) fn choose(&mut self, found: &[usize]) -> Result<usize> {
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
    pub(super) fn resume(&mut self, steps: usize, integrator: &mut Integrator) -> Result<bool> {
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
