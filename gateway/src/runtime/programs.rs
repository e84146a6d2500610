//! The components' programs: which a new plan keeps, and what their starts and exits mean.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use anyhow::anyhow;
use devsgw_adapters::{Exit, Program, ProgramEvent};

use super::{Gateway, Live};
use crate::plan::{Changes, Component, ComponentId, Plan};
use crate::router::Halt;

/// Names a program to its thread, so that news of one that was replaced is not taken for its heir's.
#[derive(Clone, Copy, PartialEq)]
struct ProgramHandle(u64);

pub struct Supervised {
    handle: ProgramHandle,
    /// Its component's.
    name: String,
    program: Program,
    is_started: bool,
    /// An exit that no restart follows.
    last_exit: Option<Exit>,
}

#[derive(Default)]
pub struct Programs {
    /// Only `run` sets this. Otherwise a component's program is the user's to start.
    pub are_allowed: bool,
    /// Those that the plan about to be installed brings.
    pub(super) arriving: Vec<Supervised>,
    current: Vec<Supervised>,
    /// Those that the latest plan has no place for. They are yet to be ended.
    pub(super) leaving: Vec<Program>,
}

impl Programs {
    fn of(&self, component: &Component) -> Option<&Supervised> {
        self.current.iter().find(|it| it.name == component.name)
    }

    /// Why the component's program has failed for good.
    pub(super) fn failure(&self, component: &Component) -> Option<String> {
        let exit = self.of(component)?.last_exit.as_ref()?;
        exit.is_failure.then(|| exit.cause.clone())
    }

    /// Whether the component's program has exited with status 0, and is not started again.
    pub(super) fn has_finished(&self, component: &Component) -> bool {
        self.of(component).and_then(|it| it.last_exit.as_ref()).is_some_and(|it| !it.is_failure)
    }

    pub(super) fn take_all(&mut self) -> Vec<Program> {
        self.current.drain(..).map(|it| it.program).chain(self.leaving.drain(..)).collect()
    }
}

impl Live {
    /// Finds the programs that `plan` starts, and starts none yet.
    pub(super) fn prepare_programs(
        self: &Arc<Self>,
        plan: &Plan,
        changes: &Changes,
    ) -> anyhow::Result<Vec<Supervised>> {
        static HANDLES: AtomicU64 = AtomicU64::new(0);
        let wanted = self.with(|gateway| gateway.programs_to_start(plan, changes));
        let mut prepared = Vec::new();
        for id in wanted.unwrap_or_default() {
            let Component { name, program: Some(settings), .. } = &plan.components[id] else {
                continue;
            };
            let (handle, live) =
                (ProgramHandle(HANDLES.fetch_add(1, Relaxed)), Arc::downgrade(self));
            let tell = move |event| {
                live.upgrade().and_then(|live| live.with(|it| it.program_event(handle, event)));
            };
            let program = Program::prepare(name, settings, tell)
                .map_err(|error| anyhow!("{name}: {error}"))?;
            let name = name.clone();
            prepared.push(Supervised { handle, name, program, is_started: false, last_exit: None });
        }
        Ok(prepared)
    }
}

impl Gateway {
    fn programs_to_start(&self, plan: &Plan, changes: &Changes) -> Vec<ComponentId> {
        let must_start = |component: &Component| {
            let Some(settings) = &component.program else { return false };
            let before = self.plan.components.iter().find(|it| it.name == component.name);
            // A program that has changed or failed keeps none of its links.
            let keeps_links = before
                .is_some_and(|it| it.endpoints.len() == component.endpoints.len())
                && component.endpoints.iter().all(|id| changes.endpoints[*id].old_id().is_some());
            let goes_on = self.programs.of(component).is_some_and(|it| {
                !it.last_exit.as_ref().is_some_and(|exit| settings.restart.follows(exit))
            });
            self.programs.are_allowed && !(keeps_links && goes_on)
        };
        plan.components.keys().filter(|id| must_start(&plan.components[*id])).collect()
    }

    /// Comes once the new plan is in place, and before its endpoints could bring a component up.
    pub(super) fn switch_programs(&mut self) {
        let Programs { arriving, current, leaving, .. } = &mut self.programs;
        for old in std::mem::take(current) {
            let id = self.plan.components.position(|it| it.name == old.name);
            let is_replaced = arriving.iter().any(|it| it.name == old.name);
            match id.map(|id| (id, &self.plan.components[id].program)) {
                Some((_, Some(settings))) if !is_replaced => {
                    old.program.update(settings);
                    current.push(old);
                    continue;
                }
                Some((id, None)) => self.router.stop_awaiting_program(id),
                _ => {}
            }
            leaving.push(old.program);
        }
        for new in arriving.drain(..) {
            if let Some(id) = self.plan.components.position(|it| it.name == new.name) {
                self.router.await_program(id, "its program is about to start");
            }
            current.push(new);
        }
    }

    /// Comes once the links are open.
    pub(super) fn start_programs(&mut self) {
        if self.router.is_halted(Halt::Stopping) {
            return;
        }
        for new in self.programs.current.iter_mut().filter(|it| !it.is_started) {
            let component = self.plan.components.iter().find(|it| it.name == new.name);
            let endpoints = component.into_iter().flat_map(|it| &it.endpoints);
            let links = endpoints.filter_map(|id| self.endpoints[*id].link.as_ref());
            new.program.start(links.map(|link| &*link.context));
            new.is_started = true;
        }
    }

    fn program_event(&mut self, handle: ProgramHandle, event: ProgramEvent) {
        let Some(own) = self.programs.current.iter_mut().find(|it| it.handle == handle) else {
            return;
        };
        let Some(id) = self.plan.components.position(|it| it.name == own.name) else { return };
        let ProgramEvent::Exited(exit, pause) = event else {
            return self.router.stop_awaiting_program(id);
        };
        // The router speaks only of a change.
        if !self.router.is_up(id) {
            tracing::warn!("{}: {}", own.name, exit.cause);
        }
        self.router.await_program(id, &exit.cause);
        match pause {
            // How a program answers the last failsafes is no failure of the run.
            _ if self.router.is_halted(Halt::Stopping) => {}
            Some(pause) => tracing::info!("{}: its program starts again in {pause:?}", own.name),
            None => own.last_exit = Some(exit),
        }
    }
}
