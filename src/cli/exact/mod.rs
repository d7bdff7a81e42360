//! `vadose exact`: closed-form solutions as CSV on standard output.

mod columns;
mod flags;
mod ponded;
mod table;
mod tracy;
mod wells;

use clap::Subcommand;

use crate::error::Result;

/// A bare number is SI, and any value may carry a unit, as in "60 L/min". Lists take commas.
#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    solution: Solution,
}

#[derive(Subcommand)]
enum Solution {
    /// Drawdown around a well in a water-table aquifer (Moench 1997)
    Moench(wells::MoenchFlags),
    /// Drawdown around a wide well in a confined aquifer (Papadopulos and Cooper 1967), and Theis's
    PapadopulosCooper(wells::ConfinedFlags),
    /// A 2D or 3D box of exponential soil wetted from its top (Tracy 2006)
    Tracy(tracy::Flags),
    /// A step in the rain on layers of exponential soil (Srivastava and Yeh 1991)
    SrivastavaYeh(columns::LayeredFlags),
    /// Constant inflow into a deep column of exponential soil (Cavalcante and Zornberg 2017)
    CavalcanteZornberg(columns::DeepFlags),
    /// Infiltration under a pond (Triadis and Broadbridge), and three approximations to it
    Ponded(ponded::Flags),
}

pub fn run(arguments: Arguments) -> Result<()> {
    let table = match arguments.solution {
        Solution::Moench(flags) => flags.table(),
        Solution::PapadopulosCooper(flags) => flags.table(),
        Solution::Tracy(flags) => flags.table(),
        Solution::SrivastavaYeh(flags) => flags.table(),
        Solution::CavalcanteZornberg(flags) => flags.table(),
        Solution::Ponded(flags) => flags.table(),
    };
    table?.print()
}
