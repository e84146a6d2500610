//! A component's ports as a Python module.

use std::fmt::Write;

use anyhow::{Context, bail};
use devsgw_codecs::{Endian, RawLayout, Type};
use serde_json::Value as Json;

use super::interface::{Interface, Port, Words};

const RUNTIME: &str = include_str!("../../../../adapters/simulators/python/devsgw/client.py");

/// Keywords, and the names that an enumeration keeps for itself.
const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda mro name nonlocal not or pass raise return try value while with yield";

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
        Type::Array(element, _) => format!("Iterable[{}]", annotation(element)),
        Type::Record(_) => "Mapping[str, Any]".into(),
        Type::Int(_) => "int".into(),
        Type::F32 | Type::F64 => "float".into(),
        Type::String => "str".into(),
        _ => ty.to_string(),
    }
}

pub fn write(interface: &Interface<'_>) -> anyhow::Result<String> {
    let layout = interface.layout;
    let padded = |port: &&Port<'_>| {
        port.raw.size(port.format.ty()) != RawLayout::default().size(port.format.ty())
    };
    if let Some(port) =
        interface.ports.iter().find(|port| padded(port) || port.raw.endian != layout.endian)
    {
        bail!(
            "`{}`: the Python client has packed values in the envelope's byte order; remove `codec`",
            port.format.name
        );
    }
    let gateway = interface
        .gateway
        .as_deref()
        .context("the file does not say where the gateway listens: add `listen`")?;
    let mut text = format!(
        "# Written by `devsgw gen python`: do not edit. The component's own ports are at the end.\n{}",
        RUNTIME.replacen("import logging\n", "import enum\nimport logging\n", 1)
    );
    let constant =
        |port: &Port<'_>| format!("{}_{}", if port.is_input { "IN" } else { "OUT" }, port.word);
    text += "\n\n";
    for port in &interface.ports {
        let format = port.format;
        writeln!(
            text,
            "{} = Port({}, {}, {})",
            constant(port),
            quoted(&format.name),
            format.id,
            type_literal(format.ty())
        )?;
    }
    for Port { format, word, .. } in
        interface.ports.iter().filter(|port| !port.format.names.is_empty())
    {
        let mut words = Words::avoiding(RESERVED);
        writeln!(text, "\n\nclass {word}Value(enum.IntEnum):")?;
        format
            .names
            .iter()
            .try_for_each(|(name, int)| writeln!(text, "    {} = {int}", words.make(name)))?;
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
         inputs=[{}],\n            outputs=[{}],\n            layout=Layout({:?}, {}, {}),\n        )",
        quoted(gateway),
        list(true),
        list(false),
        if layout.endian == Endian::Big { "big" } else { "little" },
        layout.pad,
        layout.size.map_or("None".into(), |size| size.to_string()),
    )?;
    // `send_or_drop` is the client's own.
    let mut methods = Words::avoiding("or_drop");
    for port in interface.ports.iter().filter(|port| !port.is_input) {
        let (word, annotation) = (methods.make(&port.word), annotation(port.format.ty()));
        writeln!(
            text,
            "\n    def send_{word}(self, value: {annotation}) -> None:\n        self.send({}, value)",
            constant(port)
        )?;
    }
    Ok(text)
}
