//! A warning before a run fills a disk, as a `writeInterval` that has lost its unit makes it do.

use super::Control;
use crate::memory::Bytes;
use crate::parallel::Subdomain;

/// More than a year of hourly frames.
const MANY_FRAMES: usize = 10_000;
const MANY_BYTES: u64 = 50_000_000_000;
/// The mesh and the fields of a frame, once they vary from cell to cell; and the least room that a file takes.
const BYTES_PER_CELL: u64 = 110;
const BYTES_PER_FILE: u64 = 4096;
/// The same for the three text files of an OpenFOAM time directory.
const FOAM_BYTES_PER_CELL: u64 = 100;

pub fn warn(control: &Control, domain: &Subdomain, is_foam: bool) {
    let (start, end) = (control.timing.start, control.timing.end);
    // Far from t = 0, rounding can leave a write time where it was.
    let next = |&time: &f64| Some(control.next_write(time)).filter(|&next| time < end && next > time);
    let frames = std::iter::successors(Some(start), next).count();
    let (cells, ranks) = (domain.total_cells as u64, domain.communicator.size() as u64);
    let foam = if is_foam { FOAM_BYTES_PER_CELL * cells + 3 * BYTES_PER_FILE } else { 0 };
    let bytes = frames as u64 * (BYTES_PER_CELL * cells + BYTES_PER_FILE * ranks + foam);
    if frames > MANY_FRAMES || bytes > MANY_BYTES {
        log::warn!(
            "the run will write {frames} frames of {cells} cells, about {} in all; for fewer, give a longer \
             writeInterval (a bare number is seconds) or fewer writeTimes. Probes and the balance are written at \
             every step anyway",
            Bytes(bytes)
        );
    }
}
