//! A component's ports as a header for C99 and C++11.

use std::fmt::Write;

use anyhow::bail;
use devsgw_adapters::simulators::C_HEADER;
use devsgw_codecs::{Endian, RawLayout, Type};

use super::interface::{Interface, Port, identifiers};

/// Keywords of both languages, the types of fields, and the lower-case macros of common systems.
pub const RESERVED: &str = "alignas alignof and and_eq asm auto bitand bitor bool break case catch \
    char char8_t char16_t char32_t class co_await co_return co_yield compl concept const \
    const_cast consteval constexpr constinit continue decltype default delete do double \
    dynamic_cast else enum explicit export extern false float for friend goto if inline int long \
    mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public \
    register reinterpret_cast requires restrict return short signed sizeof static static_assert \
    static_cast struct switch template this thread_local throw true try typedef typeid typename \
    typeof union unsigned using virtual void volatile wchar_t while xor xor_eq \
    int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t \
    cdecl environ errno far h_addr h_errno hyper i386 interface linux near pascal s_addr s_host \
    s_net s6_addr small stderr stdin stdout unix";

/// A name as it can stand in a comment.
pub fn commented(name: &str) -> String {
    name.escape_default().to_string().replace('*', r"\x2a")
}

pub fn literal(int: i128) -> String {
    match int {
        -0x7fff_ffff..=0x7fff_ffff => format!("({int})"),
        _ if int > 0 => format!("UINT64_C({int})"),
        // The most negative number has no literal of its own.
        _ => format!("(INT64_C({}) - 1)", int + 1),
    }
}

/// The fields' identifiers. In upper case they could be any system's macros, so they are not.
fn field_words(fields: &[(String, Type)]) -> Vec<String> {
    let names: Vec<_> = fields.iter().map(|(name, _)| name.as_str()).collect();
    identifiers(&names, RESERVED, str::to_lowercase)
}

/// Declares `name` to be of `ty`.
fn declare(ty: &Type, name: &str) -> String {
    match ty {
        Type::Array(element, len) => declare(element, &format!("{name}[{len}]")),
        Type::Record(fields) => {
            let members: String = ty
                .items()
                .zip(field_words(fields))
                .map(|(ty, word)| format!("{}; ", declare(ty, &word)))
                .collect();
            format!("struct {{ {members}}} {name}")
        }
        Type::Int(int) => {
            format!("{}int{}_t {name}", if int.is_signed() { "" } else { "u" }, 8 * int.size())
        }
        Type::F32 => format!("float {name}"),
        Type::F64 => format!("double {name}"),
        _ => format!("int {name}"),
    }
}

/// Statements that apply `leaf` to the type, place and offset of each single value.
fn statements(
    ty: &Type,
    raw: RawLayout,
    place: &str,
    offset: &str,
    depth: usize,
    leaf: &dyn Fn(&Type, &str, &str) -> String,
) -> String {
    let indent = "    ".repeat(depth);
    match ty {
        Type::Array(element, len) => {
            let (index, stride) = (format!("i{depth}"), raw.size(element));
            let body = statements(
                element,
                raw,
                &format!("{place}[{index}]"),
                &format!("{offset} + {stride} * {index}"),
                depth + 1,
                leaf,
            );
            format!(
                "{indent}for (size_t {index} = 0; {index} < {len}; {index}++) {{\n{body}{indent}}}\n"
            )
        }
        Type::Record(fields) => {
            let members = ty.items().zip(field_words(fields)).zip(raw.field_offsets(ty));
            members
                .map(|((ty, word), at)| {
                    statements(
                        ty,
                        raw,
                        &format!("{place}.{word}"),
                        &format!("{offset} + {at}"),
                        depth,
                        leaf,
                    )
                })
                .collect()
        }
        _ => format!("{indent}{};\n", leaf(ty, place, offset)),
    }
}

fn function(prefix: &str, Port { format, raw, is_input, word }: &Port<'_>) -> String {
    let (ty, id, size) =
        (format.ty(), format!("{}_ID_{word}", prefix.to_uppercase()), raw.size(format.ty()));
    let big = u8::from(raw.endian == Endian::Big);
    let read = |parameter: &str, body: &str| {
        let wrong =
            if size > 0 { format!(" || !devsgw_holds(message, {size})") } else { String::new() };
        format!(
            "/* 1 if the message is for this input and holds a whole value, else 0. */\n\
             static inline int {prefix}_read_{word}(const devsgw_message *message, {parameter}) {{\n    \
             if (message->port != {id}{wrong}) return 0;\n{body}    return 1;\n}}\n"
        )
    };
    let send = |parameter: &str, body: &str, bytes: &str| {
        format!(
            "static inline int {prefix}_send_{word}(devsgw_link *link, {parameter}) {{\n{body}    return devsgw_send(link, {id}, {bytes});\n}}\n"
        )
    };
    // Arrays pass as pointers by themselves; records go by pointer, and so do numbers that are read.
    let (definition, parameter, place) = match ty {
        Type::Record(_) => (
            format!("typedef {};\n", declare(ty, &format!("{prefix}_value_{word}"))),
            format!("{prefix}_value_{word} *value"),
            "(*value)",
        ),
        _ if *is_input && ty.is_numeric() => (String::new(), declare(ty, "*value"), "*value"),
        _ => (String::new(), declare(ty, "value"), "value"),
    };
    definition
        + &match (ty, is_input) {
            (Type::String, true) => {
                read("const char **value", "    *value = (const char *)message->value;\n")
            }
            (Type::String, false) => send("const char *value", "", "value, strlen(value)"),
            (Type::Bytes, true) => read(
                "const unsigned char **value, size_t *size",
                "    *value = message->value;\n    *size = message->size;\n",
            ),
            (Type::Bytes, false) => send("const void *value, size_t size", "", "value, size"),
            (_, true) => {
                let get = |ty: &Type, place: &str, at: &str| {
                    format!("{place} = devsgw_get_{ty}({at}, {big})")
                };
                read(&parameter, &statements(ty, *raw, place, "message->value", 1, &get))
            }
            (_, false) => {
                let put = |ty: &Type, place: &str, at: &str| {
                    format!("devsgw_put_{ty}({at}, {place}, {big})")
                };
                let body = format!(
                    "    unsigned char bytes[{size}] = {{0}};\n{}",
                    statements(ty, *raw, place, "bytes", 1, &put)
                );
                // C99 does not add `const` to an array of arrays by itself.
                let is_nested =
                    matches!(ty, Type::Array(element, _) if element.item_count().is_some());
                send(
                    &format!(
                        "{}{parameter}",
                        if is_nested || ty.is_numeric() { "" } else { "const " }
                    ),
                    &body,
                    "bytes, sizeof bytes",
                )
            }
        }
}

pub fn write(interface: &Interface<'_>) -> anyhow::Result<String> {
    if interface.is_tcp {
        bail!("the C header speaks UDP: give `{}` a `udp` link", interface.name);
    }
    let prefix = identifiers(&[interface.name], "devsgw", str::to_lowercase).concat();
    let (upper, layout) = (prefix.to_uppercase(), interface.layout);
    let address = |address: &Option<String>| {
        address.as_ref().map_or("NULL".to_owned(), |it| format!("{it:?}"))
    };
    let escaped = |byte: u8| {
        if byte.is_ascii_alphanumeric() {
            char::from(byte).to_string()
        } else {
            format!("\\{byte:03o}")
        }
    };
    let name = format!("\"{}\"", interface.name.bytes().map(escaped).collect::<String>());
    let mut text = format!(
        "/* The ports of the component {prefix}. Written by `devsgw gen c`: do not edit. */\n\n{C_HEADER}\n"
    );
    writeln!(text, "#ifndef DEVSGW_{upper}_PORTS_H\n#define DEVSGW_{upper}_PORTS_H\n")?;
    writeln!(
        text,
        "/* NULL stands for the address in the gateway file. */\n\
         static inline int {prefix}_open(devsgw_link *link, const char *local, const char *gateway) {{\n    \
         const devsgw_layout layout = {{{}, {}, {}}};\n    \
         if (!local) local = devsgw_address({name}, \"DEVSGW_LISTEN\", {});\n    \
         if (!gateway) gateway = devsgw_address({name}, \"DEVSGW_GATEWAY\", {});\n    \
         return devsgw_open(link, local, gateway, &layout);\n}}",
        u8::from(layout.endian == Endian::Big),
        layout.pad,
        layout.size.unwrap_or(0),
        address(&interface.own),
        address(&interface.gateway),
    )?;
    let ids: String = interface.ports.iter().map(|it| format!("ID_{} ", it.word)).collect();
    let names = interface
        .ports
        .iter()
        .flat_map(|port| port.format.names.iter().map(|(name, _)| format!("{}_{name}", port.word)));
    let names: Vec<_> = names.collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    let mut constants = identifiers(&names, &ids, str::to_owned).into_iter();
    for port in &interface.ports {
        let direction = if port.is_input { "input" } else { "output" };
        writeln!(text, "\n/* The {direction} \"{}\". */", commented(&port.format.name))?;
        writeln!(text, "#define {upper}_ID_{} {}", port.word, literal(port.format.id.into()))?;
        for ((_, int), constant) in port.format.names.iter().zip(&mut constants) {
            writeln!(text, "#define {upper}_{constant} {}", literal(*int))?;
        }
        text += &function(&prefix, port);
    }
    Ok(text + "\n#endif\n")
}
