//! A time series, with its exact mean over any interval.

/// What a table gives between its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// A value holds from its row's time on.
    Step,
    Linear,
}

/// The stretch from one row to the next.
#[derive(Debug)]
struct Segment {
    start: f64,
    first: f64,
    last: f64,
    duration: f64,
    /// The integral from the table's start to this segment's.
    before: f64,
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
}

/// A piecewise linear function of time. Unless it repeats, it keeps its end values outside its rows.
///
/// A row's time in a later cycle is always computed as `start + cycle * period`, and times are compared with
/// that sum and never reduced by the period. So a step that ends on a jump finds itself exactly there.
#[derive(Debug)]
pub struct Table {
    segments: Vec<Segment>,
    /// Zero if the table does not repeat.
    period: f64,
    cycle_integral: f64,
    jumps: Vec<f64>,
    kinks: Vec<f64>,
}

impl Table {
    /// `rows` are (time, value): at least one, with rising times that span no more than `repeat`.
    pub fn new(rows: &[(f64, f64)], interpolation: Interpolation, repeat: Option<f64>) -> Self {
        let (origin, first_value) = rows[0];
        let mut segments = Vec::with_capacity(rows.len() + 1);
        let mut before = 0.0;
        let mut push = |(start, first): (f64, f64), (end, next): (f64, f64)| {
            let last = if interpolation == Interpolation::Step { first } else { next };
            let segment = Segment { start, first, last, duration: end - start, before };
            before += segment.integral();
            segments.push(segment);
        };
        let flat = |time: f64| 1.0 + time.abs();
        if repeat.is_none() {
            push((origin - flat(origin), first_value), rows[0]);
        }
        rows.windows(2).for_each(|pair| push(pair[0], pair[1]));
        let (end, last_value) = rows[rows.len() - 1];
        match repeat {
            None => push((end, last_value), (end + flat(end), last_value)),
            // The last row already closes the cycle.
            Some(period) if end - origin >= period * (1.0 - Self::SLACK) => {}
            Some(period) => push((end, last_value), (origin + period, first_value)),
        }
        let starts = |differ: fn(&Segment, &Segment) -> bool| {
            let previous = segments.iter().cycle().skip(segments.len() - 1);
            let pairs = previous.zip(&segments).skip(usize::from(repeat.is_none()));
            pairs.filter(|(previous, next)| differ(previous, next)).map(|(_, next)| next.start).collect()
        };
        let jumps = starts(|previous, next| previous.last != next.first);
        let kinks = starts(|a, b| (a.slope() - b.slope()).abs() > Self::SLACK * a.slope().abs());
        Self { segments, period: repeat.unwrap_or(0.0), cycle_integral: before, jumps, kinks }
    }

    /// The relative difference that is put down to rounding, in spans of time and in slopes.
    pub const SLACK: f64 = 1e-12;

    /// The cycle that holds `time`, where `reached` says whether a row's time counts as passed.
    fn cycle(&self, time: f64, reached: impl Fn(f64) -> bool) -> f64 {
        if self.period == 0.0 {
            return 0.0;
        }
        let origin = self.segments[0].start;
        let guess = ((time - origin) / self.period).floor();
        let cycle = [guess + 1.0, guess].into_iter().find(|cycle| reached(origin + cycle * self.period));
        cycle.unwrap_or(guess - 1.0).max(0.0)
    }

    /// The cycle, the segment and the time since its start, just `after` or just before `time`.
    fn locate(&self, time: f64, after: bool) -> (f64, usize, f64) {
        let reached = |start: f64| start < time || (after && start == time);
        let cycle = self.cycle(time, reached);
        let shift = cycle * self.period;
        let index = self.segments.partition_point(|segment| reached(segment.start + shift)).saturating_sub(1);
        (cycle, index, time - (self.segments[index].start + shift))
    }

    /// The value just before `time`.
    pub(super) fn before(&self, time: f64) -> f64 {
        let (_, index, elapsed) = self.locate(time, false);
        self.segments[index].value(elapsed)
    }

    pub(super) fn mean(&self, from: f64, to: f64) -> f64 {
        let (first_cycle, first, head) = self.locate(from, true);
        let (last_cycle, last, tail) = self.locate(to, false);
        let (opening, closing) = (&self.segments[first], &self.segments[last]);
        if to <= from || (first_cycle, first) == (last_cycle, last) {
            return opening.value(head + 0.5 * (to - from));
        }
        // The two ends are integrated on their own, so that a short step loses no digits to the long sums.
        let rest = (opening.duration - head).max(0.0);
        let ends = rest * opening.value(head + 0.5 * rest) + tail * closing.value(0.5 * tail);
        let passed = opening.before + opening.integral();
        let between = match last_cycle - first_cycle {
            0.0 => closing.before - passed,
            cycles => (self.cycle_integral - passed) + (cycles - 1.0) * self.cycle_integral + closing.before,
        };
        (ends + between) / (to - from)
    }

    fn next(&self, times: &[f64], time: f64) -> Option<f64> {
        let cycle = self.cycle(time, |start| start <= time);
        [cycle, cycle + 1.0].into_iter().find_map(|cycle| {
            let shift = cycle * self.period;
            times.get(times.partition_point(|start| start + shift <= time)).map(|start| start + shift)
        })
    }

    pub(super) fn next_jump(&self, time: f64) -> Option<f64> {
        self.next(&self.jumps, time)
    }

    pub(super) fn next_kink(&self, time: f64) -> Option<f64> {
        self.next(&self.kinks, time)
    }
}
