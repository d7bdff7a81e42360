//! Which charts each table gives.

use super::axis::rounded;
use super::chart::{Chart, Curve};
use super::columns::Columns;
use glam::DVec3;

/// More profiles than this in one chart could not be told apart.
const MOST_PROFILES: usize = 11;

/// A unit of time: its name and its seconds.
#[derive(Clone, Copy)]
pub struct Clock(&'static str, f64);

impl Clock {
    /// The longest unit of which `seconds` holds a few.
    pub fn suited_to(seconds: f64) -> Self {
        let units = [Self("yr", 365.0 * 86400.0), Self("d", 86400.0), Self("h", 3600.0), Self("min", 60.0)];
        units.into_iter().find(|unit| seconds.abs() >= 3.0 * unit.1).unwrap_or(Self("s", 1.0))
    }

    pub fn show(self, seconds: f64) -> String {
        format!("{} {}", rounded(seconds / self.1, 4), self.0)
    }

    fn chart<'a>(
        self,
        table: &Columns,
        title: &str,
        label: &str,
        columns: impl Iterator<Item = (&'a str, &'a [f64])>,
    ) -> Chart {
        let curve = |(name, values): (&str, &[f64])| Curve {
            name: name.to_owned(),
            points: table.times().iter().zip(values).map(|(time, &value)| [time / self.1, value]).collect(),
        };
        let labels = [format!("time, {}", self.0), label.to_owned()];
        Chart { title: title.to_owned(), labels, curves: columns.map(curve).collect(), ..Chart::default() }
    }

    /// A chart for each of `kinds`: the ending of its columns' headings, its title, and its label.
    fn by_ending(self, table: &Columns, kinds: &[[&str; 3]]) -> Vec<Chart> {
        kinds
            .iter()
            .map(|[ending, title, label]| self.chart(table, title, label, table.ending_in(ending)))
            .collect()
    }
}

pub fn balance(table: &Columns, clock: Clock) -> Vec<Chart> {
    let (error, mut volumes): (Vec<_>, Vec<_>) =
        table.ending_in("_m3").partition(|column| column.0 == "error");
    volumes.retain(|&(name, values)| name == "storage_change" || values.iter().any(|&value| value != 0.0));
    vec![
        clock.chart(table, "Storage change and cumulative inflows", "volume, m³", volumes.into_iter()),
        clock.chart(table, "Storage change less net inflow", "volume, m³", error.into_iter()),
    ]
}

pub fn probes(table: &Columns, clock: Clock) -> Vec<Chart> {
    let kinds = [
        ["_h_m", "Pressure head", "h, m"],
        ["_theta", "Water content", "theta"],
        ["_water_table_m", "Water table", "elevation, m"],
    ];
    clock.by_ending(table, &kinds)
}

pub fn wells(table: &Columns, clock: Clock) -> Vec<Chart> {
    let kinds = [
        ["_drawdown_m", "Drawdown in the well", "drawdown, m"],
        ["_inflow_m3_per_s", "Flow from the well into the ground", "inflow, m³/s"],
    ];
    let mut charts = clock.by_ending(table, &kinds);
    let title = "Drawdown against the logarithm of time";
    let drawdowns = Clock("s", 1.0).chart(table, title, "drawdown, m", table.ending_in("_drawdown_m"));
    charts.push(Chart { logarithmic: [true, false], ..drawdowns });
    charts
}

pub fn surface(table: &Columns, clock: Clock) -> Vec<Chart> {
    let totals = table.ending_in("_m3").filter(|column| !column.0.ends_with("_ponded"));
    vec![
        clock.chart(table, "Cumulative rain, runoff and evaporation", "volume, m³", totals),
        clock.chart(table, "Ponded water", "volume, m³", table.ending_in("_ponded_m3")),
    ]
}

pub fn steps(table: &Columns, clock: Clock) -> Vec<Chart> {
    let named = |heading| table.named(heading).map(|values| (heading, values));
    let sizes = clock.chart(table, "Step size", "deltaT, s", table.ending_in("_s"));
    let work = named("nonlinear_iterations").into_iter().chain(named("rejected"));
    vec![
        Chart { logarithmic: [false, true], ..sizes },
        clock.chart(table, "Nonlinear iterations and rejected attempts", "in a step", work),
        clock.chart(table, "Linear iterations", "in a step", named("linear_iterations").into_iter()),
    ]
}

/// An upright line is drawn against its elevation, and any other against the distance along it.
pub fn profiles(table: &Columns, clock: Clock) -> Vec<Chart> {
    let [Some(x), Some(y), Some(z)] = ["x_m", "y_m", "z_m"].map(|heading| table.named(heading)) else {
        return Vec::new();
    };
    let times = table.times();
    let points = times.iter().take_while(|&&time| time == times[0]).count().max(1);
    let position = |row: usize| DVec3::new(x[row], y[row], z[row]);
    let along = position(points - 1) - position(0);
    let upright = along.z.abs() > along.truncate().length();
    let frames = times.len() / points;
    let shown = frames.min(MOST_PROFILES);
    let note = if shown < frames { format!(", at {shown} of {frames} times") } else { String::new() };
    let chart = |[heading, title, label]: [&str; 3]| {
        let values = table.named(heading)?;
        let point = |row: usize| {
            if upright { [values[row], z[row]] } else { [position(row).distance(position(0)), values[row]] }
        };
        let curve = |index: usize| {
            let first = index * (frames - 1) / (shown - 1).max(1) * points;
            Curve { name: clock.show(times[first]), points: (first..first + points).map(point).collect() }
        };
        Some(Chart {
            title: format!("{title}{note}"),
            labels: if upright { [label, "z, m"] } else { ["distance along the line, m", label] }
                .map(Into::into),
            ordered: true,
            curves: (0..shown).map(curve).collect(),
            ..Chart::default()
        })
    };
    [["h_m", "Pressure head", "h, m"], ["theta", "Water content", "theta"]]
        .into_iter()
        .filter_map(chart)
        .collect()
}
