//! A component's ports as a Python module.

use std::fmt::Write;

use anyhow::Context;
use devsgw_adapters::simulators::PYTHON_CLIENT;
use devsgw_codecs::{Endian, Type};
use serde_json::Value as Json;

use super::interface::{Interface, Port, identifiers};

/// Keywords, and the names that an enumeration of integers keeps for itself.
const RESERVED: &str = "False None True and as assert async await break class continue def del \
    elif else except finally for from global if import in is lambda nonlocal not or pass raise \
    return try while with yield as_integer_ratio bit_count bit_length conjugate denominator \
    from_bytes imag is_integer mro name numerator real to_bytes value";

fn byte_order(endian: Endian) -> String {
    quoted(if endian == Endian::Big { "big" } else { "little" })
}

/// JSON's strings are also Python's.
fn quoted(text: &str) -> String {
    Json::from(text).to_string()
}

fn type_literal(ty: &Type) -> String {
    let Type::Record(fields) = ty else { return quoted(&ty.to_string()) };
    let fields: Vec<_> =
        fields.iter().map(|(name, ty)| format!("{}: {}", quoted(name), type_literal(ty))).collect();
    format!("{{{}}}", fields.join(", "))
}

fn annotation(ty: &Type) -> String {
    match ty {
        Type::Array(element, _) => format!("Sequence[{}]", annotation(element)),
        Type::Record(_) => "Mapping[str, Any]".into(),
        Type::Int(_) => "int".into(),
        Type::F32 | Type::F64 => "float".into(),
        Type::String => "str".into(),
        _ => ty.to_string(),
    }
}

pub fn write(interface: &Interface<'_>) -> anyhow::Result<String> {
    let layout = interface.layout;
    let gateway = interface
        .gateway
        .as_deref()
        .context("the file does not say where the gateway listens: add `listen`")?;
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
        arguments.extend(raw.c_aligned.then(|| "align=\"c\"".to_owned()));
        if raw.endian != layout.endian {
            arguments.push(format!("endian={}", byte_order(raw.endian)));
        }
        writeln!(text, "{} = Port({})", constant(port), arguments.join(", "))?;
    }
    for Port { format, word, .. } in
        interface.ports.iter().filter(|port| !port.format.names.is_empty())
    {
        let names: Vec<_> = format.names.iter().map(|(name, _)| name.as_str()).collect();
        writeln!(text, "\n\nclass {word}Value(enum.IntEnum):")?;
        let members = identifiers(&names, RESERVED, str::to_owned);
        for (member, (_, int)) in members.iter().zip(&format.names) {
            writeln!(text, "    {member} = {int}")?;
        }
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
         def __init__(self, gateway: str = {}{parameter}) -> None:\n        super().__init__(\n            gateway,\n{argument}            \
         inputs=[{}],\n            outputs=[{}],\n            layout=Layout({}, {}, {}),\n        )",
        quoted(gateway),
        list(true),
        list(false),
        byte_order(layout.endian),
        layout.pad,
        layout.size.map_or("None".into(), |size| size.to_string()),
    )?;
    for port in interface.ports.iter().filter(|port| !port.is_input) {
        let (word, annotation) = (&port.word, annotation(port.format.ty()));
        writeln!(
            text,
            "\n    def send_{word}(self, value: {annotation}) -> None:\n        self.send({}, value)",
            constant(port)
        )?;
    }
    Ok(text)
}
