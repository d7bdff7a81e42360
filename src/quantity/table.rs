//! A time series, with its exact mean over any interval.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// What a table gives between its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// A value holds from its row's time on.
    Step,
    Linear,
}

/// The integral is stored at every so many rows, and summed between them, to keep long tables small.
const ROWS_PER_SUM: usize = 16;

/// The stretch from one row to the next.
struct Segment {
    first: f64,
    last: f64,
    duration: f64,
}

impl Segment {
    fn value(&self, elapsed: f64) -> f64 {
        self.first + (self.last - self.first) * (elapsed / self.duration).clamp(0.0, 1.0)
    }

    fn slope(&self) -> f64 {
        (self.last - self.first) / self.duration
    }

    fn integral(&self) -> f64 {
        0.5 * (self.first + self.last) * self.duration
    }

    fn jumps_to(&self, next: &Self) -> bool {
        self.last != next.first
    }

    fn bends_to(&self, next: &Self) -> bool {
        (self.slope() - next.slope()).abs() > Table::SLACK * self.slope().abs()
    }
}

/// A piecewise linear function of time. Unless it repeats, it keeps its end values outside its rows.
///
/// A row's time in a later cycle is always computed as `start + cycle * period`, and times are compared with
/// that sum and never reduced by the period. So a step that ends on a jump finds itself exactly there.
#[derive(Debug)]
pub struct Table {
    /// The times of the rows at which the function changes. The last row only ends the segment before it.
    times: Vec<f64>,
    values: Vec<f64>,
    interpolation: Interpolation,
    /// Zero if the table does not repeat.
    period: f64,
    /// The integral from the first row to every [`ROWS_PER_SUM`]th.
    sums: Vec<f64>,
    /// The segment that was last searched for. The next is most often the same, and then needs no search.
    last_found: AtomicUsize,
}

impl Table {
    /// There is at least one row, and the times rise and span no more than `repeat`.
    pub fn new(
        mut times: Vec<f64>,
        mut values: Vec<f64>,
        interpolation: Interpolation,
        repeat: Option<f64>,
    ) -> Self {
        let (origin, end) = (times[0], times[times.len() - 1]);
        let flat = |time: f64| 1.0 + time.abs();
        match repeat {
            None => {
                times.insert(0, origin - flat(origin));
                values.insert(0, values[0]);
                times.push(end + flat(end));
                values.push(values[values.len() - 1]);
            }
            // The last row already closes the cycle.
            Some(period) if end - origin >= period * (1.0 - Self::SLACK) => {}
            Some(period) => {
                times.push(origin + period);
                values.push(values[0]);
            }
        }
        let mut table = Self {
            times,
            values,
            interpolation,
            period: repeat.unwrap_or(0.0),
            sums: vec![0.0],
            last_found: AtomicUsize::new(0),
        };
        table.drop_rows_that_change_nothing();
        let mut sum = 0.0;
        for index in 0..table.segment_count() {
            sum += table.segment(index).integral();
            if (index + 1) % ROWS_PER_SUM == 0 {
                table.sums.push(sum);
            }
        }
        table
    }

    /// Drops the rows at which nothing changes. Every inner row that is left is a jump of a step table, or a kink of
    /// a linear one.
    fn drop_rows_that_change_nothing(&mut self) {
        let (mut kept, mut previous) = (1, self.segment(0));
        for index in 1..self.times.len() {
            let next = (index < self.segment_count()).then(|| self.segment(index));
            if next.as_ref().is_none_or(|next| previous.jumps_to(next) || previous.bends_to(next)) {
                (self.times[kept], self.values[kept]) = (self.times[index], self.values[index]);
                kept += 1;
                previous = next.unwrap_or(previous);
            }
        }
        for column in [&mut self.times, &mut self.values] {
            column.truncate(kept);
            column.shrink_to_fit();
        }
    }

    fn segment_count(&self) -> usize {
        self.times.len() - 1
    }

    fn segment(&self, index: usize) -> Segment {
        let (start, first) = (self.times[index], self.values[index]);
        let last = if self.interpolation == Interpolation::Step { first } else { self.values[index + 1] };
        Segment { first, last, duration: self.times[index + 1] - start }
    }

    /// The integral from the first row to the row `index`.
    fn integral_to(&self, index: usize) -> f64 {
        let rest = index - index % ROWS_PER_SUM..index;
        rest.fold(self.sums[index / ROWS_PER_SUM], |sum, index| sum + self.segment(index).integral())
    }

    /// The least and the greatest value.
    pub fn range(&self) -> (f64, f64) {
        let widen = |(least, most): (f64, f64), &value: &f64| (least.min(value), most.max(value));
        self.values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
    }

    /// The relative difference that is put down to rounding, in spans of time and in slopes.
    pub const SLACK: f64 = 1e-12;

    /// The cycle that holds `time`, where `reached` says whether a row's time counts as passed.
    fn cycle(&self, time: f64, reached: impl Fn(f64) -> bool) -> f64 {
        if self.period == 0.0 {
            return 0.0;
        }
        let origin = self.times[0];
        let guess = ((time - origin) / self.period).floor();
        let cycle = [guess + 1.0, guess].into_iter().find(|cycle| reached(origin + cycle * self.period));
        cycle.unwrap_or(guess - 1.0).max(0.0)
    }

    /// The cycle, the segment and the time since its start, just `after` or just before `time`.
    fn locate(&self, time: f64, after: bool) -> (f64, usize, f64) {
        let reached = |start: f64| start < time || (after && start == time);
        let cycle = self.cycle(time, reached);
        let shift = cycle * self.period;
        let starts = &self.times[..self.segment_count()];
        let has_begun = |segment: usize| starts.get(segment).is_some_and(|start| reached(start + shift));
        let mut index = self.last_found.load(Relaxed);
        if !has_begun(index) || has_begun(index + 1) {
            index = starts.partition_point(|start| reached(start + shift)).saturating_sub(1);
            self.last_found.store(index, Relaxed);
        }
        (cycle, index, time - (starts[index] + shift))
    }

    /// The value just before `time`.
    pub(super) fn before(&self, time: f64) -> f64 {
        let (_, index, elapsed) = self.locate(time, false);
        self.segment(index).value(elapsed)
    }

    pub fn mean(&self, from: f64, to: f64) -> f64 {
        let (first_cycle, first, head) = self.locate(from, true);
        let (last_cycle, last, tail) = self.locate(to, false);
        let (opening, closing) = (self.segment(first), self.segment(last));
        if to <= from || (first_cycle, first) == (last_cycle, last) {
            return opening.value(head + 0.5 * (to - from));
        }
        // The two ends are integrated on their own, so that a short step loses no digits to the long sums.
        let rest = (opening.duration - head).max(0.0);
        let ends = rest * opening.value(head + 0.5 * rest) + tail * closing.value(0.5 * tail);
        let (passed, reached) = (self.integral_to(first + 1), self.integral_to(last));
        let between = match last_cycle - first_cycle {
            0.0 => reached - passed,
            cycles => {
                let whole_cycle = self.integral_to(self.segment_count());
                (whole_cycle - passed) + (cycles - 1.0) * whole_cycle + reached
            }
        };
        (ends + between) / (to - from)
    }

    /// The first time after `time` at which one segment `differs` from the next. Within a cycle, segments differ
    /// either at every row or at none, as `at_every_row` says. The join between two cycles is tested on its own.
    fn next(
        &self,
        time: f64,
        at_every_row: Interpolation,
        differs: fn(&Segment, &Segment) -> bool,
    ) -> Option<f64> {
        let (cycle, index, _) = self.locate(time, true);
        let last = self.segment_count() - 1;
        let start_of = |index: usize, cycle: f64| self.times[index] + cycle * self.period;
        let inner_rows_differ = last > 0 && self.interpolation == at_every_row;
        let seam_differs = self.period > 0.0 && differs(&self.segment(last), &self.segment(0));
        if inner_rows_differ && index < last {
            Some(start_of(index + 1, cycle))
        } else if seam_differs {
            Some(start_of(0, cycle + 1.0))
        } else {
            (inner_rows_differ && self.period > 0.0).then(|| start_of(1, cycle + 1.0))
        }
    }

    pub(super) fn next_jump(&self, time: f64) -> Option<f64> {
        self.next(time, Interpolation::Step, Segment::jumps_to)
    }

    pub(super) fn next_kink(&self, time: f64) -> Option<f64> {
        self.next(time, Interpolation::Linear, Segment::bends_to)
    }
}
