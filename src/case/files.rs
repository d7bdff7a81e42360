//! The six files of a case, as trees.

use super::Control;
use crate::error::{Place, Problem, Result};
use crate::flow::{Conditions, Soils, Sources};
use crate::input::{Content, Description, Node, Overrides, Reader, Section, describe};
use crate::mesh::MeshSpec;
use crate::solver::Numerics;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum File {
    Control,
    Mesh,
    Soils,
    Conditions,
    Sources,
    Numerics,
}

impl File {
    pub const ALL: [Self; 6] =
        [Self::Control, Self::Mesh, Self::Soils, Self::Conditions, Self::Sources, Self::Numerics];

    pub fn path(self) -> &'static str {
        match self {
            Self::Control => "system/controlDict.yaml",
            Self::Mesh => "constant/mesh.yaml",
            Self::Soils => "constant/soils.yaml",
            Self::Conditions => "0/h.yaml",
            Self::Sources => "constant/sources.yaml",
            Self::Numerics => "system/fvSolution.yaml",
        }
    }

    pub fn stem(self) -> &'static str {
        self.path().split(['/', '.']).nth(1).unwrap_or_default()
    }

    /// Every key that it may hold.
    pub fn describe(self) -> Description {
        match self {
            Self::Control => describe(Control::read),
            Self::Mesh => describe(MeshSpec::read),
            Self::Soils => describe(Soils::read),
            Self::Conditions => describe(Conditions::read),
            Self::Sources => describe(Sources::read),
            Self::Numerics => describe(Numerics::read),
        }
    }

    /// The least that it could hold; `None` if it may be left out.
    fn example(self) -> Option<&'static str> {
        match self {
            Self::Control => Some("endTime: 8 h"),
            Self::Mesh => Some("block: {z: {from: 0, to: 1 m, cells: 100}}"),
            Self::Soils => Some("default: {texture: loam}"),
            Self::Conditions => Some("internalField: -1 m"),
            Self::Sources | Self::Numerics => None,
        }
    }

    fn empty(self) -> Node {
        Node::new(Place::file(self.path()), Content::Null)
    }
}

pub struct Trees {
    pub(super) reader: Reader,
    /// In the order of [`File::ALL`]; `None` where `problems` says why there is no tree.
    pub(super) nodes: [Option<Node>; 6],
    pub(super) problems: Vec<Problem>,
}

impl Trees {
    /// Parses the YAML files in `directory` and applies the `--set` overrides. Fails only if it is no case at all.
    pub fn load(directory: &Path, overrides: &[String]) -> Result<Self> {
        let place = Place::file(directory.display().to_string());
        if !directory.is_dir() {
            let message = "there is no such folder; give the one that holds 0, constant and system";
            return Err(place.problem(message).into());
        }
        let reader = Reader::new(directory);
        let (overrides, mut problems) = Overrides::parse(overrides, &File::ALL.map(File::stem));
        let strays = strays(directory);
        let nodes = File::ALL.map(|file| {
            let loaded = reader.load(file.path());
            let is_absent = matches!(loaded, Ok(None));
            for (stray, _) in strays.iter().filter(|(_, meant)| *meant == file) {
                if is_absent {
                    let message =
                        format!("is not read under this name; rename it to {}, or remove it", file.path());
                    problems.push(Place::file(stray).problem(message));
                    return None;
                }
                log::warn!("{stray} is not read; {} is", file.path());
            }
            let tree = loaded.and_then(|tree| overrides.apply(file.path(), tree));
            let tree = tree.and_then(|tree| match (tree, file.example()) {
                (None, Some(example)) => {
                    let message = format!("is missing; create it, with at least a line such as `{example}`");
                    Err(vec![Place::file(file.path()).problem(message)])
                }
                (tree, _) => Ok(tree.unwrap_or_else(|| file.empty())),
            });
            tree.map_err(|more| problems.extend(more)).ok()
        });
        Ok(Self { reader, nodes, problems })
    }

    pub fn get(&self, file: File) -> Option<&Node> {
        self.nodes[file as usize].as_ref()
    }

    /// A file with no tree gives placeholders, and no more problems than the one that it has.
    pub(super) fn read<T>(&self, file: File, read: impl FnOnce(&Section) -> T) -> T {
        match self.get(file) {
            Some(node) => self.reader.read(node, read),
            None => Reader::default().read(&file.empty(), read),
        }
    }

    /// `None` if the file has any problem.
    pub(super) fn read_whole<T>(&self, file: File, read: impl FnOnce(&Section) -> T) -> Option<T> {
        let earlier = self.reader.problems().len();
        let item = self.reader.read(self.get(file)?, read);
        (self.reader.problems().len() == earlier).then_some(item)
    }

    pub(super) fn problems(&self) -> Vec<Problem> {
        [self.problems.clone(), self.reader.problems()].concat()
    }
}

/// The files that seem meant as one of the six, but have another name or folder.
fn strays(directory: &Path) -> Vec<(String, File)> {
    let mut strays = Vec::new();
    for folder in ["", "0/", "constant/", "system/"] {
        for entry in std::fs::read_dir(directory.join(folder)).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let path = format!("{folder}{name}");
            if File::ALL.iter().all(|file| file.path() != path) && !entry.path().is_dir() {
                strays.extend(meant_as(folder, &name.to_lowercase()).map(|file| (path, file)));
            }
        }
    }
    strays.sort_by(|one, other| one.0.cmp(&other.0));
    strays
}

fn meant_as(folder: &str, name: &str) -> Option<File> {
    let (stem, extension) = name.split_once('.').unwrap_or((name, ""));
    File::ALL.into_iter().find(|file| {
        let proper = file.stem().to_lowercase();
        match extension {
            // Windows hides the `.txt` that its editor adds.
            "yaml" | "yml" | "yaml.txt" | "yml.txt" => {
                strsim::osa_distance(stem, &proper) <= usize::from(proper.len() > 1)
            }
            "" => stem == proper && !folder.is_empty() && file.path().starts_with(folder),
            _ => false,
        }
    })
}
