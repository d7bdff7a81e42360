//! `vadose exact srivastava-yeh` and `vadose exact cavalcante-zornberg`.

use super::flags::{
    Checks, allow_negative, any, fraction, given_or_spread, not_negative, positive, unsaturated_head,
};
use super::table::Table;
use crate::error::{Error, Result};
use crate::exact::{CavalcanteZornberg, Layer, SrivastavaYeh};
use crate::quantity::Dimension::{Length, PerLength, Time, Velocity};

#[derive(clap::Args)]
#[command(mut_args = allow_negative)]
pub struct LayeredFlags {
    /// Thickness of each layer, from the bottom up
    #[arg(long, value_parser = positive(Length), value_delimiter = ',', default_value = "1 m")]
    thickness: Vec<f64>,
    /// Saturated conductivity of each layer, from the bottom up
    #[arg(long, value_parser = positive(Velocity), value_delimiter = ',', default_value = "1 cm/h")]
    ks: Vec<f64>,
    /// Residual water content
    #[arg(long, value_parser = fraction(), default_value = "0.06")]
    theta_r: f64,
    /// Saturated water content
    #[arg(long, value_parser = fraction(), default_value = "0.4")]
    theta_s: f64,
    /// Effective saturation and relative conductivity are exp(alpha h)
    #[arg(long, value_parser = positive(PerLength), default_value = "10 1/m")]
    alpha: f64,
    /// Head held at the bottom
    #[arg(long, value_parser = unsaturated_head(), default_value = "0 m")]
    bottom_head: f64,
    /// Inflow of the initial steady state
    #[arg(long, value_parser = any(Velocity), default_value = "0.1 cm/h")]
    initial_inflow: f64,
    /// Inflow from time zero on
    #[arg(long, value_parser = any(Velocity), default_value = "0.9 cm/h")]
    inflow: f64,
    /// Heights above the bottom [default: eleven, evenly spaced]
    #[arg(long, value_parser = any(Length), value_delimiter = ',')]
    z: Vec<f64>,
    /// Times
    #[arg(long, value_parser = not_negative(Time), value_delimiter = ',', default_value = "0,1h,3h,5h,10h,15h,20h,30h,50h,75h,100h")]
    times: Vec<f64>,
}

impl LayeredFlags {
    pub fn table(&self) -> Result<Table> {
        let mut checks = Checks::default();
        let column = SrivastavaYeh {
            soil: checks.gardner(self.theta_r, self.theta_s, self.alpha),
            layers: self
                .thickness
                .iter()
                .zip(&self.ks)
                .map(|(&thickness, &ks)| Layer { thickness, ks })
                .collect(),
            bottom_head: self.bottom_head,
            initial_inflow: self.initial_inflow,
            inflow: self.inflow,
        };
        let message =
            format!("give one value for each layer of --thickness, which has {}", self.thickness.len());
        checks.require(self.ks.len() == self.thickness.len(), "--ks", message);
        checks.within("--z", &self.z, self.thickness.iter().sum(), "the height of the column");
        for (flag, inflow) in [("--initial-inflow", self.initial_inflow), ("--inflow", self.inflow)] {
            let (effect, cure) = if inflow > 0.0 { ("saturate", "less") } else { ("dry out", "more") };
            let message =
                format!("{inflow:e} m/s would {effect} the column, where the solution fails; give {cure}");
            checks.require(column.can_carry(inflow), flag, message);
        }
        checks.finish()?;

        let mut table = Table::new(&["time_s", "z_m", "h_m", "theta", "downward_flux_m_per_s"]);
        for &time in &self.times {
            for z in given_or_spread(&self.z, column.height()) {
                let [saturation, flux] = column.at(z, time).ok_or_else(|| Error::NotConverged {
                    time,
                    reason: format!(
                        "the front is too sharp to invert at z = {z} m; take a smaller alpha or height"
                    ),
                })?;
                table.push(&[time, z, column.soil.head(saturation), column.soil.theta(saturation), flux]);
            }
        }
        Ok(table)
    }
}

#[derive(clap::Args)]
#[command(mut_args = allow_negative)]
pub struct DeepFlags {
    /// Saturated conductivity
    #[arg(long, value_parser = positive(Velocity), default_value = "8.2e-7 m/s")]
    ks: f64,
    /// Residual water content
    #[arg(long, value_parser = fraction(), default_value = "0.04")]
    theta_r: f64,
    /// Saturated water content
    #[arg(long, value_parser = fraction(), default_value = "0.41")]
    theta_s: f64,
    /// Effective saturation and relative conductivity are exp(alpha h)
    #[arg(long, value_parser = positive(PerLength), default_value = "0.2943 1/m")]
    alpha: f64,
    /// Water content at time zero
    #[arg(long, value_parser = fraction(), default_value = "0.13")]
    initial_theta: f64,
    /// Darcy flux into the surface
    #[arg(long, value_parser = not_negative(Velocity), default_value = "4.88e-7 m/s")]
    inflow: f64,
    /// Depths below the surface
    #[arg(long, value_parser = not_negative(Length), value_delimiter = ',', default_value = "0,0.05,0.1,0.15,0.2,0.25,0.3,0.35,0.4,0.45,0.5")]
    depths: Vec<f64>,
    /// Times
    #[arg(long, value_parser = not_negative(Time), value_delimiter = ',', default_value = "4h,14h,24h")]
    times: Vec<f64>,
}

impl DeepFlags {
    pub fn table(&self) -> Result<Table> {
        let Self { ks, theta_r, theta_s, initial_theta, inflow, .. } = *self;
        let mut checks = Checks::default();
        let soil = checks.gardner(theta_r, theta_s, self.alpha);
        let message =
            format!("{initial_theta} must be above --theta-r, {theta_r}, and at most --theta-s, {theta_s}");
        checks.require(theta_r < initial_theta && initial_theta <= theta_s, "--initial-theta", message);
        let message = format!("{inflow:e} m/s would pond; give at most --ks, {ks:e} m/s");
        checks.require(inflow <= ks, "--inflow", message);
        checks.finish()?;

        let column = CavalcanteZornberg { soil, ks, initial_theta, inflow };
        let mut table = Table::new(&["time_s", "depth_m", "h_m", "theta"]);
        for &time in &self.times {
            for &depth in &self.depths {
                let saturation = column.saturation(depth, time);
                table.push(&[time, depth, soil.head(saturation), soil.theta(saturation)]);
            }
        }
        Ok(table)
    }
}
