//! The changes that the first iterations of the last steps made, as guesses for this step's linear solves.
//!
//! Picard's method takes many short steps that differ little. A guess does not alter its iterates; it only
//! spares the linear solver most of its work.

use crate::flow::{Archive, archive_numbers};

/// How many of a step's iterations are remembered.
const ITERATIONS: usize = 3;

pub struct Echoes {
    /// The change of each iteration, over the size of its step.
    rates: [Vec<f64>; ITERATIONS],
    /// How the first of them differed from the step before.
    drift: Vec<f64>,
    last_size: f64,
    guess: Vec<f64>,
}

impl Echoes {
    pub fn new(cells: usize) -> Self {
        let zeros = || vec![0.0; cells];
        Self { rates: std::array::from_fn(|_| zeros()), drift: zeros(), last_size: 0.0, guess: zeros() }
    }

    /// The shape of the change to expect; the linear solver finds its size.
    pub fn guess(&mut self, iteration: usize) -> Option<&[f64]> {
        if iteration > 0 {
            return self.rates.get(iteration).map(Vec::as_slice);
        }
        self.guess
            .iter_mut()
            .zip(self.rates[0].iter().zip(&self.drift))
            .for_each(|(guess, (rate, drift))| *guess = rate + drift);
        Some(&self.guess)
    }

    pub fn record(&mut self, iteration: usize, change: &[f64], size: f64) {
        if iteration == 0 {
            // The first change does not scale simply with the step, so a drift holds only between equal steps.
            let alike = f64::from(u8::from((size - self.last_size).abs() < 1e-3 * size));
            self.drift
                .iter_mut()
                .zip(self.rates[0].iter().zip(change))
                .for_each(|(drift, (old, new))| *drift = alike * (new * size.recip() - old));
            self.last_size = size;
        }
        if let Some(rates) = self.rates.get_mut(iteration) {
            rates.iter_mut().zip(change).for_each(|(rate, change)| *rate = change * size.recip());
        }
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        archive_numbers(archive, "echoStep", [&mut self.last_size]);
        archive.cells("echoDrift", &mut self.drift);
        for (iteration, rates) in self.rates.iter_mut().enumerate() {
            archive.cells(&format!("echo.{iteration}"), rates);
        }
    }
}
