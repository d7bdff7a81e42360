//! The counters of a run, which go on across restarts, and `summary.json`.

use crate::archive::Archive;
use crate::error::{Error, Result, exit};
use crate::input::Reader;
use crate::solver::Integrator;
use crate::stepping::StepReport;
use serde_json::{Value as Json, json};
use std::time::Instant;

pub struct Tally {
    pub steps: usize,
    rejected_steps: usize,
    nonlinear_iterations: usize,
    linear_iterations: usize,
    started: Instant,
    setup_seconds: f64,
    pub output_seconds: f64,
    /// After a restart, the time that the earlier processes spent on each entry of [`Self::seconds`].
    earlier_seconds: Vec<f64>,
}

impl Tally {
    /// The time since the process `started` is counted as its setup.
    pub fn new(started: Instant) -> Self {
        Self {
            steps: 0,
            rejected_steps: 0,
            nonlinear_iterations: 0,
            linear_iterations: 0,
            started,
            setup_seconds: started.elapsed().as_secs_f64(),
            output_seconds: 0.0,
            earlier_seconds: Vec::new(),
        }
    }

    pub fn count(&mut self, step: StepReport) {
        self.steps += 1;
        self.count_work(step);
    }

    /// Counts the iterations and rejections of a step, but not the step itself, which may have failed.
    pub fn count_work(&mut self, step: StepReport) {
        self.rejected_steps += step.rejected;
        self.nonlinear_iterations += step.nonlinear_iterations;
        self.linear_iterations += step.linear_iterations;
    }

    /// The wall-clock time, then that of each phase.
    fn seconds(&self, integrator: &Integrator) -> Vec<(&'static str, f64)> {
        let mut all = vec![("wall", self.started.elapsed().as_secs_f64()), ("setup", self.setup_seconds)];
        all.extend(integrator.phase_seconds());
        all.push(("output", self.output_seconds));
        all.iter_mut().zip(&self.earlier_seconds).for_each(|((_, seconds), earlier)| *seconds += earlier);
        all
    }

    fn archive_counts(&mut self, archive: &mut dyn Archive) {
        let counts = [
            &mut self.steps,
            &mut self.rejected_steps,
            &mut self.nonlinear_iterations,
            &mut self.linear_iterations,
        ];
        let mut numbers = counts.each_ref().map(|count| **count as f64);
        archive.scalars("results.counts", &mut numbers);
        counts.into_iter().zip(numbers).for_each(|(count, number)| *count = number as usize);
    }

    pub fn save(&mut self, archive: &mut dyn Archive, integrator: &Integrator) {
        self.archive_counts(archive);
        for (phase, seconds) in self.seconds(integrator) {
            archive.scalars(&format!("results.seconds.{phase}"), &mut [seconds]);
        }
    }

    pub fn restore(&mut self, archive: &mut dyn Archive, integrator: &Integrator) {
        self.archive_counts(archive);
        for (phase, _) in self.seconds(integrator) {
            let mut earlier = [0.0];
            archive.scalars(&format!("results.seconds.{phase}"), &mut earlier);
            self.earlier_seconds.extend(earlier);
        }
    }

    pub fn summary(&self, reader: &Reader, integrator: &Integrator, outcome: &Result<()>) -> Json {
        let domain = integrator.equation().domain();
        let mut seconds = self.seconds(integrator).into_iter();
        let wall_seconds = seconds.next().map(|(_, seconds)| seconds);
        let phases: Json = seconds.collect();
        let activity = integrator.activity();
        let percent = |cells: f64| (activity.all > 0.0).then(|| 100.0 * (cells / activity.all));
        let mut summary = json!({
            "status": match outcome.as_ref().map_err(Error::exit_status) {
                Ok(()) => "finished",
                Err(exit::NOT_CONVERGED) => "notConverged",
                Err(exit::STOPPED) => "stopped",
                Err(_) => "failed",
            },
            "message": outcome.as_ref().err().map(ToString::to_string),
            "version": env!("CARGO_PKG_VERSION"),
            "ranks": domain.communicator.processes(),
            "threads": domain.communicator.threads(),
            "cells": domain.total_cells,
            "time": integrator.time(),
            "steps": self.steps,
            "rejectedSteps": self.rejected_steps,
            "nonlinearIterations": self.nonlinear_iterations,
            "linearIterations": self.linear_iterations,
            "solvedCellsPercent": percent(activity.solved),
            "movedCellsPercent": percent(activity.moved),
            "linearBackend": integrator.linear_backend(),
            "massBalanceErrorPercent": integrator.balance().error_percent(),
            "wallSeconds": wall_seconds,
            "phaseSeconds": phases,
        });
        summary["settings"] = reader.settings_json();
        summary
    }
}
