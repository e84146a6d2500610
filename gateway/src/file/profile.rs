//! What foreign tools need, as they are.

use std::time::Duration;

use devsgw_codecs::{Codec, Envelope, NetworkMsg};

use crate::plan::{Policy, QueueRule};
use crate::yaml::Item;

pub const NAMES: &[&str] = &["ecdpp", "powerdevs", "xdevs"];

/// Defaults, which the component's own keys override.
#[derive(Default)]
pub struct Profile {
    /// The link that the tool speaks.
    pub link: Option<&'static str>,
    pub envelope: Option<Envelope>,
    pub codec: Option<Codec>,
    pub pace: Option<Duration>,
    pub queue: QueueRule,
    pub max_frame: Option<usize>,
    /// Whether every single number has a UDP port to itself.
    pub spreads: bool,
    /// Whether frames follow each other with nothing between them.
    pub unterminated: bool,
}

pub fn read(item: Item<'_>) -> Option<Profile> {
    Some(match NAMES[item.choice("profile", NAMES)?] {
        "ecdpp" => Profile {
            envelope: Some(Envelope::NetworkMsg(NetworkMsg::default())),
            ..Profile::default()
        },
        "powerdevs" => Profile {
            link: Some("udp"),
            codec: Some(Codec::Text),
            // It holds one value a port, and takes about four ticks of 10 ms to pick one up.
            pace: Some(Duration::from_millis(40)),
            queue: QueueRule { depth: 1, policy: Policy::KeepLatest },
            max_frame: Some(511),
            spreads: true,
            ..Profile::default()
        },
        _ => Profile {
            link: Some("tcp"),
            envelope: Some(Envelope::Text),
            // It takes whatever one read gives for one event, so two must never meet in its socket.
            pace: Some(Duration::from_millis(5)),
            max_frame: Some(1024),
            unterminated: true,
            ..Profile::default()
        },
    })
}
