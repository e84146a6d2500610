//! A study as layouts, with the reason for each field.

use super::super::draft::Layout;
use super::super::guess::Kinds;
use super::super::spelling::{Names, glimpse, plural};
use super::checksums::Found;
use super::fields::{Field, Role};
use super::study::{Kind, Study};

/// More values of one type in a row than this are an array.
const MAX_RUN: usize = 12;

fn constant(bytes: &[u8]) -> String {
    let bytes: Vec<_> = bytes.iter().map(|byte| format!("0x{byte:02X}")).collect();
    format!("  - {{ const: [{}] }}", bytes.join(", "))
}

fn length(field: Field, rest: usize, tail: usize) -> String {
    let (after, ty) = (field.at + field.size, format!("u{}", 8 * field.size));
    match rest {
        _ if rest == after + tail => format!("  - {{ length: {ty} }}"),
        _ if rest == after || rest <= tail => {
            format!("  - {{ length: {ty}, from: {rest}, to: -1 }}")
        }
        _ => format!("  - {{ length: {ty}, from: {}, to: -{} }}", rest - tail, tail + 1),
    }
}

impl Study<'_> {
    pub fn layouts(&self) -> Kinds {
        let mut names = Names::default();
        let layout = |kind: &Kind<'_>| vec![self.layout(kind, &mut names)];
        self.kinds.iter().map(layout).collect()
    }

    fn layout(&self, kind: &Kind<'_>, names: &mut Names) -> Layout {
        let (mut layout, frame) = (Layout::default(), kind.frames[0]);
        let count = plural(kind.frames.len(), "frame");
        layout.notes.push(format!("guess, from {count} such as: {}", glimpse(frame)));
        let why = match self.doubts_endian {
            true => "weak guess: the other order does nearly as well",
            false => "guess: the values make more sense so",
        };
        layout.line(format!("endian: {}", self.endian.name()), why);
        layout.line("fields:", "");

        let bytes = |field: &Field| &frame[field.at..field.at + field.size];
        let tag = kind
            .fields
            .iter()
            .find(|it| it.role == Role::Tag)
            .map(|it| self.endian.read(bytes(it)));
        let prefix = match tag {
            Some(tag) => format!("kind{tag}_"),
            None if self.kinds.len() > 1 => format!("size{}_", frame.len()),
            None => String::new(),
        };
        let is_value = |it: &&Field| matches!(it.role, Role::Value(_));
        let mut may_count = kind.items.is_some() || kind.fields.iter().any(|it| is_value(&it));
        let tail = self.checksum.map_or(0, Found::tail);
        let runs = kind.fields.chunk_by(|a, b| a.role == b.role && is_value(&a));
        for run in runs.flat_map(|run| run.chunks(if run.len() > MAX_RUN { run.len() } else { 1 }))
        {
            let field = run[0];
            let (unsigned, end) =
                (format!("u{}", 8 * field.size), field.at + field.size * run.len());
            let place = match end - field.at {
                1 => format!("byte {}", field.at),
                _ => format!("bytes {}-{}", field.at, end - 1),
            };
            let (yaml, why) = match field.role {
                Role::Start => (constant(bytes(&field)), "a start word".to_owned()),
                Role::End => (constant(bytes(&field)), "an end mark".into()),
                Role::Tag => {
                    let ty = if field.size == 4 { "i32" } else { &unsigned };
                    (
                        format!("  - {{ const: {}, type: {ty} }}", tag.unwrap_or(0)),
                        "the kind of frame".into(),
                    )
                }
                _ if kind.items.as_ref().is_some_and(|it| it.count == Some(field.at)) => {
                    (format!("  - {{ count: {unsigned} }}"), "the number of items".into())
                }
                Role::Length(rest) => {
                    (length(field, rest, tail), "matches the frame's size".into())
                }
                Role::Counter if std::mem::take(&mut may_count) => (
                    format!("  - {{ counter: {unsigned} }}"),
                    "goes up by one; make it a port if it is a value".into(),
                ),
                Role::Counter | Role::Value(_) => {
                    let ty = match (field.role, run.len()) {
                        (Role::Value(number), 1) => number.to_string(),
                        (Role::Value(number), count) => format!("{number}x{count}"),
                        _ if field.size > 1 => format!("i{}", 8 * field.size),
                        _ => unsigned,
                    };
                    let name = names.fresh(&format!("{prefix}value{}", layout.ports.len() + 1));
                    layout.port(&name, &ty);
                    let is_fixed =
                        kind.frames.iter().all(|it| it[field.at..end] == frame[field.at..end]);
                    let doubt = if is_fixed && kind.frames.len() > 1 {
                        "; never changed, so it may be a constant"
                    } else {
                        ""
                    };
                    (format!("  - {name}"), ty + doubt)
                }
            };
            layout.line(yaml, format!("{place}, guess: {why}"));
        }
        if let Some(items) = &kind.items {
            let name = names.fresh(&format!("{prefix}items"));
            layout.port(
                &name,
                items.number.map_or("bytes".into(), |it| format!("{it}x..{}", items.most)),
            );
            layout.line(format!("  - {name}"), "guess: the rest, whose size varies");
        }
        if let Some(found) = self.checksum {
            let mut keys = format!("checksum: {}", found.checksum);
            if found.from > 0 {
                keys += &format!(", from: {}", found.from);
            }
            if found.has_byte_order() && found.endian != self.endian {
                keys += &format!(", endian: {}", found.endian.name());
            }
            layout.line(format!("  - {{ {keys} }}"), format!("fits {count}"));
            if found.trailer > 0 {
                layout.line(constant(&frame[frame.len() - found.trailer..]), "guess: an end mark");
            }
        }
        layout
    }
}
