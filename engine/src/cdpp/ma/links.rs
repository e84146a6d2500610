//! The ports and links of one section. CD++ finds a port by its name alone, whatever its direction.

use std::collections::{HashMap, HashSet};

use devsgw_codecs::user_text::excerpt;

use super::files::Files;
use super::sections::Section;
use crate::graph::Direction::{self, Input, Output};
use crate::structure::{Assembly, Component, Coupled, Endpoint, NAME_RULE, Owner, is_name};

const LINK_RULE: &str = "a link has a source and a destination, as in `out@gen in@queue`";

#[derive(Clone, Copy)]
struct End<'a> {
    word: &'a str,
    port: &'a str,
    /// `None` for the section's own model.
    owner: Option<&'a str>,
}

impl<'a> End<'a> {
    fn endpoint(self) -> Endpoint<'a> {
        Endpoint(self.owner.map_or(Owner::Enclosing, Owner::Named), self.port)
    }
}

pub(super) struct Links<'a> {
    files: &'a Files<'a>,
    pairs: Vec<[End<'a>; 2]>,
    /// The ports that the links name, by their component in lower case.
    ports: HashMap<String, Vec<&'a str>>,
}

impl<'a> Links<'a> {
    pub fn read(files: &'a Files<'a>, section: &Section<'a>, assembly: &mut Assembly) -> Self {
        // CD++ pairs the words of all `Link` lines, so one line may complete another.
        let pairs_up = section.words("link").count().is_multiple_of(2);
        let mut words = Vec::new();
        for entry in section.entries("link") {
            let is_odd = !entry.words.len().is_multiple_of(2);
            if is_odd && !pairs_up {
                files.refuse(assembly, entry.words[0], LINK_RULE);
                continue;
            } else if is_odd {
                let why = format!("{LINK_RULE}; here the words pair up across `Link` lines");
                files.warn(assembly, entry.words[0], why);
            } else if entry.words.is_empty() {
                files.warn(assembly, entry.key, "this link is empty");
            }
            words.extend(&entry.words);
        }
        let is_own_name = |name: &str| name.eq_ignore_ascii_case(section.name);
        let has_namesake = section.words("components").any(|it| is_own_name(split_at_sign(it).0));
        let end = |word: &'a str| {
            let (port, owner) = split_at_sign(word);
            End { word, port, owner: owner.filter(|name| has_namesake || !is_own_name(name)) }
        };
        let pairs: Vec<_> = words.chunks_exact(2).map(|it| [end(it[0]), end(it[1])]).collect();
        let mut ports = HashMap::<_, Vec<_>>::new();
        for end in pairs.iter().flatten() {
            if let Some(owner) = end.owner {
                ports.entry(owner.to_ascii_lowercase()).or_default().push(end.port);
            }
        }
        Self { files, pairs, ports }
    }

    pub fn ports_of(&self, component: &str) -> &[&'a str] {
        self.ports.get(&component.to_ascii_lowercase()).map_or(&[], Vec::as_slice)
    }

    pub fn declare_ports(&self, model: &mut Coupled<'_>, section: &Section<'a>) {
        let own_ends = self.pairs.iter().flatten().filter(|end| end.owner.is_none());
        let linked: HashSet<_> = own_ends.map(|end| end.port.to_ascii_lowercase()).collect();
        let is_linked = |port: &str| linked.contains(&port.to_ascii_lowercase());
        for (key, direction) in [("in", Input), ("out", Output)] {
            let kind = direction.word();
            for port in section.words(key) {
                let fault = if model.has_port(Endpoint(Owner::Enclosing, port), direction) {
                    "is declared twice".into()
                } else if !is_name(port) && !is_linked(port) {
                    format!("is ignored: it {NAME_RULE}")
                } else {
                    self.declare(model, port, direction);
                    continue;
                };
                let why = format!("the {kind} `{}` {fault}", excerpt(port));
                self.files.warn(model.assembly, port, why);
            }
            for entry in section.entries(key) {
                if let Some(port) = entry.wrapped().iter().find(|port| !is_linked(port)) {
                    let why = format!(
                        "`{}` continues the list after `{key}`, and no link uses that {kind}",
                        excerpt(port)
                    );
                    self.files.warn(model.assembly, port, why);
                }
            }
        }
        for [from, to] in &self.pairs {
            for (end, direction, listed) in [(from, Input, "out"), (to, Output, "in")] {
                if end.owner.is_none() && is_only_opposite(model, *end, direction) {
                    let (port, kind) = (excerpt(end.port), direction.word());
                    let why =
                        format!("`{port}` is listed after `{listed}`, but linked as an {kind}");
                    self.files.warn(model.assembly, end.word, why + ": it is taken as both");
                    self.declare(model, end.port, direction);
                }
            }
        }
    }

    fn declare(&self, model: &mut Coupled<'_>, port: &str, direction: Direction) {
        self.files.at(model, port, |it| it.add_port(Endpoint(Owner::Enclosing, port), direction));
    }

    /// Links to a component that was `refused` would only repeat the complaint.
    pub fn couple(&self, model: &mut Coupled<'_>, refused: &HashSet<String>) {
        let files = self.files;
        let endpoint = |end: End<'a>| match end.owner {
            Some(owner) if refused.contains(&owner.to_ascii_lowercase()) => {
                (Component::REFUSED, end.port).into()
            }
            _ => end.endpoint(),
        };
        for &[from, to] in &self.pairs {
            let mut resolve = |end: End<'a>, direction: Direction, role: &str| {
                if end.owner.is_some() && is_only_opposite(model, end, direction) {
                    let (word, kind) = (excerpt(end.word), direction.opposite().word());
                    let why = format!("this link is ignored: its {role} `{word}` is an {kind}");
                    files.warn(model.assembly, end.word, why);
                    return None;
                }
                let find = |it: &mut Coupled<'_>| match direction {
                    Output => it.source(endpoint(end)),
                    Input => it.destination(endpoint(end)),
                };
                files.at(model, end.word, find).flatten()
            };
            let ends = (resolve(from, Output, "source"), resolve(to, Input, "destination"));
            let (Some(sender), Some(receiver)) = ends else { continue };
            // Unlike `Coupled::couple`, CD++ takes a link twice, or from a component to itself.
            let couplings = &mut model.assembly.graph.port_mut(sender).couplings;
            let is_repeated = couplings.contains(&receiver);
            couplings.push(receiver);
            if is_repeated {
                let why = "this link is written twice, so each message arrives twice";
                files.warn(model.assembly, from.word, why);
            }
        }
    }
}

fn is_only_opposite(model: &Coupled<'_>, end: End<'_>, direction: Direction) -> bool {
    !model.has_port(end.endpoint(), direction)
        && model.has_port(end.endpoint(), direction.opposite())
}

/// `name@Class` or `port@component`, where the second part may be missing.
pub(super) fn split_at_sign(word: &str) -> (&str, Option<&str>) {
    word.split_once('@').map_or((word, None), |it| (it.0, Some(it.1)))
}
