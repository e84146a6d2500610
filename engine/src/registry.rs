//! Model classes by name.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use crate::classes::{Generator, Processor, Queue, Transducer};
use crate::error::unknown;
use crate::model::Atomic;
use crate::parameters::Parameters;
use crate::structure::{Component, Coupled, Setup};

type Make = dyn Fn(&mut Coupled<'_>, &str, &mut Parameters) -> Component + Send + Sync;

/// The classes that `.ma` files and gateway files can name, in any case.
#[derive(Clone)]
pub struct Registry {
    classes: BTreeMap<String, (String, Arc<Make>)>,
}

impl Registry {
    /// The shipped classes: `Generator`, `Queue`, `Processor` (also `CPU`) and `Transducer`.
    pub fn new() -> Self {
        let mut registry = Self { classes: BTreeMap::new() };
        registry
            .atomic("Generator", Generator::new)
            .atomic("Queue", Queue::new)
            .atomic("Processor", Processor::new)
            .atomic("CPU", Processor::new)
            .atomic("Transducer", Transducer::new);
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
        self.classes.insert(class.to_ascii_lowercase(), (class.into(), make));
        self
    }

    /// The names of the classes, in alphabetical order.
    pub fn classes(&self) -> impl Iterator<Item = &str> {
        self.classes.values().map(|class| class.0.as_str())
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
        let Some((_, make)) = self.classes.get(&class.to_ascii_lowercase()) else {
            return parent.refuse(unknown("class", class, self.classes()));
        };
        let component = make(parent, name, &mut parameters);
        parent.report(component, parameters.into_problems())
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
