//! A component's ports as one class for Java 8 and later.

mod values;

use std::collections::HashSet;
use std::fmt::Write;

use anyhow::bail;
use devsgw_adapters::simulators::JAVA_LINK;
use devsgw_codecs::{Endian, Type};

use super::interface::{Interface, Port, identifiers};
use values::Shape;

const KEYWORDS: &str = "abstract assert boolean break byte case catch char class const continue \
    default do double else enum extends false final finally float for goto if implements import \
    instanceof int interface long native new null package private protected public return short \
    static strictfp super switch synchronized this throw throws transient true try void volatile \
    while _";

pub const NO_LAYOUTS: &str = "`gen java` writes no layouts: give the component a `udp` link and \
    `envelope: network-msg` in place of `sends` and `expects`, or use `gen c` or `gen python`";

/// Checks the argument of `--package`.
pub fn package(name: &str) -> Result<String, &'static str> {
    let is_identifier = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && !KEYWORDS.split_whitespace().any(|keyword| keyword == part)
    };
    let is_valid = name.split('.').all(is_identifier);
    is_valid.then(|| name.to_owned()).ok_or("write Java identifiers with dots between them")
}

/// A string literal in ASCII, which can also stand in a `//` comment.
fn quoted(text: &str) -> String {
    let units = text.encode_utf16().map(|unit| match u8::try_from(unit).map(char::from) {
        Ok(c @ ('"' | '\\')) => format!("\\{c}"),
        Ok(c @ ' '..='~') => c.to_string(),
        // javac reads a Unicode escape before all else, so that of a newline would end the line.
        Ok(_) => format!("\\{unit:03o}"),
        Err(_) => format!("\\u{unit:04x}"),
    });
    format!("\"{}\"", units.collect::<String>())
}

fn indented(text: &str) -> String {
    let lines = text.lines().map(|line| format!("    {line}").trim_end().to_owned() + "\n");
    lines.collect()
}

fn byte_order(endian: Endian) -> &'static str {
    if endian == Endian::Big { "ByteOrder.BIG_ENDIAN" } else { "ByteOrder.LITTLE_ENDIAN" }
}

/// `left-arm` gives `LeftArmPorts`. Nothing that the file uses has that ending.
fn class_name(component: &str) -> String {
    let word = identifiers(&[component], "", str::to_owned).concat();
    let parts = word.split('_').map(|part| part[..1].to_uppercase() + &part[1..]);
    parts.collect::<String>() + "Ports"
}

/// `on_PORT` for an input, and `send_PORT` for an output.
fn method(Port { format, raw, is_input, word }: &Port<'_>, shape: &Shape<'_>) -> String {
    let port = format!("{}, {}", format.id, quoted(&format!("port `{}`", format.name)));
    let (order, size) = (byte_order(raw.endian), raw.size(format.ty()));
    let (ty, boxed) = (shape.java_type(), shape.boxed_type());
    let listen = format!("link.<{boxed}>listen({port}, {order}");
    let body = match (format.ty(), is_input) {
        (Type::String, true) => format!("{listen}, Link.REST, handler, Link::getString);"),
        (Type::Bytes, true) => format!("{listen}, Link.REST, handler, Link::getBytes);"),
        (Type::String | Type::Bytes, false) => format!("link.send({port}, value);"),
        (_, true) => {
            let read = indented(&format!("{ty} value;\n{}return value;", shape.reading()));
            format!("{listen}, {size}, handler, bytes -> {{\n{read}}});")
        }
        (_, false) => {
            let write = indented(&shape.writing());
            format!("link.send({port}, {order}, {size}, bytes -> {{\n{write}}});")
        }
    };
    let signature = if *is_input {
        format!("on_{word}(Consumer<? super {boxed}> handler)")
    } else {
        format!("send_{word}({ty} value)")
    };
    format!("public void {signature} {{\n{}}}\n", indented(&body))
}

/// The identifiers of all ports' value names. Each has a `_`, so none hides a keyword or a class.
fn constant_words(ports: &[Port<'_>]) -> Vec<String> {
    let names = ports.iter().flat_map(|port| {
        port.format.names.iter().map(|(name, _)| {
            let has_word = name.contains(|c: char| c.is_ascii_alphanumeric());
            format!("{}_{}", port.word, if has_word { name } else { "n" })
        })
    });
    let names: Vec<_> = names.collect();
    identifiers(&names.iter().map(String::as_str).collect::<Vec<_>>(), "", str::to_owned)
}

fn ports(interface: &Interface<'_>) -> anyhow::Result<String> {
    let mut text = String::new();
    let mut constants = constant_words(&interface.ports).into_iter();
    let mut classes = HashSet::new();
    for port in &interface.ports {
        let class = format!("Value_{}", port.word);
        let shape = Shape::of(port.format.ty(), port.raw, &class, &mut classes);
        let direction = if port.is_input { "input" } else { "output" };
        writeln!(text, "\n// The {direction} {}.", quoted(&port.format.name))?;
        for ((_, int), constant) in port.format.names.iter().zip(&mut constants) {
            let ty = shape.java_type();
            let value = match &*ty {
                "BigInteger" => format!("new BigInteger(\"{int}\")"),
                "long" => format!("{int}L"),
                _ => int.to_string(),
            };
            writeln!(text, "public static final {ty} {constant} = {value};")?;
        }
        text += &shape.classes();
        text += &method(port, &shape);
    }
    Ok(text)
}

/// The members that every component has.
fn link_members(interface: &Interface<'_>, class: &str) -> String {
    let address = |address: &Option<String>| address.as_deref().map_or("null".to_owned(), quoted);
    let (own, gateway) = (address(&interface.own), address(&interface.gateway));
    let (name, layout) = (quoted(interface.name), interface.layout);
    let (order, pad, size) = (byte_order(layout.endian), layout.pad, layout.size.unwrap_or(0));
    format!(
        r#"private final Link link;

/** Opens the link at the addresses in the gateway file. */
public {class}() throws IOException {{
    this(null, null);
}}

/** Each address is HOST:PORT, or null for the one in the gateway file. */
public {class}(String listen, String gateway) throws IOException {{
    link = new Link(
            Link.address(listen, {name}, "DEVSGW_LISTEN", {own}),
            Link.address(gateway, {name}, "DEVSGW_GATEWAY", {gateway}),
            {order}, {pad}, {size});
}}

/** Waits for one message and calls its handler. False if none came in time, or on an interrupt. */
public boolean receive(double seconds) {{
    return link.receive(seconds);
}}

/** How many messages could not be read or sent. Standard error says why. */
public long dropped() {{
    return link.dropped();
}}

@Override
public void close() throws IOException {{
    link.close();
}}
"#
    )
}

pub fn write(interface: &Interface<'_>, package: Option<&str>) -> anyhow::Result<String> {
    if interface.is_tcp {
        bail!("the Java class speaks UDP: give `{}` a `udp` link", interface.name);
    }
    let class = class_name(interface.name);
    let is_import = |line: &&str| line.starts_with("import ");
    let imports: Vec<_> = JAVA_LINK.lines().filter(is_import).collect();
    let link: Vec<_> = JAVA_LINK.lines().skip_while(|line| !line.starts_with("/**")).collect();
    let link = link.join("\n").replacen("final class", "private static final class", 1);
    let members = format!("{}{}\n{link}", link_members(interface, &class), ports(interface)?);
    Ok(format!(
        "// The ports of the component {}. Save this as {class}.java.\n\
         // Written by `devsgw gen java`: do not edit.\n\
         // SPDX-License-Identifier: MIT OR Apache-2.0\n\n{}{}\n\n\
         public final class {class} implements AutoCloseable {{\n{}}}\n",
        quoted(interface.name),
        package.map(|name| format!("package {name};\n\n")).unwrap_or_default(),
        imports.join("\n"),
        indented(&members),
    ))
}
