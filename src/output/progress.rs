//! How far a run has come: a bar on a terminal, and plain lines in a log.

use crate::solver::SteadyProgress;
use indicatif::{ProgressBar, ProgressStyle};
use std::io::IsTerminal;
use std::time::{Duration, Instant};

const BAR_INTERVAL: Duration = Duration::from_millis(100);
/// Lines come at first this often, then more seldom as the run goes on.
const LINE_INTERVALS: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(60));
const BAR_LENGTH: f64 = 1000.0;

pub struct Progress {
    /// The simulated times at which this process began, and will end.
    span: (f64, f64),
    start_time: f64,
    began: Instant,
    next_report: Duration,
    on_terminal: bool,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// For a run from `start_time` to `end` that is now at `time`.
    pub fn new(start_time: f64, time: f64, end: f64) -> Self {
        // Only the root rank logs.
        let on_terminal = log::log_enabled!(log::Level::Info)
            && std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        let next_report = if on_terminal { BAR_INTERVAL } else { LINE_INTERVALS.0 };
        Self { span: (time, end), start_time, began: Instant::now(), next_report, on_terminal, bar: None }
    }

    pub fn update(&mut self, time: f64, step_size: f64, steps: usize) {
        let elapsed = self.began.elapsed();
        if elapsed < self.next_report {
            return;
        }
        let (first, end) = self.span;
        let done = (time - self.start_time) / (end - self.start_time);
        let left = elapsed.as_secs_f64() * (end - time) / (time - first);
        let [time, step_size, left] = [time, step_size, left].map(Self::show);
        let state = format!(
            "{:3.0}%  t = {time}, step {steps}, deltaT = {step_size}, about {left} left",
            100.0 * done
        );
        self.report(elapsed, done, state);
    }

    pub fn update_steady(&mut self, search: SteadyProgress) {
        let elapsed = self.began.elapsed();
        if elapsed < self.next_report {
            return;
        }
        let (stage, done, state) = match search {
            SteadyProgress::PseudoTime { stage, step, unsteady } => {
                let (step, percent) = (Self::show(step), 100.0 * unsteady);
                (
                    stage,
                    1.0 - unsteady,
                    format!("a pseudo-step of {step}; storage is {percent:.2}% of the flow"),
                )
            }
            SteadyProgress::Leak { stage, leak, done } => {
                (stage, done, format!("kr is kept above {leak:.1e}"))
            }
        };
        self.report(elapsed, done, format!("seeking the steady state, stage {stage}: {state}"));
    }

    /// Shows the `state` of a run of which the share `done` is done.
    fn report(&mut self, elapsed: Duration, done: f64, state: String) {
        if self.on_terminal {
            let style = || {
                ProgressStyle::with_template("{bar:20} {wide_msg}").unwrap_or(ProgressStyle::default_bar())
            };
            let bar = self.bar.get_or_insert_with(|| ProgressBar::new(BAR_LENGTH as u64).with_style(style()));
            bar.set_message(state);
            bar.set_position((BAR_LENGTH * done) as u64);
            self.next_report = elapsed + BAR_INTERVAL;
        } else {
            log::info!("{state}");
            self.next_report = elapsed + (elapsed / 4).clamp(LINE_INTERVALS.0, LINE_INTERVALS.1);
        }
    }

    /// A time to three digits, in a unit that suits it.
    pub fn show(seconds: f64) -> String {
        let units = [("d", 86_400.0), ("h", 3600.0), ("min", 60.0)];
        let (unit, size) =
            units.into_iter().find(|(_, size)| seconds.abs() >= 2.0 * size).unwrap_or(("s", 1.0));
        let value = seconds / size;
        match value.abs() {
            0.0 => "0 s".into(),
            0.001..1e6 => format!("{value:.*} {unit}", (2.0 - value.abs().log10().floor()).max(0.0) as usize),
            _ => format!("{value:.2e} {unit}"),
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
