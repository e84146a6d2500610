//! The kinds of endpoint.

mod model;
mod model_thread;
mod native;
mod robot;
mod runner;
mod script;
mod senders;
mod wire;

use devsgw_engine::Registry;

use crate::endpoint::{Endpoint, Post};
use crate::plan::EndpointKind;

/// Makes an endpoint that has not started. Without a `post` it uses no thread, as in virtual time.
pub fn create(
    kind: &EndpointKind,
    registry: &Registry,
    post: Option<Post>,
) -> anyhow::Result<Box<dyn Endpoint>> {
    Ok(match kind {
        EndpointKind::Wire(wire) => Box::new(wire::WireEndpoint::new(wire)),
        EndpointKind::Robot(robot) => Box::new(robot::RobotEndpoint::new(robot)?),
        EndpointKind::Model(model) => Box::new(model::ModelEndpoint::new(model, registry, post)?),
        EndpointKind::Script(script) => Box::new(script::ScriptEndpoint::new(script)),
    })
}
