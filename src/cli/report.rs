//! `vadose report`: plots a run's tables in one HTML page.

use crate::error::Result;
use crate::output;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// The case, whose run may have failed or still be going
    #[arg(value_name = "CASE")]
    directory: PathBuf,
    /// Read the results under DIR instead of CASE, and write report.html there
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let case = arguments.directory.canonicalize().unwrap_or_else(|_| arguments.directory.clone());
    let name = case.file_name().unwrap_or(case.as_os_str()).to_string_lossy();
    let page = output::write_report(&name, arguments.output.as_ref().unwrap_or(&arguments.directory))?;
    super::print(format!("{}\n", page.display()).as_bytes())
}
