//! `tcp`.

use devsgw_adapters::TcpSettings;

use super::{ALLOW_FROM, Direction, Written};
use crate::yaml::{Key, Shape, key};

pub const KEYS: &[&[Key]] = &[&[
    key("listen", Shape::Text, "Be the server, on this address."),
    key("connect", Shape::Text, "Be the client, of this address."),
    ALLOW_FROM,
]];

impl Written<'_> {
    /// With both keys there are two connections, one for each direction.
    pub(super) fn tcp(&self, direction: Direction) -> Option<TcpSettings> {
        let [listen, connect] =
            ["listen", "connect"].map(|name| self.optional(name, |it| it.parse("an address")));
        match (listen?, connect?) {
            (None, None) => self.key.error("`tcp` needs `listen` or `connect`"),
            (Some(_), Some(address)) if direction == Direction::Input => {
                Some(TcpSettings::Connect(address))
            }
            (Some(address), _) => Some(TcpSettings::Listen(address, self.allow_list())),
            (None, Some(address)) => Some(TcpSettings::Connect(address)),
        }
    }
}
