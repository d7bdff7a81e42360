//! Entries given on the command line, as in `--set controlDict.endTime=2h`.

use super::entry::SET;
use super::yaml::MAX_DEPTH;
use super::{Content, Node, Pair, parse_yaml, suggest};
use crate::error::{Place, Problem};
use std::path::Path;

#[derive(Clone, Debug)]
struct Override {
    /// From the file's stem on.
    path: Vec<String>,
    value: Node,
}

/// All the `--set` arguments of a command, in order.
#[derive(Clone, Debug, Default)]
pub struct Overrides(Vec<Override>);

impl Overrides {
    /// Parses arguments of the form `stem.key.path=YAML`, where the stem is one of `stems`. Those that are
    /// sound are returned beside the problems, so that the case can still be checked.
    pub fn parse(arguments: &[String], stems: &[&str]) -> (Self, Vec<Problem>) {
        let mut problems = Vec::new();
        let parsed = arguments.iter().map(|argument| Override::parse(argument, stems));
        let sound =
            parsed.filter_map(|outcome| outcome.map_err(|problem| problems.push(problem)).ok()).collect();
        (Self(sound), problems)
    }

    /// The tree of `file` (such as `0/h.yaml`; `None` if it is absent) with the overrides for its stem.
    pub fn apply(&self, file: &str, mut tree: Option<Node>) -> Result<Option<Node>, Vec<Problem>> {
        let stem = Path::new(file).file_stem().unwrap_or_default();
        let mut problems = Vec::new();
        for Override { path, value } in self.0.iter().filter(|item| *item.path[0] == *stem) {
            if matches!(value.content, Content::Null) && (path.len() == 1 || tree.is_none()) {
                tree = None;
                continue;
            }
            let root = tree.get_or_insert_with(|| Node::new(Place::file(file), Content::Null));
            // The root's place names the file, whatever replaces its content.
            let place = root.place.clone();
            problems
                .extend(set(root, &path[1..], value).err().map(|message| problem(&path.join("."), message)));
            root.place = place;
        }
        if problems.is_empty() { Ok(tree) } else { Err(problems) }
    }
}

fn problem(key: &str, message: impl Into<String>) -> Problem {
    Place { key: key.into(), ..Place::file(SET) }.problem(message)
}

impl Override {
    fn parse(argument: &str, stems: &[&str]) -> Result<Self, Problem> {
        let (key, text) = argument.split_once('=').unwrap_or((argument, ""));
        let path: Vec<_> =
            key.replace(']', "").split(['.', '[']).map(|step| step.trim().to_owned()).collect();
        if text.trim().is_empty() || path.iter().any(String::is_empty) || path.len() > MAX_DEPTH {
            return Err(problem(
                key,
                "expected FILE.KEY=VALUE, such as controlDict.endTime=2h; null removes a key",
            ));
        }
        if !stems.contains(&&*path[0]) {
            let cure = suggest(&path[0], stems.iter().copied());
            return Err(problem(key, format!("must start with the stem of a case file; {cure}")));
        }
        let mut value = parse_yaml(text, SET).map_err(|problems| problem(key, &problems[0].message))?;
        value.stamp(&Place::file(SET), false);
        Ok(Self { path, value })
    }
}

/// Puts `value` at `path` below `node`, making mappings on the way. A null value removes the entry.
fn set(node: &mut Node, path: &[String], value: &Node) -> Result<(), String> {
    let [step, rest @ ..] = path else {
        *node = value.clone();
        return Ok(());
    };
    let removes = matches!(value.content, Content::Null);
    let empty = || Node::new(Place::file(SET), Content::Null);
    match &mut node.content {
        Content::List(items) => {
            let count = items.len();
            let index = step.parse().ok().filter(|&index| index < count || (index == count && !removes));
            let index: usize = index
                .ok_or_else(|| format!("{step:?} is not an index of a list of {count}, counted from 0"))?;
            if removes && rest.is_empty() {
                items.remove(index);
                return Ok(());
            }
            items.resize_with(count.max(index + 1), empty);
            set(&mut items[index], rest, value)
        }
        Content::Map(pairs) => {
            let index = pairs.iter().position(|pair| pair.key == *step).unwrap_or(pairs.len());
            if removes && (rest.is_empty() || index == pairs.len()) {
                pairs.retain(|pair| pair.key != *step);
                return Ok(());
            }
            pairs.resize_with(pairs.len().max(index + 1), || Pair::new(step, empty()));
            set(&mut pairs[index].value, rest, value)
        }
        _ if removes => Ok(()),
        _ => {
            *node = Node::new(Place::file(SET), Content::Map(Vec::new()));
            set(node, path, value)
        }
    }
}
