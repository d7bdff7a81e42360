//! A run in the background, which does not outlive its test.

use crate::common::Outcome;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

pub struct Running(Option<Child>);

impl Running {
    pub fn start(mut command: Command) -> Self {
        Self(Some(command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    /// Waits for a line of standard error that has `words`. `None` if the run ends without one.
    pub fn line_with(&mut self, words: &str) -> Option<String> {
        let stderr = self.0.as_mut()?.stderr.as_mut()?;
        BufReader::new(stderr).lines().map(Result::unwrap).find(|line| line.contains(words))
    }

    pub fn signal(&mut self, name: &str) -> Option<Outcome> {
        let child = self.0.take()?;
        Command::new("sh").args(["-c", &format!("kill -s {name} {}", child.id())]).status().ok()?;
        Some(child.wait_with_output().ok()?.into())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.signal("TERM");
    }
}
