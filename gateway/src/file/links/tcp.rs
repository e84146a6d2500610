//! `tcp`.

use devsgw_adapters::TcpSettings;

use super::{ALLOW_FROM, Direction, Written};
use crate::file::doubts;
use crate::yaml::{Key, Presence, Shape, key};

pub const KEYS: &[&[Key]] = &[&[
    key("listen", Shape::ADDRESS, "Be the server, on this address.")
        .with(Presence::AtLeastOne("address")),
    key("connect", Shape::ADDRESS, "Be the client, of this address.")
        .with(Presence::AtLeastOne("address")),
    ALLOW_FROM,
]];

impl Written<'_> {
    /// With both keys there are two connections, one for each direction.
    pub(super) fn tcp(&self, direction: Direction) -> Option<TcpSettings> {
        let listen = self.optional("listen", |it| it.parse("an address"));
        let connect = self.optional("connect", doubts::of_destination);
        self.doubt("allow_from", self.options.get("listen").is_some(), "`listen`");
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
