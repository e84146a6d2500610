//! A component's layouts as a Python module.

use std::fmt::Write;

use devsgw_adapters::simulators::PYTHON_LAYOUTS;
use devsgw_adapters::{Address, LinkSettings, TcpSettings};
use devsgw_codecs::layout::{
    Algorithm, Checksum, Field, Finish, Layout, Notation, PortField, Size, Word,
};
use devsgw_codecs::{Endian, PortFormat};

use super::super::interface::identifiers;
use super::super::python::{KEYWORDS, annotation, byte_order, enumeration, quoted};
use super::parts::Part;
use super::shape::{Amount, Number, Scalar, Shape, Text};
use super::{Cut, Frame, OtherSide, Side, optional_ports, ports_of};

fn bytes(bytes: &[u8]) -> String {
    format!("b\"{}\"", bytes.escape_ascii())
}

fn flag(is_set: bool) -> &'static str {
    if is_set { "True" } else { "False" }
}

fn optional(value: Option<impl ToString>) -> String {
    value.map_or("None".into(), |it| it.to_string())
}

fn joined(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}

fn word(Word { size, endian }: Word) -> String {
    format!("Binary(\"u\", {size}, {})", byte_order(endian))
}

fn number(Number { scalar, style, is_json, is_fixed }: &Number) -> String {
    let notation = match style.notation {
        _ if *is_json => "json",
        Notation::Exponent => "e",
        Notation::LowerHex => "x",
        Notation::UpperHex => "X",
        _ => "",
    };
    let flags =
        [(style.has_plus, "has_plus"), (style.has_zeros, "has_zeros"), (*is_fixed, "is_fixed")];
    let flags: String =
        flags.iter().filter(|(is_set, _)| *is_set).map(|(_, it)| format!(", {it}=True")).collect();
    let Scalar { kind, bits } = scalar;
    format!(
        "Number(\"{kind}\", {bits}, \"{notation}\", {}, {}{flags})",
        style.width,
        optional(style.decimals)
    )
}

fn text(Text { most, width, is_fixed, until, is_last, stop }: &Text) -> String {
    let (until, stop) = (bytes(until.as_bytes()), bytes(stop.as_bytes()));
    format!(
        "Text({}, {width}, {}, {until}, {}, {stop})",
        optional(*most),
        flag(*is_fixed),
        flag(*is_last)
    )
}

fn shape(of: &Shape) -> String {
    match of {
        Shape::Binary(it, endian) => {
            format!("Binary(\"{}\", {}, {})", it.kind, it.size(), byte_order(*endian))
        }
        Shape::Chars(size) => format!("Chars({})", optional(*size)),
        Shape::Number(it) => number(it),
        Shape::Text(it) => text(it),
        Shape::Named(names, as_text, as_number) => {
            let names = joined(names.iter().map(|(name, int)| format!("{}: {int}", quoted(name))));
            format!("Named({{{names}}}, {}, {})", text(as_text), number(as_number))
        }
        Shape::Quoted(most) => format!("Quoted({})", optional(*most)),
        Shape::Items(item, amount, around) => {
            let (least, most) = match *amount {
                Amount::Exactly(count) => (count, Some(count)),
                Amount::AtMost(most) => (0, Some(most)),
                Amount::Any => (0, None),
            };
            let around = joined(around.iter().map(|it| bytes(it)));
            format!("Items({}, {least}, {}, {around})", shape(item), optional(most))
        }
        Shape::Record(members, closer) => {
            let members = members.iter().map(|(before, name, it)| {
                format!("({}, {}, {})", bytes(before), quoted(name), shape(it))
            });
            format!("Record([{}], {})", joined(members), bytes(closer))
        }
    }
}

fn checksum(checksum: Checksum, endian: Endian) -> String {
    let order = byte_order(endian);
    let sum = |size, finish, is_xor| {
        let sign = match finish {
            Finish::Inverted => "~",
            Finish::Negated => "-",
            _ => "",
        };
        format!("{sign}sum_of(data, {size}, {order}, {})", flag(is_xor))
    };
    match checksum.algorithm() {
        Algorithm::Xor(size, finish) => sum(size, finish, true),
        Algorithm::Sum(size, finish) => sum(size, finish, false),
        Algorithm::Crc(crc) => format!(
            "crc_of(data, {}, {:#x}, {:#x}, {}) ^ {:#x}",
            crc.width,
            crc.poly,
            crc.init,
            flag(crc.refin),
            crc.xorout
        ),
        _ => format!("fletcher_of(data, {order})"),
    }
}

fn field(of: &Field, frame: &Frame<'_>, ports: &[PortFormat]) -> String {
    let name = |port: usize| quoted(&ports[port].name);
    match of {
        Field::Const(constant, _) => format!("Const({})", bytes(constant)),
        Field::Counter(it) => format!("Counter({})", word(*it)),
        Field::Port(PortField { port, ty, raw, is_padded, .. }) => {
            let room = of.fixed_size().filter(|_| *is_padded).map(|it| format!(", {it}"));
            format!(
                "Cell({}, {}{})",
                name(*port),
                shape(&Shape::binary(ty, *raw)),
                room.unwrap_or_default()
            )
        }
        Field::Bits(it, flags) => {
            let flags = flags.iter().map(|it| {
                let Scalar { kind, bits } = Scalar::of(&it.ty);
                format!(
                    "({}, \"{kind}\", {bits}, {}, {})",
                    name(it.port),
                    it.bits.start,
                    it.bits.len()
                )
            });
            format!("Bits({}, [{}])", word(*it), joined(flags))
        }
        Field::Total(it, uncounted) => {
            let most = if let Layout::Fields(fields) = frame.layout { fields.sizes().1 } else { 0 };
            format!("Total({}, {uncounted}, {most})", word(*it))
        }
        Field::Count(it, counted) => {
            let most = match &frame.parts[*counted] {
                Part::Field(field, _) => field.items().map_or(0, |(_, most)| most),
                _ => 0,
            };
            format!("Count({}, {counted}, {most})", word(*it))
        }
        Field::Rows(rows) => {
            let each = rows.rows.iter().map(|(index, row)| {
                let fields = joined(row.iter().map(|it| field(it, frame, ports)));
                format!("{index}: ([{}], [{fields}])", joined(ports_of(row).into_iter().map(name)))
            });
            format!("Rows({}, {{{}}})", word(rows.index), joined(each))
        }
        Field::Checksum(it, endian, stretch) => format!(
            "Checksum({}, lambda data: {}, {}, {})",
            word(Word { size: it.size(), endian: *endian }),
            checksum(*it, *endian),
            stretch.from.unwrap_or(0),
            optional(stretch.to)
        ),
        blank => format!("Skip({})", blank.fixed_size().unwrap_or(0)),
    }
}

fn part(frame: &Frame<'_>, position: usize, ports: &[PortFormat]) -> String {
    let counts_it =
        |it: &Part<'_>| matches!(it, Part::Field(Field::Count(_, of), _) if *of == position);
    match &frame.parts[position] {
        Part::Literal(literal) => format!("Const({})", bytes(literal)),
        Part::LineFeed => r#"Const(b"\n", is_optional=True)"#.into(),
        Part::Cell(port, it) => format!("Cell({}, {})", quoted(&ports[*port].name), shape(it)),
        Part::Nmea(start) => format!("Nmea({start})"),
        Part::Field(it, _) if frame.parts.iter().any(counts_it) => {
            let stride = it.items().map_or(1, |(size, _)| size);
            format!("Varying({}, {stride}, {position})", field(it, frame, ports))
        }
        Part::Field(it, Size::Rest(after)) => {
            format!("Varying({}, {after}, None)", field(it, frame, ports))
        }
        Part::Field(it, _) => field(it, frame, ports),
    }
}

fn layouts(name: &str, side: &Side<'_>) -> String {
    let each = side.frames.iter().map(|frame| {
        let parts =
            (0..frame.parts.len()).map(|at| format!("        {},\n", part(frame, at, side.ports)));
        format!(
            "    Layout([\n{}    ], {}),\n",
            parts.collect::<String>(),
            bytes(&side.follows(frame))
        )
    });
    format!("{name}: list[Layout] = [\n{}]\n", each.collect::<String>())
}

/// A method's parameters after `self`, and the bag that they make.
fn parameters(frame: &Frame<'_>, ports: &[PortFormat]) -> (String, String) {
    let (optional, mut own) = (optional_ports(frame), Vec::new());
    for port in frame.layout.ports() {
        own.extend(Some(port).filter(|it| !own.contains(it)));
    }
    own.sort_by_key(|port| optional.contains(port));
    let names: Vec<_> = own.iter().map(|port| &*ports[*port].name).collect();
    let words = identifiers(&names, &format!("{KEYWORDS} self"), str::to_owned);
    let declared = own.iter().zip(&words).map(|(port, word)| {
        let default = if optional.contains(port) { " | None = None" } else { "" };
        format!(", {word}: {}{default}", annotation(ports[*port].ty()))
    });
    let bag =
        joined(names.iter().zip(&words).map(|(name, word)| format!("{}: {word}", quoted(name))));
    (declared.collect(), format!("{{{bag}}}"))
}

fn address(address: Option<String>) -> String {
    let parts = address.as_ref().and_then(|it| it.rsplit_once(':'));
    optional(
        parts.map(|(host, port)| format!("({}, {port})", quoted(host.trim_matches(['[', ']'])))),
    )
}

/// What `Component` says of itself, its parameters, and the call that opens its link.
fn opening(link: &LinkSettings) -> (&'static str, String, String) {
    let (kind, gateway, own) = match link {
        LinkSettings::Udp(udp) => ("udp", udp.listen.as_ref(), udp.peer.as_ref()),
        LinkSettings::Tcp(TcpSettings::Listen(address, _), _) => ("tcp", Some(address), None),
        LinkSettings::Tcp(TcpSettings::Connect(address), _) => ("tcp", None, Some(address)),
        _ => {
            return (
                "Takes one object with `read` and `write`, such as a serial port, or one for each.",
                "reader: Any, writer: Any = None".into(),
                "_open_stream(reader, writer)".into(),
            );
        }
    };
    let (gateway, own) =
        (address(gateway.map(Address::reachable)), address(own.map(Address::to_string)));
    (
        "The addresses default to those of the gateway file.",
        format!("gateway: Address | None = {gateway}, listen: Address | None = {own}"),
        format!("_open_{kind}(gateway, listen)"),
    )
}

fn enumerations(other: &OtherSide<'_>) -> String {
    let mut named = Vec::<&PortFormat>::new();
    for port in other.sends.ports.iter().chain(other.expects.ports) {
        let is_known = named.iter().any(|it| it.name == port.name && it.names == port.names);
        named.extend((!is_known && !port.names.is_empty()).then_some(port));
    }
    let names: Vec<_> = named.iter().map(|port| &*port.name).collect();
    let words = identifiers(&names, "", str::to_owned);
    named.iter().zip(words).map(|(port, word)| enumeration(&word, port)).collect()
}

/// The package's modules as one, with all their imports at the top.
fn helpers() -> String {
    let lines = PYTHON_LAYOUTS.iter().flat_map(|module| module.split_inclusive('\n').skip(1));
    let (mut imports, code): (Vec<_>, Vec<_>) =
        lines.partition(|line| line.starts_with("import ") || line.starts_with("from "));
    imports.retain(|line| !line.starts_with("from ."));
    imports.push("import enum\n");
    imports.sort_by_key(|line| (line.starts_with("from "), *line));
    imports.dedup();
    imports.concat() + &code.concat()
}

pub fn write(other: &OtherSide<'_>) -> anyhow::Result<String> {
    let framing = match other.cut {
        Cut::Packets => quoted("packets"),
        Cut::Layouts => quoted("layouts"),
        Cut::Cobs => quoted("cobs"),
        Cut::Length(size, endian) => word(Word { size, endian }),
    };
    let (mut writers, mut senders) = (String::new(), String::new());
    for (position, frame) in other.sends.frames.iter().enumerate() {
        let ((declared, bag), word) = (parameters(frame, other.sends.ports), &frame.word);
        let call = format!("write({position}, {bag})");
        writeln!(
            writers,
            "\n    def write_{word}(self{declared}) -> bytes:\n        return self._{call}"
        )?;
        writeln!(
            senders,
            "\n    def send_{word}(self{declared}) -> None:\n        self._send(self._frames._{call})"
        )?;
    }
    let (about, parameters, open) = opening(other.link);
    // Only a serial line loses bytes, and elsewhere a pause may fall inside a good frame.
    let pause = optional(matches!(other.link, LinkSettings::Serial(..)).then_some(0.5));
    Ok(format!(
        r#"# Written by `devsgw gen python`: do not edit. The component's own frames are at the end.
{}{}

FRAMING: Framing = {framing}
{}{}

class Writer:
    """Gives the bytes of each frame, and keeps the counters. Raises ValueError for an unfit value."""

    def __init__(self) -> None:
        self._written = [0] * len(SENDS)

    def _write(self, frame: int, bag: Bag) -> bytes:
        data = add_framing(FRAMING, SENDS[frame].write(bag, self._written[frame]))
        self._written[frame] += 1
        return data
{writers}

def read(frame: bytes) -> Bag:
    """The ports of one whole frame. Raises ValueError if it fits no layout."""
    return read_frame(EXPECTS, frame)


class Receiver(Finder):
    def __init__(self) -> None:
        super().__init__(EXPECTS, FRAMING)


class Component(Link):
    """{about}"""

    def __init__(self, {parameters}) -> None:
        super().__init__(Receiver(), {pause})
        self._frames = Writer()
        self.{open}
{senders}"#,
        helpers(),
        enumerations(other),
        layouts("SENDS", &other.sends),
        layouts("EXPECTS", &other.expects),
    ))
}
