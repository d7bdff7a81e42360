//! A `polyMesh` folder, which already lists faces with their owners and neighbours.

use super::lexer::{Lexer, Token};
use super::parser::Parser;
use super::{Dictionary, Item, Patch, find_file, shown_within};
use crate::error::{Error, Result};
use crate::mesh::formats::source::{MAX_CELLS, index, refuse};
use crate::mesh::{Ragged, Topology, Zone};
use glam::DVec3;
use std::path::{Path, PathBuf};

/// Old meshes give each boundary face this neighbour.
const NO_NEIGHBOUR: f64 = -1.0;

/// Gives the content of a file, from its path and its name in messages.
type Load<'a> = dyn Fn(&Path, &str) -> Result<Vec<u8>> + 'a;

pub struct Folder<'a> {
    path: PathBuf,
    name: String,
    load: &'a Load<'a>,
}

impl<'a> Folder<'a> {
    /// The folder `relative` within `outer`, which messages call `outer_name`.
    pub fn new(outer: &Path, outer_name: &str, relative: &str, load: &'a Load<'a>) -> Self {
        Self { path: outer.join(relative), name: shown_within(outer_name, relative), load }
    }

    pub fn has(&self, file: &str) -> bool {
        find_file(&self.path.join(file)).is_some()
    }

    fn error(&self, file: &str, message: impl Into<String>) -> Error {
        refuse(&shown_within(&self.name, file), message)
    }

    /// Calls `parse` with what follows the header of `file`, and the header's `class`.
    fn parse<T>(
        &self,
        file: &str,
        parse: impl FnOnce(&mut Parser, &mut Lexer, &str) -> Result<T>,
    ) -> Result<T> {
        let path =
            find_file(&self.path.join(file)).ok_or_else(|| self.error(file, "this file is missing"))?;
        let name = shown_within(&self.name, file);
        let bytes = (self.load)(&path, &name)?;
        if bytes.trim_ascii().is_empty() {
            return Err(self.error(file, "the file is empty; write the mesh again"));
        }
        let (mut parser, mut lexer) = (Parser::new(&path), Lexer::new(&name, &bytes));
        let header = parser.header(&mut lexer)?;
        parse(&mut parser, &mut lexer, header.get("class").map_or(Ok(""), |class| class.word())?)
    }

    /// Calls `visit` with each `name { ... }` in the list that `file` holds, and reports all its errors.
    fn visit_named(&self, file: &str, mut visit: impl FnMut(&str, &Dictionary) -> Result<()>) -> Result<()> {
        let items = self.parse(file, |parser, lexer, _| parser.items(lexer, Token::End))?;
        let named = match items.as_slice() {
            [Item::Number(0.0)] => Some(Vec::new()),
            [Item::List(list)] | [Item::Number(_), Item::List(list)] => Item::named_dictionaries(list),
            _ => None,
        };
        let mut problems = Vec::new();
        for (name, entries) in named.ok_or_else(|| self.error(file, "expected a list of `name { ... }`"))? {
            match visit(name, entries) {
                Err(Error::Input(more)) => problems.extend(more),
                other => other?,
            }
        }
        Error::check(problems)
    }
}

/// Takes each file from the first of `folders` that has it, but none from beyond the one with the faces, since those
/// are of another mesh. There must be a folder.
pub fn read(folders: &[Folder]) -> Result<(Topology, Vec<Patch>)> {
    let with = |file: &str| folders.iter().position(|folder| folder.has(file));
    let last = with("faces").or(with("points")).unwrap_or(0);
    let (folder, latest) = (&folders[last], |file| &folders[with(file).unwrap_or(last).min(last)]);
    let points = latest("points").parse("points", |_, lexer, _| points(lexer))?;
    let faces = folder.parse("faces", |_, lexer, class| faces(lexer, class, points.len()))?;
    // Every cell has a face of its own, so there are fewer cells than faces.
    let cell_limit = faces.len().min(MAX_CELLS);
    let cells_of = |file, padding| {
        folder.parse(file, |_, lexer, _| padded_labels(lexer, cell_limit, faces.len(), padding))
    };
    let (owner, neighbour) = (cells_of("owner", None)?, cells_of("neighbour", Some(NO_NEIGHBOUR))?);
    if owner.is_empty() || owner.len() != faces.len() || neighbour.len() > faces.len() {
        let counts =
            format!("{} owners and {} neighbours for {} faces", owner.len(), neighbour.len(), faces.len());
        return Err(folder.error("owner", format!("there are {counts}; are the files of one mesh?")));
    }
    let cells = owner.iter().chain(&neighbour).max().map_or(0, |&last| last as usize + 1);
    let mut topology = Topology { points, faces, owner, neighbour, cells, ..Topology::default() };
    check_cells(&topology).map_err(|message| folder.error("owner", message))?;
    let patches = add_patches(latest("boundary"), &mut topology)?;
    if latest("cellZones").has("cellZones") {
        latest("cellZones")
            .visit_named("cellZones", |name, entries| add_zone(&mut topology, name, entries))?;
    }
    Ok((topology, patches))
}

fn points(lexer: &mut Lexer) -> Result<Vec<DVec3>> {
    let mut values = Vec::new();
    lexer.numbers(lexer.scalar, 3, |value| values.push(value))?;
    Ok(values.chunks_exact(3).map(DVec3::from_slice).collect())
}

/// A list of indices below `limit`. In the form `N{i}`, N is at most `most_repeats`.
fn labels(lexer: &mut Lexer, limit: usize, most_repeats: usize) -> Result<Vec<u32>> {
    padded_labels(lexer, limit, most_repeats, None)
}

/// As [`labels`], but the list may end in any number of `padding`, which are dropped.
fn padded_labels(
    lexer: &mut Lexer,
    limit: usize,
    most_repeats: usize,
    padding: Option<f64>,
) -> Result<Vec<u32>> {
    let (mut labels, mut stray, mut has_ended) = (Vec::new(), None, false);
    let repeats = lexer.numbers(lexer.label, 1, |value| match index(value, limit) {
        Some(_) if has_ended => stray = stray.or(padding),
        Some(label) => labels.push(label),
        None if Some(value) == padding => has_ended = true,
        None => _ = stray.get_or_insert(value),
    })?;
    if let Some(stray) = stray {
        return Err(lexer
            .cursor
            .error(format!("the list that ends here holds {stray}, not an index below {limit}")));
    }
    match repeats.map(|repeats| index(repeats, most_repeats + 1)) {
        None => Ok(labels),
        Some(Some(repeats)) => Ok(labels.repeat(repeats as usize)),
        Some(None) => Err(lexer.cursor.error("this list claims more items than the mesh can have")),
    }
}

fn faces(lexer: &mut Lexer, class: &str, points: usize) -> Result<Ragged<u32>> {
    let mut faces = Ragged::default();
    if class == "faceCompactList" {
        faces = Ragged { offsets: labels(lexer, u32::MAX as usize, 1)?, items: labels(lexer, points, 0)? };
        let ends = (faces.offsets.first(), faces.offsets.last());
        if ends != (Some(&0), Some(&(faces.items.len() as u32))) || !faces.offsets.is_sorted() {
            return Err(lexer.cursor.error("the offsets of the faces do not fit their points"));
        }
    } else {
        let count = lexer.count()?;
        lexer.text_list(count, |lexer| labels(lexer, points, 0).map(|face| faces.push(face)))?;
    }
    let short = faces.rows().position(|face| face.len() < 3);
    match short {
        Some(face) => Err(refuse(lexer.cursor.name, format!("face {face} has fewer than 3 points"))),
        None => Ok(faces),
    }
}

fn check_cells(topology: &Topology) -> Result<(), String> {
    if let Some(face) = topology.owner.iter().zip(&topology.neighbour).position(|(one, two)| one == two) {
        return Err(format!("face {face} has the same cell on both sides"));
    }
    let mut face_counts = vec![0u32; topology.cells];
    topology.owner.iter().chain(&topology.neighbour).for_each(|&cell| face_counts[cell as usize] += 1);
    face_counts
        .iter()
        .position(|&count| count < 4)
        .map_or(Ok(()), |cell| Err(format!("cell {cell} has fewer than 4 faces")))
}

fn add_patches(folder: &Folder, topology: &mut Topology) -> Result<Vec<Patch>> {
    let (mut patches, faces) = (Vec::<Patch>::new(), topology.faces.len());
    folder.visit_named("boundary", |name, entries| {
        let whole = |key| {
            let entry = entries.require(key)?;
            let number = index(entry.number()?, faces + 1).map(|number| number as usize);
            number.ok_or_else(|| {
                entry.error(format!("expected a whole number up to {faces}, the number of faces"))
            })
        };
        if patches.iter().any(|patch| patch.name == name) {
            return Err(entries.place.problem("two patches have this name; rename one").into());
        }
        let start = whole("startFace")?;
        patches.push(Patch { faces: start..start + whole("nFaces")?, ..Patch::new(name, entries)? });
        Ok(())
    })?;
    let mut next = topology.neighbour.len();
    for patch in patches.iter().filter(|patch| !patch.faces.is_empty()) {
        if patch.faces.start != next || patch.faces.end > faces {
            let message = format!("patch {:?} must start at face {next} and end by {faces}", patch.name);
            return Err(folder.error("boundary", message));
        }
        next = patch.faces.end;
        topology.face_patch.extend(patch.faces.clone().map(|_| topology.patches.len() as u32));
        topology.patches.push(patch.name.clone());
    }
    if next < faces {
        return Err(folder.error("boundary", format!("the faces from {next} on are in no patch")));
    }
    Ok(patches)
}

fn add_zone(topology: &mut Topology, name: &str, entries: &Dictionary) -> Result<()> {
    let entry = entries.require("cellLabels")?;
    if topology.zones.iter().any(|zone| zone.name == name) {
        return Err(entry.error("two zones have this name; rename one"));
    }
    let cells =
        entry.array()?.values.iter().map(|&cell| index(cell, topology.cells)).collect::<Option<Vec<_>>>();
    let mut cells = cells.ok_or_else(|| entry.error(format!("expected cells below {}", topology.cells)))?;
    cells.sort_unstable();
    cells.dedup();
    topology.zones.push(Zone { name: name.into(), cells });
    Ok(())
}
