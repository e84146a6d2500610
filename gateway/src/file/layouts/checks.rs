//! Whether a component's layouts work together, and on their link.

use devsgw_codecs::layout::{Layout, Piece};
use devsgw_codecs::{Framing, PortFormat, Value};

use super::{Frame, Member, Reader, frame};
use crate::plan::LaidOut;

/// A frame, its layout, and its channel.
type Placed<'f, 'a> = (&'f Frame<'a>, Layout, usize);

/// The keys that layouts take the place of. Ports that have links of their own may use the component's.
pub fn foreign_keys(reader: &Reader<'_, '_>, has_other_ports: bool) {
    let own = ["envelope", "codec", "heartbeat"].into_iter().filter(|_| !has_other_ports);
    let of_component = own.chain(["profile"]).filter_map(|name| reader.fields.key(name));
    let of_ports = reader.members.iter().flat_map(|member| {
        ["id", "envelope", "codec", "framing", "express"]
            .map(|name| member.declared.options.key(name))
    });
    for key in of_component.chain(of_ports.flatten()) {
        let name = key.scalar().unwrap_or_default();
        let help = match name {
            "id" => "put the id in the layout, as in `{ const: 1, type: i32 }`",
            "framing" | "express" => "give it to the component or its link",
            _ => "remove it: the layouts say what the frames look like",
        };
        key.refuse(format!("`{name}` does not go with `sends` and `expects`"), help);
    }
}

pub fn left_out(Member { declared, .. }: &Member<'_>) {
    let list = declared.direction.layouts_key();
    declared.key.refuse(
        format!("`{}` is in no frame of `{list}`", declared.name),
        format!(
            "name it in one, as in `text: \"{{{0}}}\"` or `fields: [{0}]`, or give it a link of its own",
            declared.name
        ),
    );
}

/// `framing` is `None` on a stream that only the layouts cut.
pub fn readable(sends: &[Placed<'_, '_>], ports: &[PortFormat], framing: Option<&Framing>) {
    let is_stream = framing.is_none();
    for (position, (frame, layout, channel)) in sends.iter().enumerate() {
        let at = frame::place(&frame.options);
        let twin = sends[..position]
            .iter()
            .find(|(_, other, own)| own == channel && layout.overlaps(other, ports, is_stream));
        if let Some((_, other, _)) = twin {
            let name = other.ports().first().map(|port| format!("that of `{}`", ports[*port].name));
            let help = match layout {
                Layout::Text(_) => "give each some text that the other cannot have",
                Layout::Json(_) => "give each a path of its own, or a `const`",
                _ => "give each a `const` that differs at the same place",
            };
            at.refuse(
                format!(
                    "this layout cannot be told apart from {}",
                    name.as_deref().unwrap_or("an earlier one")
                ),
                help,
            );
        }
        let has_lines = is_stream || framing == Some(&Framing::Line);
        match layout {
            Layout::Fields(fields) if is_stream && !fields.shows_its_end() => at.refuse(
                "this frame varies in size, and on a byte stream nothing says where it ends",
                "give it a `length` or a `count`, or give the component a `framing`",
            ),
            Layout::Fields(_) if framing == Some(&Framing::Line) => {
                at.refuse(
                    "`framing: line` cannot carry binary frames",
                    "remove it, and end the fields with `{ const: [0x0A] }`",
                );
            }
            Layout::Text(text) if has_lines && text.has_several_lines() => {
                at.refuse(
                    "on a byte stream a line end ends the frame",
                    "make each line a layout of its own",
                );
            }
            _ => {}
        }
    }
}

pub fn writable(
    expects: &[Placed<'_, '_>],
    laid_out: &LaidOut,
    inputs: &[&Member<'_>],
    framing: &Framing,
) {
    let blanks: Vec<Value> = laid_out.inputs.iter().map(|it| it.ty().blank()).collect();
    for (frame, layout, _) in expects {
        let at = frame::place(&frame.options);
        let last = if let Layout::Text(text) = layout { text.pieces().last() } else { None };
        if laid_out.ends_json && matches!(last, Some(Piece::Cell(..) | Piece::Nmea)) {
            let help =
                r"text is written as it stands: add the `\n` or `\r` that the other side waits for";
            at.report.warn(at.span(), "nothing marks the end of this frame on the stream", help);
        }
        let is_ended = matches!(last, Some(Piece::Literal(it)) if it.ends_with('\n'));
        if *framing == Framing::Line && (is_ended || matches!(layout, Layout::Fields(_))) {
            at.refuse("`framing: line` cannot carry this frame", "remove it: layouts need none");
        }
        for slot in layout.ports() {
            let member = inputs[slot];
            for (name, value) in
                [("initial", &laid_out.initial[slot]), ("failsafe", &member.new.failsafe)]
            {
                let Some((value, item)) = value.as_ref().zip(member.declared.options.get(name))
                else {
                    continue;
                };
                if let Err(error) = layout.try_value(
                    &laid_out.inputs,
                    slot,
                    value,
                    &|port| blanks.get(port),
                    &mut Vec::new(),
                ) {
                    item.error::<()>(format_args!("its frame cannot hold this: {error}"));
                }
            }
        }
    }
}
