//! All that a case says but its mesh, as the solver takes it.

use super::control::Control;
use super::files::{File, Nodes, Trees};
use super::observations::Observations;
use crate::error::{Error, Place, Problem, Result};
use crate::flow::{Conditions, FlowSpec, Soils, Sources};
use crate::input::{Node, Reader, suggest};
use crate::mesh::Topology;
use crate::parallel::Subdomain;
use crate::solver::Numerics;
use crate::stepping::Timing;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The stems of the columns of `balance.csv` that are not a patch's or a source's.
const RESERVED_NAMES: [&str; 2] = ["storage_change", "error"];

/// The input of a case, checked against its mesh.
pub struct Setup {
    pub control: Control,
    pub flow: Arc<FlowSpec>,
    pub numerics: Numerics,
    pub observations: Observations,
    /// The folder to which the paths of tables and meshes are relative.
    pub(super) directory: PathBuf,
    /// The trees that the setup was read from, to which later overrides are applied.
    nodes: Nodes,
}

impl Setup {
    pub(super) fn trees_with(&self, overrides: &[String]) -> Trees {
        Trees::overridden(&self.directory, self.nodes.clone(), overrides)
    }
}

/// The input of a case before it has been checked against the mesh. It holds placeholders where the trees have problems.
#[derive(Clone)]
pub(super) struct Unchecked {
    control: Control,
    flow: Arc<FlowSpec>,
    pub numerics: Numerics,
}

impl Unchecked {
    /// Tables must cover the run from its start, or from the time `since` if the run is under way.
    pub fn read(trees: &Trees, since: Option<f64>) -> Self {
        // Tables are checked against the span of the run, so controlDict is read first.
        let control = trees.read(File::Control, Control::read);
        let Timing { start, end, .. } = control.timing;
        if start < end {
            trees.reader.set_time_span(since.map_or(start, |since| since.min(end.next_down())), end);
        }
        if let Some(date) = control.start_date {
            trees.reader.set_start_date(date);
        }
        trees.nodes.iter().flatten().for_each(|node| trees.reader.foresee_tables(node));
        let flow = FlowSpec {
            soils: trees.read(File::Soils, Soils::read),
            conditions: trees.read(File::Conditions, Conditions::read),
            sources: trees.read(File::Sources, Sources::read),
        };
        Self { control, flow: Arc::new(flow), numerics: trees.read(File::Numerics, Numerics::read) }
    }

    /// The patches near which a run does most of its work. A steady search works everywhere.
    pub fn busy_patches(&self) -> Vec<String> {
        if self.control.timing.steady { Vec::new() } else { self.flow.conditions.open_patches() }
    }

    /// Fails with all the problems of the trees, and with every name or point that the mesh does not have. The probes and
    /// lines are looked for in the mesh unless they are `located` already. Collective, and so are its errors.
    pub fn check(
        self,
        trees: Trees,
        directory: &Path,
        domain: &Subdomain,
        located: Option<Observations>,
    ) -> Result<(Setup, Reader)> {
        let Self { control, flow, numerics } = self;
        let topology = &domain.mesh.topology;
        let mut problems = trees.problems();
        problems.extend(flow.check_names(topology));
        problems.extend(missing_cell_arrays(&trees.reader, topology));
        problems.extend(clashing_names(trees.get(File::Sources), topology));
        let observations = located.unwrap_or_else(|| Observations::locate(&control, domain, &mut problems));
        domain.communicator.agree(Error::check(problems))?;
        let Trees { reader, nodes, .. } = trees;
        Ok((Setup { control, flow, numerics, observations, directory: directory.to_owned(), nodes }, reader))
    }
}

fn missing_cell_arrays(reader: &Reader, topology: &Topology) -> Vec<Problem> {
    let known = || topology.fields.iter().map(|field| field.name.as_str());
    let missing = reader.fields().into_iter().filter(|(name, _)| known().all(|known| known != name));
    let problem = |(name, place): (String, Place)| {
        let cure = match topology.fields.len() {
            0 => "it has none at all; give a VTU file with cell data as the mesh".to_owned(),
            _ => suggest(&name, known()),
        };
        place.problem(format!("the mesh has no cell array {name:?}; {cure}"))
    };
    missing.map(problem).collect()
}

/// Each patch and source names a column of `balance.csv`, so none may have the name of a column that is always there.
fn clashing_names(sources: Option<&Node>, topology: &Topology) -> Vec<Problem> {
    let clash = |place: Place, kind: &str, name: &str| {
        place.problem(format!("balance.csv has another column {name}_m3; give this {kind} another name"))
    };
    let patches = topology.patches.iter().filter(|name| RESERVED_NAMES.contains(&name.as_str()));
    let patches = patches
        .map(|name| clash(Place { key: name.clone(), ..Place::file(File::Mesh.path()) }, "patch", name));
    let sources = sources.into_iter().flat_map(Node::pairs);
    let sources = sources
        .filter(|pair| RESERVED_NAMES.contains(&pair.key.as_str()))
        .map(|pair| clash(Place { key: pair.key.clone(), ..pair.place.clone() }, "source", &pair.key));
    patches.chain(sources).collect()
}
