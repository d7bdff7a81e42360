//! `system/controlDict.yaml`: the span of the run, and what is written when.

use crate::input::{Date, Entry, Named, Section};
use crate::quantity::{Dimension, Limits};
use crate::solver::Timing;
use glam::{DVec2, DVec3};

const MAX_WRITES: f64 = 1e6;
const MAX_LINE_POINTS: usize = 10_000;
/// Write times closer than this fraction of the time are one: 3 x 0.1 s is not quite 0.3 s.
const SAME_TIME: f64 = 1e-12;

pub struct Control {
    pub timing: Timing,
    pub start_date: Option<Date>,
    pub write_interval: Option<f64>,
    /// In increasing order.
    pub write_times: Vec<f64>,
    /// Seconds of wall-clock time.
    pub checkpoint_interval: f64,
    pub probes: Vec<Named<DVec3>>,
    pub lines: Vec<Named<Vec<DVec3>>>,
    pub water_tables: Vec<Named<DVec2>>,
}

impl Control {
    pub fn read(section: &Section) -> Self {
        let timing = read_timing(section);
        let write_interval = section.key("writeInterval", "Write the fields and lines this often.");
        let write_interval = duration(write_interval);
        if write_interval.is_some_and(|interval| timing.end - timing.start > MAX_WRITES * interval) {
            let message = "this makes over a million write times; give a longer one, with a unit such as h";
            section.reject("writeInterval", message);
        }
        let write_times = section.key("writeTimes", "Write the fields and lines at these times too.");
        let write_times = write_times.list(|time| time.number(Dimension::Time, Limits::Any).required());
        let mut write_times = write_times.optional().unwrap_or_default();
        write_times.sort_by(f64::total_cmp);
        let start_date = section.key("startDate", "The date at t = 0, for tables that hold dates.");
        let checkpoint_interval =
            section.key("checkpointInterval", "The longest wall-clock time between checkpoints.");
        let probes = section.key("probes", "Named points [x, y, z], sampled at every step.");
        let lines = section.key("lines", "Named straight lines, sampled at the write times.");
        let water_tables =
            section.key("waterTables", "Named places [x, y] whose water table is found at every step.");
        Self {
            timing,
            start_date: start_date.date().optional(),
            write_interval,
            write_times,
            checkpoint_interval: checkpoint_interval.number(Dimension::Time, Limits::Above(0.0)).or(600.0),
            probes: read_named(probes, |probe| probe.point().needed()),
            lines: read_named(lines, |line| line.section(read_line).needed()?),
            water_tables: read_named(water_tables, read_plan_position),
        }
    }

    /// The first write time after `time`. The end is the last.
    pub fn next_write(&self, time: f64) -> f64 {
        let Timing { start, end, steady, .. } = self.timing;
        let slack = |time: f64| SAME_TIME * time.abs().max(start.abs());
        let after = time + slack(time);
        let listed = self.write_times.get(self.write_times.partition_point(|&listed| listed <= after));
        let regular = self.write_interval.and_then(|interval| {
            // The quotient may round to either side of a whole number.
            let passed = ((time - start) / interval).floor();
            (0..3).map(|more| start + (passed + f64::from(more)) * interval).find(|&next| next > after)
        });
        let inside = |&next: &f64| !steady && next < end - slack(end);
        listed.copied().into_iter().chain(regular).filter(inside).fold(end, f64::min)
    }
}

fn duration(entry: Entry) -> Option<f64> {
    entry.number(Dimension::Time, Limits::Above(0.0)).optional()
}

fn read_timing(section: &Section) -> Timing {
    let end = section.key("endTime", "When the run ends. Give this or `steady: true`.");
    let steady = section.key("steady", "Find the steady state, and report it as a step of one second.");
    let steady = steady.flag().or(false);
    if !steady && !end.is_given() {
        end.reject("is missing; give the time at which the run ends, such as `8 h`, or `steady: true`");
    }
    let end = end.number(Dimension::Time, Limits::Any).optional().unwrap_or(f64::NAN);
    let start = section.key("startTime", "When the run starts.").number(Dimension::Time, Limits::Any).or(0.0);
    let end = if steady { start + 1.0 } else { end };
    let show = |time| Dimension::Time.show(time);
    if end <= start {
        section.reject("endTime", format!("{} must be after startTime, {}", show(end), show(start)));
    }
    let first_step = duration(section.key("deltaT", "The first step."));
    let min_step = duration(section.key("minDeltaT", "The run fails if a step this short fails."));
    let max_step = duration(section.key("maxDeltaT", "The longest step."));
    let steps = [("minDeltaT", min_step), ("deltaT", first_step), ("maxDeltaT", max_step)];
    for (lower, upper) in [(0, 2), (0, 1), (1, 2)] {
        if let ((name, Some(step)), (limit_name, Some(limit))) = (steps[lower], steps[upper])
            && step > limit
        {
            section.reject(name, format!("{} must not exceed {limit_name}, {}", show(step), show(limit)));
        }
    }
    Timing { start, end, steady, first_step, min_step, max_step }
}

/// Leaves out the entries that are bad.
fn read_named<T>(entry: Entry, read: impl Fn(Entry) -> Option<T>) -> Vec<Named<T>> {
    let all = entry.section_or_empty(|section| section.named(read)).into_iter();
    all.filter_map(|Named { name, place, item }| Some(Named { name, place, item: item? })).collect()
}

fn read_line(section: &Section) -> Option<Vec<DVec3>> {
    let from = section.key("from", "The first point.").point().needed();
    let to = section.key("to", "The last point.").point().needed();
    let points = section.key("points", "The number of evenly spaced points, both ends included.");
    let points = points.count(2..=MAX_LINE_POINTS).or(100);
    let (from, to) = (from?, to?);
    let inner = (0..points - 1).map(|index| from + (to - from) * index as f64 / (points - 1) as f64);
    Some(inner.chain([to]).collect())
}

fn read_plan_position(entry: Entry) -> Option<DVec2> {
    let numbers =
        entry.clone().list(|item| item.number(Dimension::Length, Limits::Any).required()).needed()?;
    if numbers.len() != 2 {
        entry.reject(format!("has {} items; expected [x, y]", numbers.len()));
        return None;
    }
    Some(DVec2::from_slice(&numbers)).filter(|position| position.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::from_text;

    fn write_times(text: &str) -> Vec<f64> {
        let control = from_text(text, Control::read).unwrap();
        let next = |&time: &f64| (time < control.timing.end).then(|| control.next_write(time));
        std::iter::successors(Some(control.timing.start), next).collect()
    }

    #[test]
    fn write_times_merge_and_leave_no_sliver() {
        assert_eq!(write_times("{endTime: 2.1, writeInterval: 0.7}"), [0.0, 0.7, 1.4, 2.1]);
        assert_eq!(
            write_times("{endTime: 0.45, writeInterval: 0.1, writeTimes: [9, 0.3, 0.15, 0]}"),
            [0.0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.45]
        );
        assert_eq!(write_times("{startTime: -3, endTime: 2, writeInterval: 2}"), [-3.0, -1.0, 1.0, 2.0]);
        assert_eq!(write_times("{steady: true, startTime: 5, writeInterval: 0.1}"), [5.0, 6.0]);
    }
}
