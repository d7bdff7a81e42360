//! `vadose completions`: a script with which a shell completes the commands and flags.

use crate::error::Result;
use clap::CommandFactory;
use clap_complete::Shell;

#[derive(clap::Args)]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut super::Cli::command(), env!("CARGO_PKG_NAME"), &mut script);
    super::print(&script)
}
