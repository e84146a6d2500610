//! The kinds of endpoint.

mod context;
mod endpoint;
mod linked;
mod model;
mod model_thread;
mod model_turn;
mod native;
mod robot;
mod script;
mod senders;

use devsgw_engine::Registry;

use crate::plan::EndpointKind;
pub use context::{Action, Caller, Context, Waiting};
pub use endpoint::{Endpoint, Figures, count};

/// Makes an endpoint that has not started. Without a `caller` it uses no thread, as in virtual time.
pub fn create(
    kind: &EndpointKind,
    registry: &Registry,
    caller: Option<Caller>,
) -> anyhow::Result<Box<dyn Endpoint>> {
    Ok(match kind {
        EndpointKind::Linked(linked) => Box::new(linked::LinkedEndpoint::new(linked)),
        EndpointKind::Robot(robot) => Box::new(robot::RobotEndpoint::new(robot)?),
        EndpointKind::Model(model) => Box::new(model::ModelEndpoint::new(model, registry, caller)?),
        EndpointKind::Script(script) => Box::new(script::ScriptEndpoint::new(script)),
    })
}
