//! The time series for ParaView: `results.pvd`, and at each write time a piece from each process.

mod cells;
mod encode;
mod lattice;
mod piece;
mod points;

use super::folder;
use crate::error::{Error, Result};
use crate::flow::Equation;
use piece::{Piece, file_tag};
use std::fs;
use std::path::{Path, PathBuf};

const INDEX: &str = "results.pvd";

/// The fields at one write time.
#[derive(Clone, Copy)]
pub struct Frame {
    pub time: f64,
    /// The number of processes that wrote it, which a restart may have changed.
    pub pieces: usize,
}

pub struct Series {
    directory: PathBuf,
    pub frames: Vec<Frame>,
    /// How many of the frames the index file lists so far.
    published: usize,
    piece: Option<Piece>,
}

impl Series {
    pub fn new(root: &Path) -> Self {
        Self { directory: root.join("VTK"), frames: Vec::new(), published: 0, piece: None }
    }

    pub fn index(&self) -> PathBuf {
        self.directory.join(INDEX)
    }

    /// Adds a frame, which the index will list once it is published. Collective, and so are its errors.
    pub fn write(&mut self, equation: &Equation, time: f64) -> Result<()> {
        let communicator = &equation.domain().communicator;
        let (frame, pieces) = (self.frames.len(), communicator.processes());
        let name = if pieces == 1 { frame_name(frame, 1) } else { piece_name(frame, communicator.rank()) };
        let path = self.directory.join(name);
        let piece = match &mut self.piece {
            Some(piece) => piece,
            empty => {
                communicator.agree(folder::create_directory(&self.directory))?;
                let piece = Piece::new(equation, &communicator.within_process(), &path);
                empty.insert(communicator.agree(piece.map_err(Error::io(&path)))?)
            }
        };
        let mut outcome = piece.write(&path, equation).map_err(Error::io(&path));
        if pieces > 1 && communicator.is_root() {
            let mut text = file_tag("PUnstructuredGrid")
                + "<PUnstructuredGrid GhostLevel=\"0\">\n"
                + &piece.declarations;
            text.extend((0..pieces).map(|rank| format!("<Piece Source=\"{}\"/>\n", piece_name(frame, rank))));
            let path = self.directory.join(frame_name(frame, pieces));
            let listed = fs::write(&path, text + "</PUnstructuredGrid>\n</VTKFile>\n");
            outcome = outcome.and(listed.map_err(Error::io(&path)));
        }
        communicator.agree(outcome)?;
        self.frames.push(Frame { time, pieces });
        Ok(())
    }

    /// Brings the index up to date. Only the root rank calls it.
    pub fn publish(&mut self) -> Result<()> {
        if self.published == self.frames.len() {
            return Ok(());
        }
        let mut text = file_tag("Collection") + "<Collection>\n";
        text.extend(self.frames.iter().enumerate().map(|(index, frame)| {
            format!("<DataSet timestep=\"{}\" file=\"{}\"/>\n", frame.time, frame_name(index, frame.pieces))
        }));
        folder::replace(&self.index(), (text + "</Collection>\n</VTKFile>\n").as_bytes())?;
        self.published = self.frames.len();
        Ok(())
    }

    /// The files of frames beyond this series' last, which an earlier run left. If the series is empty,
    /// the index comes before them, so that deleting them in order never leaves it naming a missing file.
    pub fn leftovers(&self) -> Result<Vec<PathBuf>> {
        let files =
            folder::list(&self.directory, |name| frame_of(name).filter(|&frame| frame >= self.frames.len()))?;
        let index = Some(self.index()).filter(|index| self.frames.is_empty() && index.exists());
        Ok(index.into_iter().chain(files.into_iter().map(|(_, path)| path)).collect())
    }

    /// Drops from the disk whatever follows this series' frames. Only the root rank calls it.
    pub fn cut_back(&mut self) -> Result<()> {
        folder::create_directory(&self.directory)?;
        self.publish()?;
        self.leftovers()?.iter().try_for_each(|path| folder::remove(path))
    }
}

fn frame_name(frame: usize, pieces: usize) -> String {
    format!("results_{frame:06}.{}", if pieces == 1 { "vtu" } else { "pvtu" })
}

fn piece_name(frame: usize, rank: usize) -> String {
    format!("results_{frame:06}_{rank:04}.vtu")
}

/// The frame that a file belongs to, if its name is one of ours.
fn frame_of(name: &str) -> Option<usize> {
    let (stem, extension) = name.strip_prefix("results_")?.split_once('.')?;
    match (stem.split_once('_'), extension) {
        (None, "vtu" | "pvtu") => folder::parse_index(stem, 6),
        (Some((frame, rank)), "vtu") => folder::parse_index(rank, 4).and(folder::parse_index(frame, 6)),
        _ => None,
    }
}
