//! The classes that a model has in C++. They have one cure, so they make one error.

use devsgw_codecs::user_text::{closest, excerpt};

use super::files::Files;
use crate::error::{MAX_PROBLEMS, Warnings, listed};
use crate::graph::Graph;
use crate::registry::{ADAPTER_CURE, Registry};
use crate::structure::{Assembly, Component};

#[derive(Default)]
pub(super) struct OwnClasses<'a> {
    unknown: Vec<&'a str>,
    /// Those named like a built-in class, each with what gives it away.
    namesakes: Vec<(&'a str, String)>,
}

impl<'a> OwnClasses<'a> {
    pub fn has(&self, class: &str) -> bool {
        let mut all = self.unknown.iter().chain(self.namesakes.iter().map(|it| &it.0));
        all.any(|it| it.eq_ignore_ascii_case(class))
    }

    pub fn add_unknown(&mut self, class: &'a str) {
        if self.unknown.len() < MAX_PROBLEMS && !self.has(class) {
            self.unknown.push(class);
        }
    }

    /// Notes `class` if `model`, of the built-in class of that name, lacks some of the `linked`
    /// ports, and those are no slips of the pen.
    pub fn add_if_namesake(
        &mut self,
        class: &'a str,
        graph: &Graph,
        model: Component,
        linked: &[&str],
    ) -> bool {
        let ports = graph.node(model.0).ports.iter().map(|id| graph.port(*id).name.as_str());
        let ports: Vec<_> = ports.collect();
        // `ouy` is a slip, but `out2` is another port.
        let is_foreign = |port: &&&str| match closest(port, ports.iter().copied()) {
            Some(near) => port.len() > near.len() && port.to_ascii_lowercase().contains(near),
            None => true,
        };
        let Some(port) = linked.iter().find(is_foreign) else { return false };
        let (port, ports) = (excerpt(port), listed(&ports));
        let evidence = format!("a link names its port `{port}`, and the built-in one has {ports}");
        self.namesakes.push((class, evidence));
        true
    }

    pub fn report(&self, files: &Files<'_>, registry: &Registry, assembly: &mut Assembly) {
        let first = self.unknown.first().or(self.namesakes.first().map(|it| &it.0));
        let Some(first) = first else { return };
        if assembly.problems.is_empty() {
            // They say how this engine would read a model that it will not run.
            assembly.warnings = Warnings::default();
        }
        let unknown = (!self.unknown.is_empty()).then(|| registry.unknown_classes(&self.unknown));
        let namesakes = self.namesakes.iter().map(|(class, evidence)| {
            format!("`{class}` seems to be a class of your own: {evidence}.")
        });
        let sentences: Vec<_> = unknown.into_iter().chain(namesakes).collect();
        files.refuse(assembly, first, format!("{} {ADAPTER_CURE}", sentences.join(" ")));
    }
}
