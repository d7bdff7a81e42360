//! The tables of results: which columns they have, and how the state of a run becomes their rows.

use super::sampling::{Points, Probes};
use super::table::Table;
use crate::case::Setup;
use crate::parallel::Subdomain;
use crate::solver::Integrator;
use crate::stepping::{Balance, StepReport};
use glam::DVec3;

/// The column that the balance gains, before its last, when a restart changes the water that the soils hold.
pub const SOIL_CHANGE_COLUMN: &str = "soil_change_m3";

#[derive(Clone)]
pub struct Tables {
    balance: Table,
    steps: Table,
    probes: Option<Table>,
    /// The tables that boundaries fill, such as `surface` and `wells`, in the order of their names.
    readings: Vec<Table>,
    lines: Vec<Table>,
}

impl Tables {
    pub fn all(&self) -> impl Iterator<Item = &Table> {
        [&self.balance, &self.steps].into_iter().chain(&self.probes).chain(&self.readings).chain(&self.lines)
    }

    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        let Self { balance, steps, probes, readings, lines } = self;
        [balance, steps].into_iter().chain(probes).chain(readings).chain(lines)
    }
}

/// Interpolates the heads at the probes and along the lines.
pub struct Samplers {
    probes: Probes,
    /// The points of each line, and the means to sample those of all lines at once.
    lines: Vec<Vec<DVec3>>,
    line_points: Points,
}

impl Samplers {
    /// Collective.
    pub fn new(setup: &Setup, domain: &Subdomain) -> Self {
        let lines: Vec<Vec<DVec3>> = setup.control.lines.iter().map(|line| line.item.clone()).collect();
        let located: Vec<_> =
            lines.concat().into_iter().zip(setup.observations.lines.iter().copied()).collect();
        let line_points = Points::new(domain, &located, located.len());
        Self { probes: Probes::new(setup, domain), lines, line_points }
    }
}

/// Adds rows to the tables. Its methods are collective, and every rank gets the same rows.
pub struct Recorder {
    pub tables: Tables,
    samplers: Samplers,
}

impl Recorder {
    /// The tables start with the rows of the integrator's present state.
    pub fn new(setup: &Setup, samplers: Samplers, integrator: &Integrator) -> Self {
        let control = &setup.control;
        let of_probes =
            control.probes.iter().flat_map(|probe| ["_h_m", "_theta"].map(|end| probe.name.clone() + end));
        let of_water_tables = control.water_tables.iter().map(|table| table.name.clone() + "_water_table_m");
        let probe_columns: Vec<String> = of_probes.chain(of_water_tables).collect();
        let line_table =
            |name: &str| Table::new(format!("lines/{name}"), ["x_m", "y_m", "z_m", "h_m", "theta"]);
        let counts = ["nonlinear_iterations", "linear_iterations", "rejected"];
        let tables = Tables {
            balance: balance_table(integrator.balance()),
            steps: Table::new("steps", ["deltaT_s"]).with_counts(counts),
            probes: (!probe_columns.is_empty()).then(|| Table::new("probes", probe_columns)),
            readings: Vec::new(),
            lines: control.lines.iter().map(|line| line_table(&line.name)).collect(),
        };
        let mut recorder = Self { tables, samplers };
        recorder.record_state(integrator, None);
        recorder.record_lines(integrator);
        recorder
    }

    /// Empties the tables, after the integrator has taken the state of a checkpoint.
    pub fn start_again(&mut self, integrator: &Integrator) {
        self.tables.all_mut().for_each(Table::clear);
        self.tables.balance = balance_table(integrator.balance());
    }

    /// Adds the present state to every table but the lines. `step` is the step that led to the state, if any did.
    pub fn record_state(&mut self, integrator: &Integrator, step: Option<StepReport>) {
        let (time, equation, balance) = (integrator.time(), integrator.equation(), integrator.balance());
        let tables = &mut self.tables;
        let volumes = [balance.storage_change].into_iter().chain(balance.inflows.iter().copied());
        tables.balance.push(time, volumes.chain(balance.soil_change).chain([balance.error()]));
        if let Some(step) = step {
            let counts = [step.nonlinear_iterations, step.linear_iterations, step.rejected];
            tables.steps.push(time, [step.size].into_iter().chain(counts.map(|count| count as f64)));
        }
        if let Some(table) = &mut tables.probes {
            table.push(time, self.samplers.probes.sample(equation));
        }
        let readings = equation.readings();
        for reading in &readings {
            if let Err(index) = tables.readings.binary_search_by(|table| table.name().cmp(reading.table)) {
                tables.readings.insert(index, Table::new(reading.table, [""; 0]));
            }
        }
        for table in &mut tables.readings {
            let own = readings.iter().filter(|reading| reading.table == table.name());
            let values: Vec<_> = own.map(|reading| (reading.column.as_str(), reading.value)).collect();
            table.push_named(time, values.into_iter());
        }
    }

    /// Adds a row for each point of each line.
    pub fn record_lines(&mut self, integrator: &Integrator) {
        let mut samples = self.samplers.line_points.sample(integrator.equation()).iter();
        for (table, points) in self.tables.lines.iter_mut().zip(&self.samplers.lines) {
            for (point, sample) in points.iter().zip(&mut samples) {
                table.push(integrator.time(), [point.x, point.y, point.z, sample.head, sample.theta]);
            }
        }
    }
}

fn balance_table(balance: &Balance) -> Table {
    let volumes = ["storage_change"].into_iter().chain(balance.names.iter().map(String::as_str));
    let soil_change = balance.soil_change.map(|_| SOIL_CHANGE_COLUMN.to_owned());
    let columns = volumes.map(|name| format!("{name}_m3")).chain(soil_change).chain(["error_m3".to_owned()]);
    Table::new("balance", columns)
}
