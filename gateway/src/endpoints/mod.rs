//! The kinds of endpoint.

mod contact;
mod context;
mod endpoint;
mod laid_out;
mod linked;
mod model;
mod model_thread;
mod model_turn;
mod native;
mod robot;
mod script;

use devsgw_engine::Registry;

use crate::plan::EndpointKind;
pub use context::{Action, Caller, Context, Waiting};
pub use endpoint::{Endpoint, Figures, count, is_count};

/// Makes an endpoint that has not started. Without a `caller` it uses no thread, as in virtual time.
///
/// By `sender_id`, other gateways tell this start from any other.
pub fn create(
    kind: &EndpointKind,
    registry: &Registry,
    caller: Option<Caller>,
    sender_id: u64,
) -> anyhow::Result<Box<dyn Endpoint>> {
    Ok(match kind {
        EndpointKind::Linked(linked) => match &linked.layouts {
            Some(layouts) => Box::new(laid_out::LaidOutEndpoint::new(linked, layouts)),
            None => Box::new(linked::LinkedEndpoint::new(linked)),
        },
        EndpointKind::Gateway(peer) => Box::new(native::GatewayEndpoint::new(peer, sender_id)),
        EndpointKind::Robot(robot) => Box::new(robot::RobotEndpoint::new(robot)?),
        EndpointKind::Model(model) => Box::new(model::ModelEndpoint::new(model, registry, caller)?),
        EndpointKind::Script(script) => Box::new(script::ScriptEndpoint::new(script)),
    })
}
