//! Which cells the iteration works on.

use super::reach::Reach;
use super::subsystem::Subsystem;
use crate::stepping::Negligible;

#[derive(Default)]
pub struct Selection {
    /// What may be left out. With `None`, every cell takes part in every update.
    pub negligible: Option<Negligible>,
    /// Whether the system last prepared is the `subsystem`, and not the whole.
    pub is_partial: bool,
    pub subsystem: Subsystem,
    pub reach: Reach,
    /// The number of this rank's cells that the last prediction or update of this step moved.
    pub last_moved: usize,
}

impl Selection {
    pub fn subsystem(&self) -> Option<&Subsystem> {
        self.is_partial.then_some(&self.subsystem)
    }
}
