//! Model classes by name.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use devsgw_codecs::user_text::{closest, excerpt};

use crate::classes::{Cpu, Generator, Processor, Queue, Transducer};
use crate::error::listed;
use crate::model::Atomic;
use crate::parameters::Parameters;
use crate::structure::{Component, Coupled, Setup};

type Make = dyn Fn(&mut Coupled<'_>, &str, &mut Parameters) -> Component + Send + Sync;

pub(crate) const ADAPTER_CURE: &str = "A model with its own C++ classes runs in CD++, and joins through the CD++ adapter (`devsgw init cdpp`)";

#[derive(Clone)]
struct Class {
    name: String,
    make: Arc<Make>,
    is_built_in: bool,
}

/// The classes that `.ma` files and gateway files can name, in any case.
#[derive(Clone)]
pub struct Registry {
    classes: BTreeMap<String, Class>,
}

impl Registry {
    /// The shipped classes: `Generator`, `Queue`, `Processor`, `CPU` and `Transducer`.
    pub fn new() -> Self {
        let mut registry = Self { classes: BTreeMap::new() };
        registry
            .atomic("Generator", Generator::new)
            .atomic("Queue", Queue::new)
            .atomic("Processor", Processor::new)
            .atomic("CPU", Cpu::new)
            .atomic("Transducer", Transducer::new);
        registry.classes.values_mut().for_each(|class| class.is_built_in = true);
        registry
    }

    /// Adds a class of atomic models, in place of any of that name.
    ///
    /// `make` also runs when a file is only checked, so work belongs in [`Atomic::start`].
    pub fn atomic<M: Atomic>(
        &mut self,
        class: &str,
        make: impl Fn(&mut Setup<'_>, &mut Parameters) -> M + Send + Sync + 'static,
    ) -> &mut Self {
        self.insert(
            class,
            Arc::new(move |parent, name, parameters| {
                parent.atomic(name, |it| make(it, parameters))
            }),
        )
    }

    /// Adds a class of coupled models, in place of any of that name.
    pub fn coupled(
        &mut self,
        class: &str,
        build: impl Fn(&mut Coupled<'_>, &mut Parameters) + Send + Sync + 'static,
    ) -> &mut Self {
        self.insert(
            class,
            Arc::new(move |parent, name, given| parent.coupled(name, |it| build(it, given))),
        )
    }

    fn insert(&mut self, class: &str, make: Arc<Make>) -> &mut Self {
        let entry = Class { name: class.into(), make, is_built_in: false };
        self.classes.insert(class.to_ascii_lowercase(), entry);
        self
    }

    /// The names of the classes, in alphabetical order.
    pub fn classes(&self) -> impl Iterator<Item = &str> {
        self.classes.values().map(|class| class.name.as_str())
    }

    /// Adds a model of a class to a coupled model that is being built or changed.
    pub fn instantiate(
        &self,
        parent: &mut Coupled<'_>,
        name: &str,
        class: &str,
        parameters: &[(&str, &str)],
    ) -> Component {
        self.add(parent, name, class, Parameters::from_pairs(parameters))
    }

    pub(crate) fn add(
        &self,
        parent: &mut Coupled<'_>,
        name: &str,
        class: &str,
        mut parameters: Parameters,
    ) -> Component {
        let Some(found) = self.classes.get(&class.to_ascii_lowercase()) else {
            return parent.refuse(format!("{} {ADAPTER_CURE}", self.unknown_classes(&[class])));
        };
        let component = (found.make)(parent, name, &mut parameters);
        if found.is_built_in {
            parameters.explain_unknown(format!(
                "The built-in `{}` ignores it. {ADAPTER_CURE}",
                found.name
            ));
        }
        parent.report(component, parameters)
    }

    pub(crate) fn has(&self, class: &str) -> bool {
        self.classes.contains_key(&class.to_ascii_lowercase())
    }

    /// Whether it has any class but the shipped ones.
    pub fn has_own_classes(&self) -> bool {
        self.classes.values().any(|class| !class.is_built_in)
    }

    pub(crate) fn is_built_in(&self, class: &str) -> bool {
        self.classes.get(&class.to_ascii_lowercase()).is_some_and(|it| it.is_built_in)
    }

    /// A sentence that names them, with the likely intention or else the choices.
    pub(crate) fn unknown_classes(&self, names: &[&str]) -> String {
        // `Quue` is a slip, but `ProcessorOne` and `GPU` are other classes.
        let meant = |name: &&str| {
            let near = closest(name, self.classes()).filter(|_| name.len() > 3)?;
            (!name.to_lowercase().contains(&near.to_lowercase())).then_some(near)
        };
        let hint = match names.iter().map(meant).collect::<Option<Vec<_>>>() {
            Some(meant) => format!("did you mean {}?", listed(&meant)),
            None => format!("there are only {}.", listed(&self.classes().collect::<Vec<_>>())),
        };
        let shown: Vec<_> = names.iter().map(|name| excerpt(name)).collect();
        format!(
            "unknown class{} {}: {hint}",
            if names.len() > 1 { "es" } else { "" },
            listed(&shown)
        )
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.classes()).finish()
    }
}
