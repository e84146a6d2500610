//! Where the traffic comes from.

use std::path::PathBuf;

use anyhow::anyhow;
use clap::{ArgGroup, Args, ValueEnum};
use devsgw_adapters::{
    Address, AllowList, LinkSettings, SerialSettings, StreamSettings, TcpSettings, UdpSettings,
};
use devsgw_codecs::user_text::excerpt;

use super::spelling::quoted;
use crate::commands::common::{Failure, Outcome, bad_input, refuse};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Udp,
    Tcp,
    Serial,
}

#[derive(Args)]
#[group(skip)]
#[command(group(ArgGroup::new("link").required(true)))]
pub struct Place {
    /// The kind of link
    #[arg(group = "link", requires = "place", value_name = "LINK")]
    kind: Option<Kind>,
    /// A port, HOST:PORT, or the path of a serial port
    #[arg(value_name = "WHERE")]
    place: Option<String>,
    #[arg(long, group = "link", hide = true)]
    udp: Option<String>,
    #[arg(long, group = "link", hide = true)]
    tcp: Option<String>,
    #[arg(long, group = "link", hide = true)]
    serial: Option<String>,
    /// For tcp: be the server
    #[arg(long)]
    listen: bool,
    /// For serial: bits a second [default: 115200]
    #[arg(long, value_parser = clap::value_parser!(u32).range(50..=12_000_000))]
    baud: Option<u32>,
}

pub enum Source {
    Udp(Address),
    TcpClient(Address),
    TcpServer(Address),
    Serial(PathBuf, u32),
}

/// A bare port is on loopback.
fn address(text: &str) -> Outcome<Address> {
    let port = text.strip_prefix(':').unwrap_or(text);
    let is_bare = port.bytes().all(|byte| byte.is_ascii_digit());
    let whole = if is_bare { format!("127.0.0.1:{port}") } else { text.to_owned() };
    whole.parse().map_err(|cause| bad_input(anyhow!("`{}` is no address: {cause}", excerpt(text))))
}

impl TryFrom<Place> for Source {
    type Error = Failure;

    fn try_from(given: Place) -> Outcome<Self> {
        let flags = [(Kind::Udp, given.udp), (Kind::Tcp, given.tcp), (Kind::Serial, given.serial)];
        let flagged = flags.into_iter().find_map(|(kind, place)| Some((kind, place?)));
        let Some((kind, place)) = given.kind.zip(given.place).or(flagged) else {
            refuse!("say where to listen, as in `devsgw sniff udp 5000`");
        };
        Ok(match kind {
            Kind::Udp | Kind::Tcp if given.baud.is_some() => refuse!("--baud is for `serial`"),
            Kind::Serial if given.listen => refuse!("--listen is for `tcp`"),
            Kind::Udp => Self::Udp(address(&place)?),
            Kind::Tcp if given.listen => Self::TcpServer(address(&place)?),
            Kind::Tcp => Self::TcpClient(address(&place)?),
            Kind::Serial => {
                // In a file, a relative path would start at that file's folder.
                let path = if cfg!(unix) { std::path::absolute(place) } else { Ok(place.into()) };
                Self::Serial(path.map_err(bad_input)?, given.baud.unwrap_or(115_200))
            }
        })
    }
}

impl Source {
    pub fn is_stream(&self) -> bool {
        !matches!(self, Self::Udp(_))
    }

    /// A link that hands over the bytes as they come.
    pub fn link(&self) -> LinkSettings {
        let uncut = StreamSettings::default();
        match self {
            Self::Udp(at) => {
                LinkSettings::Udp(UdpSettings { listen: Some(at.clone()), ..Default::default() })
            }
            Self::TcpClient(at) => LinkSettings::Tcp(TcpSettings::Connect(at.clone()), uncut),
            Self::TcpServer(at) => {
                LinkSettings::Tcp(TcpSettings::Listen(at.clone(), AllowList::default()), uncut)
            }
            Self::Serial(path, baud) => {
                LinkSettings::Serial(SerialSettings::new(path.clone(), *baud), uncut)
            }
        }
    }

    /// The same link in a gateway file.
    pub fn yaml(&self) -> String {
        match self {
            Self::Udp(at) => format!("udp: {{ listen: {} }}", quoted(&at.to_string())),
            Self::TcpClient(at) => format!("tcp: {{ connect: {} }}", quoted(&at.to_string())),
            Self::TcpServer(at) => format!("tcp: {{ listen: {} }}", quoted(&at.to_string())),
            Self::Serial(path, baud) => {
                format!("serial: {{ path: {}, baud: {baud} }}", quoted(&path.to_string_lossy()))
            }
        }
    }

    /// How to hear other machines, if this does not.
    pub fn wider(&self) -> Option<String> {
        let (Self::Udp(at) | Self::TcpServer(at)) = self else { return None };
        at.is_loopback()
            .then(|| format!("only this machine is heard; for others, give 0.0.0.0:{}", at.port))
    }

    pub fn causes_of_silence(&self) -> String {
        let causes: &[&str] = match self {
            Self::Udp(_) => &[
                "the sender is not running, or sends to another address or port",
                "it waits to be asked, and sniff sends nothing",
                "a firewall drops the datagrams",
            ],
            Self::TcpClient(_) => &[
                "no server is there; if the other side is a client, add --listen",
                "it waits to be asked, and sniff sends nothing",
            ],
            Self::TcpServer(_) => &[
                "no client connected; if the other side is a server, leave out --listen",
                "it waits to be asked, and sniff sends nothing",
            ],
            Self::Serial(..) => &[
                "it is another port (`devsgw scan` lists them), or another program holds it",
                "the board waits to be asked, and sniff sends nothing",
                "--baud is wrong, or RX and TX are swapped",
            ],
        };
        let all = causes.iter().map(|it| it.to_string()).chain(self.wider());
        all.fold("Likely causes:".to_owned(), |text, cause| text + "\n  - " + &cause)
    }
}
