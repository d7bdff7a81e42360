//! Taking over a folder of results: afresh, or from a checkpoint. Nothing in it changes before all is checked.

use super::checkpoint::{self, Layout, Reader, Store};
use super::folder::{self, Folder, refuse};
use super::table::Table;
use super::vtk::{Frame, Series};
use super::{Results, Tables, Tally, TimeDirectories};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::flow::Archive;
use crate::quantity::Dimension;
use crate::solver::Integrator;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

/// The names in a checkpoint of the start and present times, and of each frame's time and piece count.
pub const TIMES: &str = "results.times";
pub const FRAMES: &str = "results.frames";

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
    /// of a checkpoint, or its initial state is written.
    pub fn open(
        root: &Path,
        earlier: Earlier,
        case: &'a Case,
        integrator: &mut Integrator,
        started: Instant,
    ) -> Result<Self> {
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
            tally: Tally::new(started),
            committed: Instant::now(),
            saved: (None, Instant::now()),
        };
        let chosen = results.on_root(|results| results.claim(earlier))?;
        match results.communicator.broadcast(chosen.into_iter().collect())[..] {
            [steps] => results.resume(steps, integrator)?,
            _ => {
                results.tables.add_state(integrator, None);
                results.write(integrator)?;
            }
        }
        Ok(results)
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
        let names: Vec<String> = self.tables.all().map(|table| table.name.clone()).collect();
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
            None
        };
        folder.register(&names)?;
        self.folder = Some(folder);
        Ok(chosen)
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

    fn resume(&mut self, steps: usize, integrator: &mut Integrator) -> Result<()> {
        let layout = Rc::clone(&self.layout);
        let mut reader = self.communicator.agree(Reader::open(&layout, &self.store.path(steps)))?;
        let in_span = self.check_span(&mut reader);
        self.communicator.agree(in_span)?;
        let frames = reader.list(FRAMES);
        self.series.frames =
            frames.chunks_exact(2).map(|pair| Frame { time: pair[0], pieces: pair[1] as usize }).collect();
        self.tally.restore(&mut reader, integrator);
        let restored = integrator.restore(&mut reader);
        self.communicator.agree(reader.outcome().and(restored))?;
        self.saved.0 = Some(steps);
        self.on_root(|results| {
            results.store.cut_back(Some(steps))?;
            folder::remove(&results.root.join(folder::SUMMARY))?;
            results.series.cut_back()?;
            let last_frame = results.series.frames.last().map(|frame| frame.time);
            results.time_directories.cut_back(last_frame.unwrap_or(integrator.time()))?;
            for table in results.tables.all() {
                if let [length] = reader.list(&length_of(table))[..] {
                    table.resume(length as u64)?;
                }
            }
            reader.outcome()
        })?;
        log::info!("going on from t = {}, after step {steps}", Dimension::Time.show(integrator.time()));
        // An end time that was moved back to just this checkpoint has no frame yet.
        let time = integrator.time();
        if time == self.case.control.timing.end
            && self.series.frames.last().is_none_or(|frame| frame.time < time)
        {
            self.write_frame(integrator)?;
        }
        Ok(())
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
