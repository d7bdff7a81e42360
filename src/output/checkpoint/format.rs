//! The checkpoint file, which docs/restart.md describes: named arrays of numbers between a header and a checksum.

use super::super::folder;
use crate::error::{Error, Result};
use crate::flow::Archive;
use crate::parallel::{Communicator, Subdomain};
use bytemuck::{cast_slice, cast_slice_mut};
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const MAGIC: u64 = u64::from_le_bytes(*b"VADOSECP");
const VERSION: u64 = 1;
const HEADER_BYTES: u64 = 32;
const CHECKSUM_BYTES: u64 = 4;
const MAX_NAME_BYTES: u64 = 1 << 16;
/// Cell arrays pass through memory this many cells at a time.
const SLAB: usize = 1 << 16;

/// How one rank's cells lie in the file, which lists cells in the order of the input mesh.
pub struct Layout {
    communicator: Communicator,
    /// The owned cells in that order, and their positions in it.
    cells: Vec<u32>,
    ids: Vec<u32>,
    total_cells: usize,
    fingerprint: u64,
}

impl Layout {
    /// Collective.
    pub fn new(domain: &Subdomain) -> Self {
        let mut pairs: Vec<u64> =
            (0..domain.owned).map(|cell| u64::from(domain.mesh.cell_ids[cell]) << 32 | cell as u64).collect();
        pairs.sort_unstable();
        Self {
            communicator: domain.communicator.clone(),
            cells: pairs.iter().map(|&pair| pair as u32).collect(),
            ids: pairs.iter().map(|&pair| (pair >> 32) as u32).collect(),
            total_cells: domain.total_cells,
            fingerprint: domain.fingerprint(),
        }
    }

    /// Each slab's first position and length, and the owned cells in it with their positions.
    fn slabs(&self) -> impl Iterator<Item = (usize, usize, &[u32], &[u32])> {
        let before = |position: usize| self.ids.partition_point(|&id| (id as usize) < position);
        (0..self.total_cells).step_by(SLAB).map(move |first| {
            let own = before(first)..before(first + SLAB);
            (first, SLAB.min(self.total_cells - first), &self.cells[own.clone()], &self.ids[own])
        })
    }
}

/// A checkpoint that does not have its name yet. It stays in memory for as long as it is small.
pub struct Draft {
    pub path: PathBuf,
    bytes: Vec<u8>,
    checksum: crc32fast::Hasher,
    file: Option<File>,
    /// The ranks must go on in step after a failure, so it is kept until the end.
    failure: Option<io::Error>,
}

impl Draft {
    pub fn is_on_disk(&self) -> bool {
        self.file.is_some() || self.failure.is_some()
    }

    /// Integers, or the bits of doubles.
    fn put(&mut self, words: &[u64]) {
        if cfg!(target_endian = "little") {
            self.bytes.extend_from_slice(cast_slice(words));
        } else {
            self.bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        }
        if self.bytes.len() >= 8 * SLAB {
            self.spill();
        }
    }

    fn spill(&mut self) {
        self.checksum.update(&self.bytes);
        if self.failure.is_none() {
            self.failure = self.write_out().err();
        }
        self.bytes.clear();
    }

    fn write_out(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(File::create(folder::partial(&self.path))?),
        };
        file.write_all(&self.bytes)
    }

    /// Gives the whole file its name, or leaves no file. If `durable`, it outlasts a power cut.
    pub fn commit(mut self, durable: bool) -> Result<()> {
        self.checksum.update(&self.bytes);
        self.bytes.extend(self.checksum.clone().finalize().to_le_bytes());
        let partial = folder::partial(&self.path);
        let mut finish = || {
            self.failure.take().map_or_else(|| self.write_out(), Err)?;
            self.file.iter().filter(|_| durable).try_for_each(File::sync_all)?;
            fs::rename(&partial, &self.path)?;
            self.file = None;
            if let Some(directory) = self.path.parent().filter(|_| durable) {
                // Some file systems cannot sync a directory; the content is safe all the same.
                let _ = File::open(directory).and_then(|directory| directory.sync_all());
            }
            Ok(())
        };
        finish().map_err(Error::io(&self.path))
    }
}

impl Drop for Draft {
    /// A draft that was never committed leaves nothing behind.
    fn drop(&mut self) {
        if self.file.is_some() {
            let _ = fs::remove_file(folder::partial(&self.path));
        }
    }
}

/// Collects a checkpoint on the root rank. Its methods are collective.
pub struct Writer<'a> {
    layout: &'a Layout,
    pub draft: Option<Draft>,
}

impl<'a> Writer<'a> {
    pub fn new(layout: &'a Layout, path: PathBuf) -> Self {
        let draft = layout.communicator.is_root().then(|| {
            let mut draft =
                Draft { path, bytes: Vec::new(), checksum: Default::default(), file: None, failure: None };
            draft.put(&[MAGIC, VERSION, layout.total_cells as u64, layout.fingerprint]);
            draft
        });
        Self { layout, draft }
    }

    fn begin(&mut self, name: &str, count: usize) {
        if let Some(draft) = &mut self.draft {
            draft.put(&[name.len() as u64, count as u64]);
            draft.bytes.extend(name.as_bytes());
        }
    }

    fn put(&mut self, values: &[f64]) {
        if let Some(draft) = &mut self.draft {
            draft.put(cast_slice(values));
        }
    }
}

impl Archive for Writer<'_> {
    fn scalars(&mut self, name: &str, values: &mut [f64]) {
        self.begin(name, values.len());
        self.put(values);
    }

    fn cells(&mut self, name: &str, values: &mut [f64]) {
        let layout = self.layout;
        self.begin(name, layout.total_cells);
        for (first, _, cells, ids) in layout.slabs() {
            let mut slab: Vec<f64> = cells.iter().map(|&cell| values[cell as usize]).collect();
            if layout.communicator.size() > 1 {
                let (all, ids) = (layout.communicator.gather(&slab), layout.communicator.gather(ids));
                slab.resize(all.len(), 0.0);
                ids.iter().zip(all).for_each(|(&id, value)| slab[id as usize - first] = value);
            }
            self.put(&slab);
        }
    }
}

/// Whether the file ends with the checksum of the rest.
pub fn is_whole(path: &Path) -> io::Result<bool> {
    let file = File::open(path)?;
    let Some(length) =
        file.metadata()?.len().checked_sub(CHECKSUM_BYTES).filter(|&length| length >= HEADER_BYTES)
    else {
        return Ok(false);
    };
    let mut content = BufReader::with_capacity(8 * SLAB, file).take(length);
    let mut checksum = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = content.fill_buf()? {
        let count = bytes.len();
        checksum.update(bytes);
        content.consume(count);
    }
    let mut stated = [0; CHECKSUM_BYTES as usize];
    content.into_inner().read_exact(&mut stated)?;
    Ok(checksum.finalize() == u32::from_le_bytes(stated))
}

/// Reads what one rank needs of a whole checkpoint, without a word to the others.
pub struct Reader<'a> {
    layout: &'a Layout,
    pub path: PathBuf,
    file: File,
    /// Where each array starts, and its length.
    arrays: HashMap<String, (u64, usize)>,
    failure: Option<Error>,
}

impl<'a> Reader<'a> {
    pub fn open(layout: &'a Layout, path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(Error::io(path))?;
        let header = words(&mut file, 0, 4).map_err(Error::io(path))?;
        let fault = if header[0] != MAGIC {
            "this is not a checkpoint; move it away".to_owned()
        } else if header[1] != VERSION {
            format!(
                "it has format {}, and this program reads format {VERSION}; use a newer vadose",
                header[1]
            )
        } else if header[2..] != [layout.total_cells as u64, layout.fingerprint] {
            format!(
                "it was made on another mesh ({} cells then, {} now); restore that mesh, or start again with --overwrite",
                header[2], layout.total_cells
            )
        } else {
            let arrays = index(&mut file).map_err(Error::io(path))?;
            return Ok(Self { layout, path: path.to_owned(), file, arrays, failure: None });
        };
        Err(folder::refuse(path, fault))
    }

    /// An array of any length; empty if there is none.
    pub fn list(&mut self, name: &str) -> Vec<f64> {
        let (start, count) = self.arrays.get(name).copied().unwrap_or_default();
        self.numbers(start, count)
    }

    /// The first failure so far.
    pub fn outcome(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    fn numbers(&mut self, start: u64, count: usize) -> Vec<f64> {
        let words = words(&mut self.file, start, count).unwrap_or_else(|error| {
            self.failure.get_or_insert(Error::io(&self.path)(error));
            vec![0; count]
        });
        words.into_iter().map(f64::from_bits).collect()
    }

    /// Where the array starts, if it is there and has the length that this case needs.
    fn find(&mut self, name: &str, wanted: usize) -> Option<u64> {
        let &(start, count) = self.arrays.get(name)?;
        if count != wanted {
            let message = format!(
                "the case has changed: {name:?} has {count} values here, and now needs {wanted}; undo the \
                 change, or start again with --overwrite"
            );
            self.failure.get_or_insert(folder::refuse(&self.path, message));
        }
        (count == wanted).then_some(start)
    }
}

impl Archive for Reader<'_> {
    fn scalars(&mut self, name: &str, values: &mut [f64]) {
        if let Some(start) = self.find(name, values.len()) {
            values.copy_from_slice(&self.numbers(start, values.len()));
        }
    }

    fn cells(&mut self, name: &str, values: &mut [f64]) {
        let layout = self.layout;
        let Some(start) = self.find(name, layout.total_cells) else { return };
        for (first, length, cells, ids) in layout.slabs().filter(|(_, _, cells, _)| !cells.is_empty()) {
            let slab = self.numbers(start + 8 * first as u64, length);
            cells.iter().zip(ids).for_each(|(&cell, &id)| values[cell as usize] = slab[id as usize - first]);
        }
    }
}

fn words(file: &mut File, start: u64, count: usize) -> io::Result<Vec<u64>> {
    let mut words = vec![0u64; count];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(cast_slice_mut(&mut words))?;
    Ok(words.into_iter().map(u64::from_le).collect())
}

fn index(file: &mut File) -> io::Result<HashMap<String, (u64, usize)>> {
    let end = file.metadata()?.len().saturating_sub(CHECKSUM_BYTES);
    let mut arrays = HashMap::new();
    let mut position = HEADER_BYTES;
    while position < end {
        let lengths = words(file, position, 2)?;
        let start = position + 16 + lengths[0].min(MAX_NAME_BYTES);
        if lengths[0] > MAX_NAME_BYTES || start > end || lengths[1] > (end - start) / 8 {
            return Err(io::Error::other("an array runs past the end of the checkpoint"));
        }
        let mut name = vec![0; lengths[0] as usize];
        file.read_exact(&mut name)?;
        arrays.insert(String::from_utf8_lossy(&name).into_owned(), (start, lengths[1] as usize));
        position = start + 8 * lengths[1];
    }
    Ok(arrays)
}
