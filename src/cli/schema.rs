//! `vadose schema`: what the case files may hold, for editors and for people.

use crate::case::File;
use crate::error::Result;
use clap::builder::PossibleValuesParser;

const INTRODUCTION: &str = "\
# Keys

Every key of every case file. `vadose schema --markdown` prints this page from the definitions that read the files.
`NAME` stands for a name of your own, and `INDEX` for an item of a list. [Values](values.md) explains units,
expressions, tables and fields.
";

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Arguments {
    /// The file whose JSON Schema to print
    #[arg(value_name = "FILE_STEM", value_parser = PossibleValuesParser::new(File::ALL.map(File::stem)))]
    stem: Option<String>,
    /// Print the reference of every key instead
    #[arg(long)]
    markdown: bool,
}

pub fn json(file: File) -> String {
    format!("{:#}\n", file.describe().json_schema(file.path()))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let text = if arguments.markdown {
        let pages = File::ALL.map(|file| file.describe().markdown(&format!("`{}`", file.path())));
        format!("{INTRODUCTION}\n{}", pages.join("\n"))
    } else {
        File::ALL
            .into_iter()
            .filter(|file| arguments.stem.as_deref() == Some(file.stem()))
            .map(json)
            .collect()
    };
    super::print(text.as_bytes())
}
