//! `h`, `theta` and `U` in OpenFOAM's time directories, for a case that is OpenFOAM's.

use super::folder::{self, refuse};
use crate::case::Case;
use crate::error::Result;
use crate::flow::Equation;
use crate::mesh::formats::foam::{self, FieldPatch};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Each field's name, the powers of m and s in its unit, and its columns in a cell's row.
const FIELDS: [(&str, [i8; 2], Range<usize>); 3] =
    [("h", [1, 0], 1..2), ("theta", [0, 0], 2..3), ("U", [1, -1], 3..6)];

/// The start time's folder holds the user's input, so only later ones are ever written or deleted.
pub struct TimeDirectories<'a> {
    root: PathBuf,
    case: &'a Case,
}

impl<'a> TimeDirectories<'a> {
    pub fn new(root: &Path, case: &'a Case) -> Self {
        Self { root: root.to_owned(), case }
    }

    /// The folders of the times after `time`; none, unless the case is OpenFOAM's.
    fn folders_after(&self, time: f64) -> impl Iterator<Item = (f64, PathBuf)> {
        let all = self.case.foam_patches.iter().flat_map(|_| foam::time_directories(&self.root));
        all.filter(move |folder| folder.0 > rounded(time)).map(|(time, name)| (time, self.root.join(name)))
    }

    /// Refuses to mix our results with another program's, which no flag allows us to delete.
    pub fn check_free(&self) -> Result<()> {
        let timing = self.case.control.timing;
        let folders = self.folders_after(timing.start).filter(|folder| folder.0 <= rounded(timing.end));
        let mut files =
            folders.flat_map(|(_, path)| FIELDS.map(|field| foam::find_file(&path.join(field.0)))).flatten();
        files.find(|file| !foam::is_our_field(file)).map_or(Ok(()), |file| {
            Err(refuse(
                &file,
                "is not a result of vadose, and is never replaced; move it away, or give --output",
            ))
        })
    }

    /// Our files of the times after `time`.
    pub fn files_after(&self, time: f64) -> Vec<PathBuf> {
        let files = self.folders_after(time).flat_map(|(_, path)| FIELDS.map(|field| path.join(field.0)));
        files
            .flat_map(|file| [folder::partial(&file), file])
            .filter(|file| foam::is_our_field(file))
            .collect()
    }

    /// Deletes those files, and the folders that held nothing else. For the root rank.
    pub fn cut_back(&self, time: f64) -> Result<()> {
        for file in self.files_after(time) {
            folder::remove(&file)?;
            // This fails, as it should, while the folder holds anything.
            let _ = file.parent().map(std::fs::remove_dir);
        }
        Ok(())
    }

    /// Collective, and so are its errors.
    pub fn write(&self, equation: &Equation, time: f64) -> Result<()> {
        let is_later = rounded(time) > rounded(self.case.control.timing.start);
        let Some(patches) = self.case.foam_patches.as_ref().filter(|_| is_later) else { return Ok(()) };
        let (communicator, ids) = (&equation.domain.communicator, &equation.domain.mesh.cell_ids);
        let row = |(cell, flux): (usize, glam::DVec3)| {
            [ids[cell].into(), equation.head(cell), equation.theta(cell), flux.x, flux.y, flux.z]
        };
        let own: Vec<[f64; 6]> = equation.darcy_fluxes().into_iter().enumerate().map(row).collect();
        let mut rows = communicator.gather(&own);
        rows.sort_unstable_by_key(|row| row[0] as u32);
        communicator.agree(if communicator.is_root() {
            self.write_rows(&rows, patches, time)
        } else {
            Ok(())
        })
    }

    fn write_rows(&self, rows: &[[f64; 6]], patches: &[FieldPatch], time: f64) -> Result<()> {
        let directory = self.root.join(rounded(time).to_string());
        folder::create_directory(&directory)?;
        FIELDS.into_iter().try_for_each(|(name, unit, columns)| {
            let cells: Vec<&[f64]> = rows.iter().map(|row| &row[columns.clone()]).collect();
            folder::replace(&directory.join(name), foam::field_file(name, unit, &cells, patches).as_bytes())
        })
    }
}

/// The time that names a folder: 3 x 0.1 s is 0.3.
fn rounded(time: f64) -> f64 {
    format!("{time:.12e}").parse::<f64>().unwrap_or(time) + 0.0
}
