//! What stops a run early: a signal, or the end of the wall-clock time that it was given.

use crate::error::{Error, Result};
use signal_hook::consts;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

const SIGNALS: &[(i32, &str)] = &[
    (consts::SIGTERM, "SIGTERM"),
    (consts::SIGINT, "SIGINT"),
    #[cfg(unix)]
    (consts::SIGUSR1, "SIGUSR1"),
];

/// Causes are numbered, so that ranks can agree on one: 0 is none, 1 the clock, and the signals follow.
pub struct Interruption {
    signal: Arc<AtomicUsize>,
    started: Instant,
    max_wall_time: Option<f64>,
}

impl Interruption {
    /// From now on, the signals no longer end the process.
    pub fn watch(started: Instant, max_wall_time: Option<f64>) -> Result<Self> {
        let signal = Arc::default();
        for (&(number, name), cause) in SIGNALS.iter().zip(2..) {
            signal_hook::flag::register_usize(number, Arc::clone(&signal), cause)
                .map_err(|error| Error::Library { library: name, message: error.to_string() })?;
        }
        Ok(Self { signal, started, max_wall_time })
    }

    /// Why this rank would stop now.
    pub fn cause(&self) -> usize {
        let is_late = self.max_wall_time.is_some_and(|limit| self.started.elapsed().as_secs_f64() >= limit);
        self.signal.load(Ordering::Relaxed).max(usize::from(is_late))
    }

    /// Fails if there is a cause.
    pub fn check(cause: usize, time: f64) -> Result<()> {
        let cause = match cause {
            0 => return Ok(()),
            1 => "--max-wall-time",
            _ => SIGNALS[cause - 2].1,
        };
        Err(Error::Stopped { time, cause: cause.into() })
    }
}
