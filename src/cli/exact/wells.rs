//! `vadose exact moench` and `vadose exact papadopulos-cooper`. The defaults are the Borden pumping test.

use super::flags::{Checks, allow_negative, any, fraction, is_within, not_negative, positive};
use super::table::Table;
use crate::error::Result;
use crate::exact::{ConfinedWell, Drawdowns, MAX_STEHFEST_TERMS, Moench};
use crate::quantity::Dimension::{Length, PerLength, PerTime, Time, Velocity, VolumeRate};

#[derive(clap::Args)]
#[command(mut_args = allow_negative)]
pub struct ConfinedFlags {
    /// Positive out of the aquifer
    #[arg(long, value_parser = any(VolumeRate), default_value = "60 L/min")]
    pumping_rate: f64,
    /// Saturated thickness of the aquifer before pumping
    #[arg(long, value_parser = positive(Length), default_value = "6.7 m")]
    thickness: f64,
    /// Radius of the screen
    #[arg(long, value_parser = positive(Length), default_value = "0.075 m")]
    well_radius: f64,
    /// Radius where the level falls; 0 for no bore storage [default: the well's radius]
    #[arg(long, value_parser = not_negative(Length))]
    casing_radius: Option<f64>,
    /// Horizontal conductivity
    #[arg(long, value_parser = positive(Velocity), default_value = "5.7 m/d")]
    kr: f64,
    /// Specific storage
    #[arg(long, value_parser = positive(PerLength), default_value = "3.25e-4 1/m")]
    ss: f64,
    /// Distances from the well's axis
    #[arg(long, value_parser = positive(Length), value_delimiter = ',', default_value = "5,15")]
    radii: Vec<f64>,
    /// Times since pumping began
    #[arg(long, value_parser = not_negative(Time), value_delimiter = ',', default_value = "10,30,100,300,1000,3000,10000,30000,86400")]
    times: Vec<f64>,
}

#[derive(clap::Args)]
#[command(mut_args = allow_negative)]
pub struct MoenchFlags {
    #[command(flatten)]
    common: ConfinedFlags,
    /// Depths below the initial water table
    #[arg(long, value_parser = any(Length), value_delimiter = ',', default_value = "4.7")]
    depths: Vec<f64>,
    /// Depth of the top of the screen below the initial water table
    #[arg(long, value_parser = not_negative(Length), default_value = "2.7 m")]
    screen_top_depth: f64,
    /// Depth of its bottom [default: the thickness]
    #[arg(long, value_parser = positive(Length))]
    screen_bottom_depth: Option<f64>,
    /// Vertical conductivity
    #[arg(long, value_parser = positive(Velocity), default_value = "3.6 m/d")]
    kz: f64,
    /// Specific yield
    #[arg(long, value_parser = fraction(), default_value = "0.3")]
    sy: f64,
    /// Thickness of a skin on the screen
    #[arg(long, value_parser = not_negative(Length), requires = "skin_conductivity")]
    skin_thickness: Option<f64>,
    /// Conductivity of the skin
    #[arg(long, value_parser = positive(Velocity), requires = "skin_thickness")]
    skin_conductivity: Option<f64>,
    /// Boulton's constant of delayed drainage [default: instantaneous drainage]
    #[arg(long, value_parser = positive(PerTime))]
    drainage_constant: Option<f64>,
    /// Terms of the inversion; even
    #[arg(long, default_value = "12")]
    stehfest_terms: usize,
}

impl ConfinedFlags {
    pub fn table(&self) -> Result<Table> {
        self.checks().finish()?;
        let well = ConfinedWell {
            rate: self.pumping_rate,
            transmissivity: self.kr * self.thickness,
            storativity: self.ss * self.thickness,
            well_radius: self.well_radius,
            casing_radius: self.casing_radius(),
        };
        let mut table = Table::new(&["time_s", "r_m", "drawdown_m", "well_drawdown_m", "theis_drawdown_m"]);
        for &time in &self.times {
            let in_well = well.papadopulos_cooper(well.well_radius, time);
            for &radius in &self.radii {
                table.push(&[
                    time,
                    radius,
                    well.papadopulos_cooper(radius, time),
                    in_well,
                    well.theis(radius, time),
                ]);
            }
        }
        Ok(table)
    }

    fn casing_radius(&self) -> f64 {
        self.casing_radius.unwrap_or(self.well_radius)
    }

    fn checks(&self) -> Checks {
        let mut checks = Checks::default();
        for &radius in &self.radii {
            let message = format!("{radius} m is inside the well; give at least {} m", self.well_radius);
            checks.require(is_within(self.well_radius, radius), "--radii", message);
        }
        checks
    }
}

impl MoenchFlags {
    pub fn table(&self) -> Result<Table> {
        let well = self.well()?;
        let ConfinedFlags { radii, times, .. } = &self.common;
        let mut at_radii: Vec<_> =
            radii.iter().map(|&radius| Drawdowns::new(&well, radius, &self.depths)).collect();
        let mut table = Table::new(&["time_s", "r_m", "depth_m", "drawdown_m", "well_drawdown_m"]);
        for &time in times {
            for (&radius, drawdowns) in radii.iter().zip(&mut at_radii) {
                let in_well = drawdowns.in_well(time);
                for (&depth, &drawdown) in self.depths.iter().zip(drawdowns.at(time)) {
                    table.push(&[time, radius, depth, drawdown, in_well]);
                }
            }
        }
        Ok(table)
    }

    fn well(&self) -> Result<Moench> {
        let common = &self.common;
        let (top, bottom) = (self.screen_top_depth, self.screen_bottom_depth.unwrap_or(common.thickness));
        let mut checks = common.checks();
        checks.within("--depths", &self.depths, common.thickness, "--thickness");
        checks.within("--screen-bottom-depth", &[bottom], common.thickness, "--thickness");
        let message = format!("{top} m must be less than the depth of the screen's bottom, {bottom} m");
        checks.require(top < bottom, "--screen-top-depth", message);
        let terms = self.stehfest_terms;
        let message = format!("{terms} must be even, from 2 to {MAX_STEHFEST_TERMS}");
        checks.require(
            terms.is_multiple_of(2) && (2..=MAX_STEHFEST_TERMS).contains(&terms),
            "--stehfest-terms",
            message,
        );
        checks.finish()?;
        Ok(Moench {
            rate: common.pumping_rate,
            thickness: common.thickness,
            screen_top_depth: top,
            screen_bottom_depth: bottom,
            well_radius: common.well_radius,
            casing_radius: common.casing_radius(),
            kr: common.kr,
            kz: self.kz,
            ss: common.ss,
            sy: self.sy,
            skin_thickness: self.skin_thickness.unwrap_or(0.0),
            skin_conductivity: self.skin_conductivity.unwrap_or(common.kr),
            drainage_constant: self.drainage_constant,
            stehfest_terms: terms,
        })
    }
}
