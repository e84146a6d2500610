//! A component's ports as a Python module.

use std::fmt::Write;

use devsgw_adapters::simulators::PYTHON_CLIENT;
use devsgw_codecs::{Endian, PortFormat, Type};
use serde_json::Value as Json;

use super::interface::{Interface, Port, identifiers};

pub const KEYWORDS: &str = "False None True and as assert async await break class continue def del \
    elif else except finally for from global if import in is lambda nonlocal not or pass raise \
    return try while with yield";
/// The names that an enumeration of integers keeps for itself.
const ENUM_NAMES: &str = "as_integer_ratio bit_count bit_length conjugate denominator from_bytes \
    imag is_integer mro name numerator real to_bytes value";

pub fn byte_order(endian: Endian) -> String {
    quoted(if endian == Endian::Big { "big" } else { "little" })
}

/// JSON's strings are also Python's.
pub fn quoted(text: &str) -> String {
    Json::from(text).to_string()
}

fn type_literal(ty: &Type) -> String {
    let (Type::Record(fields), false) = (ty, ty.is_picture()) else {
        return quoted(&ty.to_string());
    };
    let fields: Vec<_> =
        fields.iter().map(|(name, ty)| format!("{}: {}", quoted(name), type_literal(ty))).collect();
    format!("{{{}}}", fields.join(", "))
}

pub fn annotation(ty: &Type) -> String {
    match ty {
        Type::Array(element, _) | Type::Bounded(element, _) => {
            format!("Sequence[{}]", annotation(element))
        }
        Type::Record(_) => "Mapping[str, Any]".into(),
        Type::Int(_) => "int".into(),
        Type::F32 | Type::F64 => "float".into(),
        Type::String | Type::FixedString(_) => "str".into(),
        _ => ty.to_string(),
    }
}

/// The names of a port's values.
pub fn enumeration(word: &str, port: &PortFormat) -> String {
    let names: Vec<_> = port.names.iter().map(|(name, _)| name.as_str()).collect();
    let members = identifiers(&names, &format!("{KEYWORDS} {ENUM_NAMES}"), str::to_owned);
    let members =
        members.iter().zip(&port.names).map(|(it, (_, int))| format!("    {it} = {int}\n"));
    format!("\n\nclass {word}Value(enum.IntEnum):\n{}", members.collect::<String>())
}

pub fn write(interface: &Interface<'_>) -> anyhow::Result<String> {
    let layout = interface.layout;
    let mut text = format!(
        "# Written by `devsgw gen python`: do not edit. The component's own ports are at the end.\n{}",
        PYTHON_CLIENT.replacen("import logging\n", "import enum\nimport logging\n", 1).replacen(
            "Mapping, Set\n",
            "Mapping, Sequence, Set\n",
            1
        )
    );
    let constant =
        |port: &Port<'_>| format!("{}_{}", if port.is_input { "IN" } else { "OUT" }, port.word);
    text += "\n\n";
    for port in &interface.ports {
        let Port { format, raw, .. } = port;
        let mut arguments =
            vec![quoted(&format.name), format.id.to_string(), type_literal(format.ty())];
        arguments.extend((raw.c_aligned && raw.boundary == 0).then(|| "align=\"c\"".to_owned()));
        arguments.extend((raw.boundary > 1).then(|| format!("align={}", raw.boundary)));
        if raw.endian != layout.endian {
            arguments.push(format!("endian={}", byte_order(raw.endian)));
        }
        writeln!(text, "{} = Port({})", constant(port), arguments.join(", "))?;
    }
    for Port { format, word, .. } in
        interface.ports.iter().filter(|port| !port.format.names.is_empty())
    {
        text += &enumeration(word, format);
    }
    let list = |is_input| {
        interface
            .ports
            .iter()
            .filter(|it| it.is_input == is_input)
            .map(constant)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let own = interface.own.as_deref().map_or("None".into(), quoted);
    let (base, parameter, argument) = if interface.is_tcp {
        ("TcpClient", String::new(), "")
    } else {
        ("UdpClient", format!(", listen: str | None = {own}"), "            listen,\n")
    };
    writeln!(
        text,
        "\n\nclass Component({base}):\n    \"\"\"The addresses default to those of the gateway file.\"\"\"\n\n    \
         def __init__(self, gateway: {} = {}{parameter}) -> None:\n        super().__init__(\n            gateway,\n{argument}            \
         inputs=[{}],\n            outputs=[{}],\n            layout=Layout({}, {}, {}),\n        )",
        if interface.is_tcp { "str" } else { "str | None" },
        interface.gateway.as_deref().map_or("None".into(), quoted),
        list(true),
        list(false),
        byte_order(layout.endian),
        layout.pad,
        layout.size.map_or("None".into(), |size| size.to_string()),
    )?;
    for port in interface.ports.iter().filter(|port| !port.is_input) {
        let (word, ty) = (&port.word, port.format.ty());
        let annotation = if ty.is_picture() { "Picture".into() } else { annotation(ty) };
        writeln!(
            text,
            "\n    def send_{word}(self, value: {annotation}) -> None:\n        self.send({}, value)",
            constant(port)
        )?;
    }
    Ok(text)
}
