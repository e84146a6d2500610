//! What two links cannot both have.

use std::fmt;

use crate::address::Address;

/// An address or a device that a link needs to itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Claim {
    /// A UDP port to listen on.
    Udp(Address),
    /// A TCP port to listen on.
    Tcp(Address),
    /// A device, by its name.
    Device(String),
}

impl Claim {
    /// Whether the two get in each other's way.
    pub fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Udp(a), Self::Udp(b)) | (Self::Tcp(a), Self::Tcp(b)) => a.overlaps(b),
            _ => self == other,
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp(address) => write!(f, "the UDP address {address}"),
            Self::Tcp(address) => write!(f, "the TCP address {address}"),
            Self::Device(name) => f.write_str(name),
        }
    }
}
