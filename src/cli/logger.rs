//! Log messages on standard error: from rank 0 only, and each warning once.

use log::{Level, LevelFilter, Log, Metadata, Record};
use std::cell::Cell;
use std::collections::BTreeSet;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};

static LOGGER: Logger = Logger { warnings: Mutex::new(BTreeSet::new()) };

thread_local! {
    static IS_SILENT: Cell<bool> = const { Cell::new(false) };
}

struct Logger {
    warnings: Mutex<BTreeSet<String>>,
}

pub fn start() {
    if log::set_logger(&LOGGER).is_ok() {
        log::set_max_level(LevelFilter::Info);
    }
}

/// Turns this thread's messages off, as the ranks other than the root do.
pub fn silence() {
    IS_SILENT.set(true);
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        !IS_SILENT.get() && metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        let is_warning = record.level() == Level::Warn;
        let line = format!("{}{}\n", if is_warning { "warning: " } else { "" }, record.args());
        let is_new = || self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(line.clone());
        if self.enabled(record.metadata()) && (!is_warning || is_new()) {
            let mut out = std::io::stderr();
            // On a terminal the progress bar may be on the present line, so that line is cleared first.
            let clear = if is_warning && out.is_terminal() { "\r\x1b[2K" } else { "" };
            // A closed log must not end the run.
            let _ = out.write_all((clear.to_owned() + &line).as_bytes());
        }
    }

    fn flush(&self) {}
}
