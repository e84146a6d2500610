//! The network interface of a multicast link, as it is now.

use std::io;
use std::net::{IpAddr, Ipv4Addr};

/// An interface as IPv4 and IPv6 name it. What is missing leaves the choice to the system.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Interface {
    pub(super) v4: Option<Ipv4Addr>,
    pub(super) index: u32,
}

impl Interface {
    /// By its name, index or IPv4 address. It fails for one that could not carry anything.
    #[cfg(unix)]
    pub(super) fn find(given: &str) -> io::Result<Self> {
        use nix::ifaddrs::{InterfaceAddress, getifaddrs};
        use nix::net::if_::{InterfaceFlags, if_nametoindex};

        let all: Vec<_> = getifaddrs()?.collect();
        let v4 = |it: &InterfaceAddress| Some(it.address?.as_sockaddr_in()?.ip());
        let index = |it: &InterfaceAddress| if_nametoindex(&*it.interface_name).ok();
        let (address, number) = (given.parse::<Ipv4Addr>().ok(), given.parse::<u32>().ok());
        if number == Some(0) || address == Some(Ipv4Addr::UNSPECIFIED) {
            return Ok(Self::default());
        }
        let is_meant = |it: &&InterfaceAddress| {
            it.interface_name == given
                || (address.is_some() && v4(it) == address)
                || (number.is_some() && index(it) == number)
        };
        let Some(found) = all.iter().find(is_meant) else {
            // The loopback has more addresses than it lists.
            let unlisted = address.filter(Ipv4Addr::is_loopback);
            return unlisted.map(|v4| Self { v4: Some(v4), index: 0 }).ok_or(missing(given));
        };
        if !found.flags.contains(InterfaceFlags::IFF_UP | InterfaceFlags::IFF_RUNNING) {
            return Err(io::Error::other(format!("the interface `{given}` is down")));
        }
        let mut own = all.iter().filter(|it| it.interface_name == found.interface_name);
        Ok(Self { v4: address.or_else(|| own.find_map(v4)), index: index(found).unwrap_or(0) })
    }

    #[cfg(not(unix))]
    pub(super) fn find(given: &str) -> io::Result<Self> {
        let by_index = given.parse().map(|index| Self { v4: None, index });
        let found = by_index.or_else(|_| given.parse().map(|v4| Self { v4: Some(v4), index: 0 }));
        found.map_err(|_| missing(given))
    }

    /// Whether Linux lists the group on it. One that is made again has forgotten its groups, also
    /// if it looks the same in every other way.
    pub(super) fn has_joined(self, group: IpAddr) -> Option<bool> {
        let (table, entry) = match group {
            IpAddr::V4(v4) => ("igmp", format!("{:08X}", u32::from_ne_bytes(v4.octets()))),
            IpAddr::V6(v6) => ("igmp6", format!("{:032x}", v6.to_bits())),
        };
        let table = std::fs::read_to_string(format!("/proc/self/net/{table}")).ok()?;
        let mut index = None;
        Some(table.lines().any(|line| {
            if !line.starts_with('\t') {
                index = line.split_whitespace().next().and_then(|it| it.parse().ok());
            }
            (self.index == 0 || index == Some(self.index)) && line.contains(&entry)
        }))
    }
}

fn missing(given: &str) -> io::Error {
    io::Error::other(format!("there is no interface `{given}`"))
}
