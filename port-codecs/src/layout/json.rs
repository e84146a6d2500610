//! JSON layouts: a path for each port.

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::reader::{Bag, Miss, Why};
use super::{LayoutError, ValueOf, required};
use crate::codec::json::{self, Dialect, Object};
use crate::{PortFormat, WireError};

const MAX_DEPTH: usize = 32;
/// Positions before one that is written are filled with `null`, so a higher number is a key.
const MAX_POSITION: usize = 4095;

/// Keys of objects, or positions in arrays.
pub type Path = Vec<String>;

/// A JSON frame.
#[derive(Clone, Debug, PartialEq)]
pub struct JsonLayout {
    paths: Vec<(usize, Path)>,
    constants: Vec<(Path, Json)>,
    /// What is written.
    tree: Node,
}

#[derive(Clone, Debug, PartialEq)]
enum Node {
    Port(usize),
    Constant(Json),
    Members(Vec<(String, Node)>),
}

fn position(key: &str) -> Option<usize> {
    key.parse().ok().filter(|at: &usize| *at <= MAX_POSITION && at.to_string() == key)
}

impl Node {
    /// Gives false if something is at that place, or on the way to it.
    fn insert(&mut self, path: &[String], leaf: Self) -> bool {
        let (Self::Members(members), [key, rest @ ..]) = (self, path) else { return false };
        if let Some((_, known)) = members.iter_mut().find(|(known, _)| known == key) {
            return known.insert(rest, leaf);
        }
        let nested =
            rest.iter().rev().fold(leaf, |inner, key| Self::Members(vec![(key.clone(), inner)]));
        members.push((key.clone(), nested));
        true
    }

    fn write(
        &self,
        ports: &[PortFormat],
        value_of: ValueOf<'_, '_>,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        let members = match self {
            Self::Port(port) => {
                return json::encode(
                    ports[*port].ty(),
                    required(value_of, *port)?,
                    Dialect::Foreign,
                    out,
                );
            }
            Self::Constant(constant) => {
                json::write(constant, out);
                return Ok(());
            }
            Self::Members(members) => members,
        };
        let positions: Option<Vec<_>> = members.iter().map(|(key, _)| position(key)).collect();
        let Some(positions) = positions.filter(|it| !it.is_empty()) else {
            out.push(b'{');
            for (index, (key, node)) in members.iter().enumerate() {
                out.extend((index > 0).then_some(b','));
                json::write(key, out);
                out.push(b':');
                node.write(ports, value_of, out)?;
            }
            out.push(b'}');
            return Ok(());
        };
        for at in 0..=positions.iter().copied().max().unwrap_or(0) {
            out.push(if at == 0 { b'[' } else { b',' });
            match positions.iter().position(|it| *it == at) {
                Some(member) => members[member].1.write(ports, value_of, out)?,
                None => out.extend(b"null"),
            }
        }
        out.push(b']');
        Ok(())
    }
}

fn follow<'j>(root: &'j RawValue, path: &[String]) -> Result<Option<&'j RawValue>, WireError> {
    let mut at = root;
    for key in path {
        let next = match (at.get().as_bytes().first(), key.parse::<usize>()) {
            (Some(b'{'), _) => {
                let object: Object<'_> = json::parse(at.get())?;
                object.has(key).then(|| object.field(key)).transpose()?
            }
            (Some(b'['), Ok(position)) => json::parse::<Vec<_>>(at.get())?.get(position).copied(),
            _ => None,
        };
        let Some(next) = next else { return Ok(None) };
        at = next;
    }
    Ok(Some(at))
}

fn is_same(a: &Json, b: &Json) -> bool {
    a == b || ((a.is_f64() || b.is_f64()) && a.as_f64() == b.as_f64())
}

impl JsonLayout {
    /// An error's place is a position among the paths, and then the constants.
    pub fn new(
        paths: Vec<(usize, Path)>,
        constants: Vec<(Path, Json)>,
    ) -> Result<Self, LayoutError> {
        let mut tree = Node::Members(Vec::new());
        let fixed = constants.iter().map(|(path, it)| (path, Node::Constant(it.clone())));
        let fixed = fixed.zip(paths.len()..);
        let ported = paths.iter().map(|(port, path)| (path, Node::Port(*port))).zip(0..);
        for ((path, leaf), at) in fixed.chain(ported) {
            if !(1..=MAX_DEPTH).contains(&path.len()) || path.iter().any(String::is_empty) {
                let help =
                    format!("write 1 to {MAX_DEPTH} keys with dots between them, as in `air.0.t`");
                return Err(LayoutError::at(at, "this is no path", help));
            }
            if !tree.insert(path, leaf) {
                let help = "give each its own; one output can be coupled to several inputs";
                return Err(LayoutError::at(at, "this path lies on another one", help));
            }
        }
        if paths.is_empty() && constants.is_empty() {
            return Err(LayoutError::new(0..0, "this layout is empty", "write `{ port: path }`"));
        }
        Ok(Self { paths, constants, tree })
    }

    /// Each port and its place.
    pub fn paths(&self) -> &[(usize, Path)] {
        &self.paths
    }

    /// What every frame has.
    pub fn constants(&self) -> &[(Path, Json)] {
        &self.constants
    }

    /// Whether its frames may be arrays.
    pub(super) fn starts_with_position(&self) -> bool {
        self.paths.iter().any(|(_, path)| path[0].parse::<usize>().is_ok())
    }

    /// Whether this asks of a frame all that `other` does.
    pub(super) fn includes(&self, other: &Self) -> bool {
        let has_path = |path: &Path| {
            self.paths
                .iter()
                .map(|(_, it)| it)
                .chain(self.constants.iter().map(|(it, _)| it))
                .any(|it| it == path)
        };
        let has_constant = |(path, value): &(Path, Json)| {
            self.constants.iter().any(|(own, it)| own == path && is_same(it, value))
        };
        other.paths.iter().all(|(_, path)| has_path(path))
            && other.constants.iter().all(has_constant)
    }

    /// What stands at each of its paths, if the frame has them all. A miss is at their number.
    pub(super) fn find<'a, 'j>(
        &'a self,
        root: &'j RawValue,
    ) -> Result<Vec<&'j RawValue>, Miss<'a>> {
        for (path, constant) in &self.constants {
            let found = follow(root, path).ok().flatten().and_then(|it| json::parse(it.get()).ok());
            if !found.is_some_and(|found| is_same(&found, constant)) {
                return Err(Miss::foreign(0, Why::Member(path, Some(constant))));
            }
        }
        let (mut found, mut missing) = (Vec::new(), None);
        for (port, path) in &self.paths {
            match follow(root, path) {
                Ok(Some(json)) => found.push(json),
                Ok(None) => missing = missing.or(Some(path)),
                Err(error) => return Err(Miss::meant(found.len(), Why::Value(*port, error))),
            }
        }
        let Some(path) = missing else { return Ok(found) };
        let matched = found.len() + self.constants.len();
        let miss = if matched > 0 { Miss::meant } else { Miss::foreign };
        Err(miss(matched, Why::Member(path, None)))
    }

    /// Adds those of its ports that `bag` does not have yet.
    pub(super) fn read(
        &self,
        ports: &[PortFormat],
        found: &[&RawValue],
        bag: &mut Bag,
    ) -> Result<(), Miss<'_>> {
        for ((port, _), json) in self.paths.iter().zip(found) {
            if bag.messages().iter().any(|(known, _)| known == port) {
                continue;
            }
            let (format, value) = (&ports[*port], bag.add(*port));
            let named = format.names.iter().find(|(name, _)| name == json.get().trim_matches('"'));
            match named {
                Some((_, int)) => *value = crate::Value::Int(*int),
                None => json::read(format.ty(), json, Dialect::Foreign, value)
                    .map_err(|error| Miss::meant(self.paths.len(), Why::Value(*port, error)))?,
            }
        }
        Ok(())
    }

    pub(super) fn write(
        &self,
        ports: &[PortFormat],
        value_of: ValueOf<'_, '_>,
        out: &mut Vec<u8>,
    ) -> Result<(), WireError> {
        self.tree.write(ports, value_of, out)
    }
}
