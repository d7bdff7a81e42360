//! The tables of `postProcessing`: their columns, and a row of each. Only the root rank keeps rows.

use super::sampling::{Points, Probes};
use super::table::Table;
use crate::case::Case;
use crate::error::Result;
use crate::flow::Reading;
use crate::solver::{Integrator, StepReport};
use glam::DVec3;
use std::path::Path;

/// The column that `balance.csv` gains, before its last, when a restart changes the water that the soils hold.
const SOIL_CHANGE: &str = "soil_change_m3";

pub struct Tables {
    balance: Table,
    /// As it is without that column, and with no rows.
    plain_balance: Table,
    steps: Table,
    probes: Option<(Table, Probes)>,
    /// Each with the stem that its boundaries' readings name.
    readings: Vec<(Table, &'static str)>,
    lines: Vec<(Table, Vec<DVec3>)>,
    line_points: Points,
    is_root: bool,
}

impl Tables {
    /// Collective.
    pub fn new(root: &Path, case: &Case, integrator: &Integrator) -> Self {
        let (control, equation) = (&case.control, integrator.equation());
        let names = integrator.balance().names.iter().map(String::as_str);
        let balance =
            ["storage_change"].into_iter().chain(names).chain(["error"]).map(|name| format!("{name}_m3"));

        let heads =
            control.probes.iter().flat_map(|probe| ["_h_m", "_theta"].map(|end| probe.name.clone() + end));
        let levels = control.water_tables.iter().map(|table| table.name.clone() + "_water_table_m");
        let probes: Vec<String> = heads.chain(levels).collect();

        let all = equation.readings();
        let mut stems: Vec<&str> = all.iter().map(|reading| reading.table).collect();
        stems.sort_unstable();
        stems.dedup();
        let readings =
            |stem| (Table::new(root, stem, of_table(&all, stem).map(|reading| &reading.column)), stem);

        let lines = control.lines.iter().map(|line| {
            let columns = ["x_m", "y_m", "z_m", "h_m", "theta"];
            (Table::new(root, &format!("lines/{}", line.name), columns), line.item.clone())
        });
        let line_points = control.lines.iter().flat_map(|line| line.item.iter().copied());
        let line_points: Vec<_> = line_points.zip(case.observations.lines.iter().copied()).collect();
        let plain_balance = Table::new(root, "balance", balance);
        Self {
            balance: plain_balance.clone(),
            plain_balance,
            steps: Table::new(
                root,
                "steps",
                ["deltaT_s", "nonlinear_iterations", "linear_iterations", "rejected"],
            ),
            probes: (!probes.is_empty())
                .then(|| (Table::new(root, "probes", &probes), Probes::new(case, &equation.domain))),
            readings: stems.into_iter().map(readings).collect(),
            lines: lines.collect(),
            line_points: Points::new(&equation.domain, &line_points, line_points.len()),
            is_root: equation.domain.communicator.is_root(),
        }
    }

    pub fn all(&mut self) -> impl Iterator<Item = &mut Table> {
        let probes = self.probes.iter_mut().map(|(table, _)| table);
        let readings = self.readings.iter_mut().map(|(table, _)| table);
        let lines = self.lines.iter_mut().map(|(table, _)| table);
        [&mut self.balance, &mut self.steps].into_iter().chain(probes).chain(readings).chain(lines)
    }

    /// Makes the balance's columns those of a checkpoint, whatever its file has gained since.
    pub fn match_checkpoint(&mut self, has_soil_change: bool) {
        self.balance = self.plain_balance.clone();
        if has_soil_change {
            self.balance.widen_header(SOIL_CHANGE);
        } else {
            self.balance.undo_widening(SOIL_CHANGE);
        }
    }

    pub fn add_soil_change_column(&mut self) -> Result<()> {
        self.balance.widen(SOIL_CHANGE)
    }

    /// Adds the rows of the present state, which `step` led to unless it is the first. Collective.
    pub fn add_state(&mut self, integrator: &Integrator, step: Option<StepReport>) {
        let (time, equation, balance) = (integrator.time(), integrator.equation(), integrator.balance());
        let readings = if self.readings.is_empty() { Vec::new() } else { equation.readings() };
        let probes = self.probes.as_mut().map(|(table, probes)| (table, probes.sample(equation)));
        if !self.is_root {
            return;
        }
        let volumes = [balance.storage_change].into_iter().chain(balance.inflows.iter().copied());
        self.balance.push(time, volumes.chain(balance.soil_change).chain([balance.error()]), &[]);
        if let Some(step) = step {
            self.steps.push(
                time,
                [step.size],
                &[step.nonlinear_iterations, step.linear_iterations, step.rejected],
            );
        }
        if let Some((table, values)) = probes {
            table.push(time, values, &[]);
        }
        for (table, stem) in &mut self.readings {
            table.push(time, of_table(&readings, stem).map(|reading| reading.value), &[]);
        }
    }

    /// Collective.
    pub fn add_lines(&mut self, integrator: &Integrator) {
        let mut samples = self.line_points.sample(integrator.equation()).iter();
        if self.is_root {
            for (table, points) in &mut self.lines {
                for (point, sample) in points.iter().zip(&mut samples) {
                    table.push(integrator.time(), point.to_array().into_iter().chain(*sample), &[]);
                }
            }
        }
    }
}

fn of_table<'a>(readings: &'a [Reading], stem: &'a str) -> impl Iterator<Item = &'a Reading> {
    readings.iter().filter(move |reading| reading.table == stem)
}
