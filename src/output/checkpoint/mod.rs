//! The `checkpoints` folder: which files it keeps, and when they are forced to the disk.
//!
//! A rename is atomic, so a killed process leaves whole checkpoints without any syncing. Only a power cut can
//! tear one, which its checksum shows. So a checkpoint is synced only now and then, and the last that was is
//! kept until there is another.

mod format;

pub use format::{Draft, Layout, Reader, Writer, is_whole};

use super::folder;
use crate::error::Result;
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The number of recent checkpoints that are kept.
const KEPT: usize = 2;
/// Work that took less than this is not worth the wait for the disk.
const SYNC_INTERVAL: Duration = Duration::from_secs(10);

/// But for `path`, only the root rank uses this.
pub struct Store {
    directory: PathBuf,
    /// Oldest first, as are the files.
    drafts: VecDeque<Draft>,
    files: Vec<PathBuf>,
    durable: Option<PathBuf>,
    synced: Instant,
}

impl Store {
    pub fn new(root: &Path) -> Self {
        let directory = root.join("checkpoints");
        Self { directory, drafts: VecDeque::new(), files: Vec::new(), durable: None, synced: Instant::now() }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Of the checkpoint after so many steps.
    pub fn path(&self, steps: usize) -> PathBuf {
        self.directory.join(format!("step_{steps:09}.checkpoint"))
    }

    /// The steps of the checkpoints on the disk, latest first.
    pub fn found(&self) -> Result<Vec<usize>> {
        let mut steps: Vec<usize> =
            folder::list(&self.directory, steps_of)?.into_iter().map(|found| found.0).collect();
        steps.sort_unstable_by(|one, other| other.cmp(one));
        Ok(steps)
    }

    /// Deletes the checkpoints after step `kept`, or all, and those that a killed run left half written.
    pub fn cut_back(&mut self, kept: Option<usize>) -> Result<()> {
        folder::create_directory(&self.directory)?;
        let halves = folder::list(&self.directory, |name| steps_of(name.strip_suffix(".partial")?))?;
        halves.iter().try_for_each(|(_, path)| folder::remove(path))?;
        for steps in self.found()? {
            if Some(steps) > kept {
                folder::remove(&self.path(steps))?;
            } else {
                self.files.insert(0, self.path(steps));
            }
        }
        self.durable = self.files.last().cloned();
        Ok(())
    }

    /// A draft that waits for a commit may be overtaken, and then never costs a file.
    pub fn add(&mut self, draft: Draft) {
        self.drafts.push_back(draft);
        if self.drafts.len() > KEPT {
            self.drafts.pop_front();
        }
    }

    pub fn cannot_wait(&self) -> bool {
        self.drafts.iter().any(Draft::is_on_disk)
    }

    pub fn is_sync_due(&self) -> bool {
        !self.drafts.is_empty() && self.synced.elapsed() >= SYNC_INTERVAL
    }

    /// Writes the drafts out, and only then deletes older checkpoints.
    pub fn commit(&mut self, durable: bool) -> Result<()> {
        while let Some(draft) = self.drafts.pop_front() {
            let path = draft.path.clone();
            draft.commit(durable)?;
            if durable {
                (self.durable, self.synced) = (Some(path.clone()), Instant::now());
            }
            self.files.push(path);
        }
        let old = self.files.len().saturating_sub(KEPT);
        let mut expired = self.files.extract_if(..old, |path| Some(&*path) != self.durable.as_ref());
        expired.try_for_each(|path| folder::remove(&path))
    }
}

fn steps_of(name: &str) -> Option<usize> {
    folder::parse_index(name.strip_prefix("step_")?.strip_suffix(".checkpoint")?, 9)
}
