//! Coupled models from `.ma` files.

mod files;
mod links;
mod own_classes;
mod sections;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use devsgw_codecs::user_text::{closest, excerpt};

use self::files::Files;
use self::links::{Links, split_at_sign};
use self::own_classes::OwnClasses;
use self::sections::{Entry, Section, Sections};
use super::cdd::{self, Program};
use super::source::Source;
use crate::error::{LoadError, Problem, unknown};
use crate::parameters::{Parameters, Written};
use crate::registry::Registry;
use crate::structure::{Assembly, Component, Coupled, MAX_PORTS_EACH};

/// `select` breaks ties in classic DEVS. Parallel DEVS has none to break, so it has no effect.
const COUPLED_KEYS: [&str; 5] = ["components", "in", "out", "link", "select"];
/// Sections that use each other twice over grow exponentially. This bounds the work, quickly.
const MAX_EXPANDED_BYTES: usize = 8 << 20;
const MAX_GRAPH_BYTES: usize = 64 << 20;

pub(crate) type ReadFile<'a> = dyn Fn(&Path) -> Result<Source, LoadError> + 'a;

struct Expansion<'a> {
    files: &'a Files<'a>,
    sections: &'a Sections<'a>,
    registry: &'a Registry,
    overrides: &'a [(String, String)],
    /// Where the paths among the overrides start.
    folder: &'a Path,
    read: &'a ReadFile<'a>,
    /// `None` for a file whose problems have been reported.
    graphs: HashMap<PathBuf, Option<Arc<Program>>>,
    /// The names, in lower case, of all components so far.
    used: HashSet<String>,
    atomics: Vec<&'a str>,
    enclosing: Vec<&'a str>,
    own_classes: OwnClasses<'a>,
    expanded_bytes: usize,
}

pub(crate) fn build(
    top: &mut Coupled<'_>,
    source: &Source,
    registry: &Registry,
    overrides: &[(String, String)],
    folder: &Path,
    read: &ReadFile<'_>,
) {
    let files = &Files::open(source, read);
    let sections = &sections::parse(files, top.assembly);
    let Some(root) = sections.get("top") else {
        return top.assembly.problems.push(source.general_problem("there is no `[top]` section"));
    };
    let mut expansion = Expansion {
        files,
        sections,
        registry,
        overrides,
        folder,
        read,
        graphs: HashMap::new(),
        used: ["top".into()].into(),
        atomics: Vec::new(),
        enclosing: Vec::new(),
        own_classes: OwnClasses::default(),
        expanded_bytes: 0,
    };
    if expansion.refuses_cells(top, root) {
        return;
    }
    expansion.fill(top, root);
    if !top.assembly.has_given_up() && expansion.expanded_bytes <= MAX_EXPANDED_BYTES {
        expansion.report_strays(top.assembly);
    }
    expansion.own_classes.report(files, registry, top.assembly);
}

fn too_large() -> String {
    format!("written out in full, the model passes the limit of {} MiB", MAX_EXPANDED_BYTES >> 20)
}

impl<'a> Expansion<'a> {
    /// Counts the work of using a section or a graph once more, and says whether that is allowed.
    fn afford(&mut self, model: &mut Coupled<'_>, part: &str, bytes: usize) -> bool {
        let before = self.expanded_bytes;
        self.expanded_bytes += bytes;
        if before <= MAX_EXPANDED_BYTES && self.expanded_bytes > MAX_EXPANDED_BYTES {
            self.files.refuse(model.assembly, part, too_large());
        }
        self.expanded_bytes <= MAX_EXPANDED_BYTES
    }

    fn fill(&mut self, model: &mut Coupled<'_>, section: &Section<'a>) {
        if !self.afford(model, section.name, section.size()) {
            return;
        }
        let files = self.files;
        for Entry { key, .. } in &section.entries {
            if !COUPLED_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key)) {
                files.warn(model.assembly, key, unknown("key", key, COUPLED_KEYS));
            }
        }
        let links = Links::read(files, section, model.assembly);
        links.declare_ports(model, section);
        self.enclosing.push(section.name);
        let name_of = |word| split_at_sign(word).0.to_ascii_lowercase();
        let words = || section.words("components").enumerate();
        let last: HashMap<_, _> = words().map(|(index, word)| (name_of(word), index)).collect();
        let mut refused = HashSet::new();
        for (index, word) in words() {
            if last[&name_of(word)] != index {
                let why =
                    "this is ignored: a later component has the same name, and gets its links";
                files.warn(model.assembly, word, why);
                continue;
            }
            let added = files.at(model, word, |model| self.add_component(model, word, &links));
            if added.is_none_or(|it| it == Component::REFUSED) {
                refused.insert(name_of(word));
            }
        }
        self.enclosing.pop();
        if self.expanded_bytes <= MAX_EXPANDED_BYTES {
            links.couple(model, &refused);
        }
    }

    fn refuses_cells(&self, model: &mut Coupled<'_>, section: &Section<'a>) -> bool {
        let is_cell = |kind: &&str| ["cell", "flat"].iter().any(|it| it.eq_ignore_ascii_case(kind));
        let Some(kind) = section.words("type").find(is_cell) else { return false };
        let why = format!(
            "`[{}]` is a Cell-DEVS model: it runs in CD++, and joins through the CD++ adapter (`devsgw init cdpp`)",
            excerpt(section.name)
        );
        self.files.refuse(model.assembly, kind, why);
        true
    }

    fn add_component(
        &mut self,
        parent: &mut Coupled<'_>,
        word: &'a str,
        links: &Links<'_>,
    ) -> Component {
        let (name, class) = split_at_sign(word);
        let section = self.sections.get(&name.to_ascii_lowercase());
        let is_new = self.used.insert(name.to_ascii_lowercase());
        let shown = excerpt(name);
        match (class, section) {
            (Some(class), _) => {
                self.atomics.extend(is_new.then_some(name));
                let Some(mut parameters) = self.parameters(parent, name, section) else {
                    return Component::REFUSED;
                };
                let written = section.and_then(|it| it.words("source").next()).unwrap_or(name);
                match parameters.text("source").and_then(|file| self.graph_path(class, &file)) {
                    Some(path) => self.add_graph(parent, name, path, written, parameters),
                    None => self.add_instance(parent, name, class, parameters, links),
                }
            }
            (None, None) => parent.refuse(format!(
                "`{shown}` has no section: a coupled model needs `[{shown}]`, an atomic one `{shown}@Class`"
            )),
            (None, Some(section)) if self.refuses_cells(parent, section) => Component::REFUSED,
            _ if self.enclosing.iter().any(|it| it.eq_ignore_ascii_case(name)) => {
                parent.refuse(format!("`{shown}` contains itself"))
            }
            (None, Some(section)) => parent.coupled(name, |model| self.fill(model, section)),
        }
    }

    fn parameters(
        &mut self,
        parent: &mut Coupled<'_>,
        name: &str,
        section: Option<&Section<'a>>,
    ) -> Option<Parameters> {
        let mut parameters = Parameters::default().starting_at(self.folder);
        if let Some(section) = section {
            if !self.afford(parent, section.name, section.size()) {
                return None;
            }
            if section.entries.len() > MAX_PORTS_EACH {
                parent.refuse(format!("more than the limit of {MAX_PORTS_EACH} parameters"));
                return None;
            }
            let mut seen = HashSet::new();
            for entry @ Entry { key, text, words, .. } in &section.entries {
                if !seen.insert(key.to_ascii_lowercase()) {
                    let why = format!("`{}` is set twice: the first counts", excerpt(key));
                    self.files.warn(parent.assembly, key, why);
                    continue;
                }
                let first_word = words.first().copied().unwrap_or_default();
                let written = Written {
                    place: self.files.of(key).place(key),
                    first_word: first_word.into(),
                    has_more: words.len() > 1 || text.strip_prefix(first_word) == Some("%"),
                };
                let whole = [&[*text], entry.wrapped()].concat().join(" ");
                parameters.set(key, whole.trim_start(), Some(written));
            }
        }
        for (key, value) in self.overrides {
            if let Some((_, key)) = key.split_once('.').filter(|it| it.0.eq_ignore_ascii_case(name))
            {
                parameters.set(key, value, None);
            }
        }
        Some(parameters)
    }

    fn add_instance(
        &mut self,
        parent: &mut Coupled<'_>,
        name: &str,
        class: &'a str,
        parameters: Parameters,
        links: &Links<'_>,
    ) -> Component {
        if !self.registry.has(class) && class.eq_ignore_ascii_case("ggad") {
            let name = excerpt(name);
            return parent.refuse(format!("a state graph needs `source : FILE.cdd` in `[{name}]`"));
        }
        if !self.registry.has(class) || self.own_classes.has(class) {
            self.own_classes.add_unknown(class);
            return Component::REFUSED;
        }
        let known = parent.assembly.problems.len();
        let model = self.registry.add(parent, name, class, parameters);
        let Assembly { graph, problems, .. } = &mut *parent.assembly;
        if model != Component::REFUSED
            && self.registry.is_built_in(class)
            && self.own_classes.add_if_namesake(class, graph, model, links.ports_of(name))
        {
            // Its parameters were meant for another class.
            problems.truncate(known);
            return Component::REFUSED;
        }
        model
    }

    /// The state graph that a `source` names. A class in C++ may mean something else by the word.
    fn graph_path(&self, class: &str, source: &str) -> Option<PathBuf> {
        let lower = source.to_ascii_lowercase();
        let mut ends = lower.match_indices(".cdd").map(|(at, it)| at + it.len());
        let end = ends.find(|end| {
            lower[*end..].chars().next().is_none_or(|c| c.is_whitespace() || c == '%' || c == '"')
        });
        let path = self.files.beside(&source[..end.unwrap_or(source.len())]);
        let is_graph = end.is_some()
            || class.eq_ignore_ascii_case("ggad")
            || self.registry.has(class)
            || self.graphs.contains_key(&path)
            || (self.read)(&path).is_ok();
        is_graph.then_some(path)
    }

    fn add_graph(
        &mut self,
        parent: &mut Coupled<'_>,
        name: &str,
        path: PathBuf,
        written: &str,
        parameters: Parameters,
    ) -> Component {
        let files = self.files;
        match files.at(parent, written, |it| self.state_graph(it, path)).flatten() {
            Some(program) if self.afford(parent, written, program.name_count()) => {
                cdd::add(parent, name, &program, parameters)
            }
            _ => Component::REFUSED,
        }
    }

    fn state_graph(&mut self, model: &mut Coupled<'_>, path: PathBuf) -> Option<Arc<Program>> {
        let Assembly { problems, warnings, graph_bytes, .. } = &mut *model.assembly;
        let parsed = self.graphs.entry(path).or_insert_with_key(|path| {
            if *graph_bytes > MAX_GRAPH_BYTES {
                return None;
            }
            let program = (self.read)(path).and_then(|source| {
                *graph_bytes += source.len();
                if *graph_bytes > MAX_GRAPH_BYTES {
                    return Err(LoadError::new(
                        "the model's state graphs pass the limit of 64 MiB",
                    ));
                }
                cdd::parse(&source, warnings)
            });
            program.map_err(|error| problems.extend_from_slice(error.problems())).ok()
        });
        parsed.clone()
    }

    /// Finds parameters that reached no model: a section that seems misspelt, and overrides.
    fn report_strays(&self, assembly: &mut Assembly) {
        let lacks_section = |name: &&str| !self.sections.contains_key(&name.to_ascii_lowercase());
        let bare: Vec<_> = self.atomics.iter().copied().filter(lacks_section).take(1000).collect();
        for (_, section) in self.sections.iter().filter(|it| !self.used.contains(it.0)).take(100) {
            if let Some(near) = closest(section.name, bare.iter().copied()) {
                self.files.warn(assembly, section.name, unknown("component", section.name, [near]));
            }
        }
        for (key, _) in self.overrides {
            let message = match key.split_once('.') {
                Some((owner, _))
                    if self.atomics.iter().any(|it| it.eq_ignore_ascii_case(owner)) =>
                {
                    continue;
                }
                Some((owner, _)) => {
                    unknown("atomic component", owner, self.atomics.iter().copied())
                }
                None => format!("write `{}` as `component.parameter`", excerpt(key)),
            };
            assembly
                .problems
                .push(Problem { parameter: Some(key.clone()), ..Problem::new(message) });
        }
    }
}
