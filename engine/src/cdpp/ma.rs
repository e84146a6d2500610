//! Coupled models from `.ma` files.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use devsgw_codecs::user_text::{closest, excerpt};

use super::cdd::{self, Program};
use super::sections::{self, Section, Sections};
use super::source::Source;
use crate::error::{LoadError, Problem, unknown};
use crate::parameters::Parameters;
use crate::registry::Registry;
use crate::structure::{Component, Coupled, Endpoint, MAX_PORTS_EACH, Owner};

/// `select` breaks ties in classic DEVS. Parallel DEVS has none to break, so it has no effect.
const COUPLED_KEYS: [&str; 5] = ["components", "in", "out", "link", "select"];
/// Sections that use each other twice over grow exponentially. This bounds the work, quickly.
const MAX_EXPANDED_BYTES: usize = 8 << 20;

pub(crate) type ReadFile<'a> = dyn Fn(&Path) -> Result<Source, LoadError> + 'a;

struct Expansion<'a> {
    source: &'a Source,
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
    let sections = &sections::parse(source, &mut top.assembly.problems);
    let Some(root) = sections.get("top") else {
        return top.assembly.problems.push(source.general_problem("there is no `[top]` section"));
    };
    let mut expansion = Expansion {
        source,
        sections,
        registry,
        overrides,
        folder,
        read,
        graphs: HashMap::new(),
        used: ["top".into()].into(),
        atomics: Vec::new(),
        enclosing: Vec::new(),
        expanded_bytes: 0,
    };
    if expansion.refuses_cells(top, root) {
        return;
    }
    expansion.fill(top, root);
    if !top.assembly.has_given_up() && expansion.expanded_bytes <= MAX_EXPANDED_BYTES {
        expansion.report_strays(&mut top.assembly.problems);
    }
}

impl<'a> Expansion<'a> {
    /// Does `work`, and blames `part` for the problems that have no place of their own.
    fn at<T>(
        source: &Source,
        model: &mut Coupled<'_>,
        part: &str,
        work: impl FnOnce(&mut Coupled<'_>) -> T,
    ) -> Option<T> {
        let known = model.assembly.problems.len();
        let result = (!model.assembly.has_given_up()).then(|| work(model));
        for problem in &mut model.assembly.problems[known..] {
            problem.place.get_or_insert_with(|| source.place(part));
        }
        result
    }

    fn complain(&self, model: &mut Coupled<'_>, part: &str, message: String) {
        Self::at(self.source, model, part, |model| model.refuse(message));
    }

    /// Counts the work of using a section or a graph once more, and says whether that is allowed.
    fn afford(&mut self, model: &mut Coupled<'_>, part: &str, bytes: usize) -> bool {
        let before = self.expanded_bytes;
        self.expanded_bytes += bytes;
        if before <= MAX_EXPANDED_BYTES && self.expanded_bytes > MAX_EXPANDED_BYTES {
            let limit = MAX_EXPANDED_BYTES >> 20;
            let message = format!("written out in full, the model passes the limit of {limit} MiB");
            self.complain(model, part, message);
        }
        self.expanded_bytes <= MAX_EXPANDED_BYTES
    }

    fn fill(&mut self, model: &mut Coupled<'_>, section: &Section<'a>) {
        if !self.afford(model, section.name, section.size()) {
            return;
        }
        let source = self.source;
        for (key, _) in &section.entries {
            if !COUPLED_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key)) {
                Self::at(source, model, key, |it| it.refuse(unknown("key", key, COUPLED_KEYS)));
            }
        }
        for port in section.words("in") {
            Self::at(source, model, port, |it| it.input(Endpoint(Owner::Enclosing, port)));
        }
        for port in section.words("out") {
            Self::at(source, model, port, |it| it.output(Endpoint(Owner::Enclosing, port)));
        }
        self.enclosing.push(section.name);
        // Links to a component that was refused would only repeat the complaint.
        let mut refused = HashSet::new();
        for word in section.words("components") {
            let added = Self::at(source, model, word, |model| self.add_component(model, word));
            if added.is_none_or(|it| it == Component::REFUSED) {
                refused.extend(word.split('@').next().map(str::to_ascii_lowercase));
            }
        }
        self.enclosing.pop();
        if self.expanded_bytes <= MAX_EXPANDED_BYTES {
            section.values("link").for_each(|link| self.add_link(model, link, &refused));
        }
    }

    fn refuses_cells(&self, model: &mut Coupled<'_>, section: &Section<'a>) -> bool {
        let is_cell = |kind: &&str| ["cell", "flat"].iter().any(|it| it.eq_ignore_ascii_case(kind));
        let Some(kind) = section.values("type").find(is_cell) else { return false };
        let name = excerpt(section.name);
        self.complain(
            model,
            kind,
            format!("`[{name}]` is a Cell-DEVS model, which is not supported"),
        );
        true
    }

    fn add_component(&mut self, parent: &mut Coupled<'_>, word: &'a str) -> Component {
        let (name, class) = word.split_once('@').map_or((word, None), |it| (it.0, Some(it.1)));
        let section = self.sections.get(&name.to_ascii_lowercase());
        let is_new = self.used.insert(name.to_ascii_lowercase());
        let shown = excerpt(name);
        if section.is_some_and(|section| self.refuses_cells(parent, section)) {
            return Component::REFUSED;
        }
        match (class, section) {
            (Some(class), _) => {
                self.atomics.extend(is_new.then_some(name));
                self.add_instance(parent, name, class, section)
            }
            (None, None) => parent.refuse(format!(
                "`{shown}` has no section: a coupled model needs `[{shown}]`, an atomic one `{shown}@Class`"
            )),
            _ if self.enclosing.iter().any(|it| it.eq_ignore_ascii_case(name)) => {
                parent.refuse(format!("`{shown}` contains itself"))
            }
            (None, Some(section)) => parent.coupled(name, |model| self.fill(model, section)),
        }
    }

    fn add_instance(
        &mut self,
        parent: &mut Coupled<'_>,
        name: &str,
        class: &str,
        section: Option<&Section<'a>>,
    ) -> Component {
        let mut parameters = Parameters::default().starting_at(self.folder);
        if let Some(section) = section {
            if !self.afford(parent, section.name, section.size()) {
                return Component::REFUSED;
            }
            if section.entries.len() > MAX_PORTS_EACH {
                return parent
                    .refuse(format!("more than the limit of {MAX_PORTS_EACH} parameters"));
            }
            let mut seen = HashSet::new();
            for (key, value) in &section.entries {
                if !seen.insert(key.to_ascii_lowercase()) {
                    self.complain(parent, key, format!("`{}` is set twice", excerpt(key)));
                }
                parameters.set(key, value, Some(self.source.place(key)));
            }
        }
        for (key, value) in self.overrides {
            if let Some((_, key)) = key.split_once('.').filter(|it| it.0.eq_ignore_ascii_case(name))
            {
                parameters.set(key, value, None);
            }
        }
        let Some(file) = parameters.text("source") else {
            return self.registry.add(parent, name, class, parameters);
        };
        let written = section.and_then(|it| it.values("source").next()).unwrap_or(name);
        match Self::at(self.source, parent, written, |it| self.state_graph(it, &file)).flatten() {
            Some(program) if self.afford(parent, written, program.name_count()) => {
                cdd::add(parent, name, &program, parameters)
            }
            _ => Component::REFUSED,
        }
    }

    fn state_graph(&mut self, model: &mut Coupled<'_>, file: &str) -> Option<Arc<Program>> {
        let folder = self.source.path.parent().unwrap_or("".as_ref());
        let path = folder.join(file.trim_matches('"').replace('\\', "/"));
        let parsed = self.graphs.entry(path).or_insert_with_key(|path| {
            let program = (self.read)(path).and_then(|source| cdd::parse(&source));
            program
                .map_err(|error| model.assembly.problems.extend_from_slice(error.problems()))
                .ok()
        });
        parsed.clone()
    }

    fn add_link(&self, model: &mut Coupled<'_>, link: &str, refused: &HashSet<String>) {
        let [from, to] = link.split_whitespace().collect::<Vec<_>>()[..] else {
            let message = "a link has a source and a destination, as in `out@gen in@queue`";
            return self.complain(model, link, message.into());
        };
        let end = |word| match str::split_once(word, '@') {
            None => Endpoint(Owner::Enclosing, word),
            Some((port, owner)) if refused.contains(&owner.to_ascii_lowercase()) => {
                (Component::REFUSED, port).into()
            }
            Some((port, owner)) => Endpoint(Owner::Named(owner), port),
        };
        let sender = Self::at(self.source, model, from, |it| it.source(end(from))).flatten();
        let receiver = Self::at(self.source, model, to, |it| it.destination(end(to))).flatten();
        if let (Some(sender), Some(receiver)) = (sender, receiver) {
            Self::at(self.source, model, link, |it| it.join(sender, receiver));
        }
    }

    /// Finds parameters that reached no model. A spare section is allowed, a misspelt one is not.
    fn report_strays(&self, problems: &mut Vec<Problem>) {
        let lacks_section = |name: &&str| !self.sections.contains_key(&name.to_ascii_lowercase());
        let bare: Vec<_> = self.atomics.iter().copied().filter(lacks_section).take(1000).collect();
        for (_, section) in self.sections.iter().filter(|it| !self.used.contains(it.0)).take(100) {
            if let Some(near) = closest(section.name, bare.iter().copied()) {
                let message = unknown("component", section.name, [near]);
                problems.push(self.source.problem(section.name, message));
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
            problems.push(Problem { parameter: Some(key.clone()), ..Problem::new(message) });
        }
    }
}
