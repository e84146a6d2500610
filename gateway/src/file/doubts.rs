//! Warnings for keys that do nothing where they stand, and for values that are hardly meant.

use std::time::Duration;

use devsgw_adapters::Address;
use devsgw_codecs::Envelope;

use super::linked_checks::Group;
use super::links::Written;
use crate::yaml::{Fields, Item};

/// No computer that runs other programs answers this fast every time.
const LEAST_TIMEOUT: Duration = Duration::from_millis(2);

pub fn of_timeout(item: Item<'_>) -> Option<Duration> {
    let timeout = item.period()?;
    if timeout < LEAST_TIMEOUT {
        let message = format!("after a silence of {timeout:?} it counts as down, so nearly always");
        item.warn(message, "check the unit: 500ms is half a second");
    }
    Some(timeout)
}

/// An address that something is sent to.
pub fn of_destination(item: Item<'_>) -> Option<Address> {
    let address: Address = item.parse("an address")?;
    if address.ip().is_some_and(|ip| ip.is_unspecified()) {
        let help = format!(
            "name the other machine, or write `{}` for this one; only `listen` can take all addresses",
            address.reachable()
        );
        item.warn(format!("{address} is no machine to send to"), help);
    }
    Some(address)
}

/// The keys of a component behind links that none of its `groups` has a use for.
pub fn of_component(fields: &Fields<'_>, groups: &[Group<'_>]) {
    let has = |test: fn(Envelope) -> bool| groups.iter().any(|group| test(group.envelope));
    if let Some(key) = fields.key("heartbeat").filter(|_| !has(|it| it == Envelope::Native)) {
        key.warn("only gateways have heartbeats", "set `envelope: native`, or remove this");
    }
    if let Some((heartbeat, timeout)) = fields.get("heartbeat").zip(fields.get("timeout"))
        && heartbeat.period().zip(timeout.period()).is_some_and(|(beat, wait)| beat >= wait)
    {
        let help = "make it a quarter of `timeout`, or leave it out";
        heartbeat.warn("the `timeout` passes between two heartbeats", help);
    }
    // An overlay that writes `envelope: none` leaves the ids of the file under it.
    let bare = groups.iter().filter(|it| it.envelope == Envelope::None);
    let ports = bare.flat_map(|group| &group.members).map(|it| &it.declared.options);
    let mut ids = ports.filter(|it| it.get("envelope").is_none()).filter_map(|it| it.key("id"));
    if let Some(id) = ids.next().filter(|_| fields.get("envelope").is_none()) {
        let help = "set `envelope: network-msg` on the component, or remove the ids";
        id.warn("without an envelope, frames have no id", help);
    }
}

impl Written<'_> {
    /// `needs` says what would give the key a use.
    pub fn doubt(&self, name: &str, has_use: bool, needs: &str) {
        if let Some(key) = self.options.key(name).filter(|_| !has_use) {
            key.warn(format!("`{name}` does nothing here"), format!("it needs {needs}"));
        }
    }
}
