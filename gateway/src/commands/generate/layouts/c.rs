//! A component's layouts as a header for C99 and C++11.

use std::fmt::Write;

use devsgw_adapters::simulators::{C_FRAMES, C_TEXT};
use devsgw_codecs::layout::{Field, Layout, MAX_LAYOUT};

use super::super::c::{commented, literal};
use super::super::interface::identifiers;
use super::c_frames::Statements;
use super::c_values::{block, declare, indent, is_big, member_words, string};
use super::parts::Part;
use super::{Cut, Frame, OtherSide, Side, optional_ports};

fn words(side: &Side<'_>) -> Vec<String> {
    member_words(side.ports.iter().map(|port| &*port.name), "has written")
}

fn has_counter(frame: &Frame<'_>) -> bool {
    frame.parts.iter().any(|part| matches!(part, Part::Field(Field::Counter(_), _)))
}

fn sizes(frame: &Frame<'_>) -> (usize, usize) {
    if let Layout::Fields(fields) = frame.layout { fields.sizes() } else { (0, MAX_LAYOUT) }
}

/// `flagged` are the ports that have a flag in `has`, and `more` are further members.
fn ports_struct(side: &Side<'_>, name: &str, flagged: &[usize], note: &str, more: &str) -> String {
    let words = words(side);
    let members = side.ports.iter().zip(&words).map(|(port, word)| {
        let own = if *word == port.name {
            String::new()
        } else {
            format!(" /* \"{}\" */", commented(&port.name))
        };
        format!("{};{own}\n", declare(port.ty(), word))
    });
    let flags = words.iter().enumerate().filter(|(port, _)| flagged.contains(port));
    let flags: Vec<_> = flags.map(|(_, word)| &**word).collect();
    let has = match flags.is_empty() {
        true => String::new(),
        false => format!("/* {note} */\nstruct {{ bool {}; }} has;\n", flags.join(", ")),
    };
    let body = members.collect::<String>() + &has + more;
    let body = if body.is_empty() { "bool has;\n" } else { &body };
    format!("\ntypedef struct {{\n{}}} {name};\n", indent(body))
}

fn value_names(other: &OtherSide<'_>, upper: &str) -> String {
    let mut named = Vec::new();
    for side in [&other.sends, &other.expects] {
        for (port, word) in side.ports.iter().zip(words(side)) {
            let own = port.names.iter().map(|(name, int)| (format!("{word}_{name}"), *int));
            let new: Vec<_> = own.filter(|it| !named.contains(it)).collect();
            named.extend(new);
        }
    }
    let names: Vec<_> = named.iter().map(|(name, _)| &**name).collect();
    let constants = identifiers(&names, "", str::to_owned).into_iter().zip(&named);
    constants
        .map(|(word, (_, int))| format!("#define {upper}_{word} {}\n", literal(*int)))
        .collect()
}

fn writers(other: &OtherSide<'_>, prefix: &str) -> String {
    let (side, words) = (&other.sends, words(&other.sends));
    let counters = match side.frames.iter().filter(|it| has_counter(it)).count() {
        0 => String::new(),
        count => format!("/* The frames' counters. */\nuint64_t written[{count}];\n"),
    };
    let optional: Vec<_> = side.frames.iter().flat_map(optional_ports).collect();
    let note = "A row is written if its ports are set here.";
    let mut text = ports_struct(side, &format!("{prefix}_outputs"), &optional, note, &counters);
    let framing = match other.cut {
        Cut::Length(size, endian) => format!("dgl_add_length(c, {size}, {});\n", is_big(endian)),
        Cut::Cobs => "dgl_add_cobs(c);\n".into(),
        Cut::Packets | Cut::Layouts => String::new(),
    };
    for (position, frame) in side.frames.iter().enumerate() {
        let slot = side.frames[..position].iter().filter(|it| has_counter(it)).count();
        let counter = format!("ports->written[{slot}]");
        let step = if has_counter(frame) {
            format!("if (!c->status) {counter}++;\n")
        } else {
            String::new()
        };
        let body = format!(
            "dgl_cursor cursor = dgl_start(buffer, buffer, room, true), *c = &cursor;\n(void)ports;\n\
             {}{framing}{step}return c->status ? 0 : c->at;\n",
            Statements { parts: &frame.parts, words: &words }.write(&counter)
        );
        let head = format!(
            "static inline size_t {prefix}_write_{}({prefix}_outputs *ports, uint8_t *buffer, size_t room)",
            frame.word
        );
        text += "\n/* Gives the frame's size, or 0 if a value does not fit it or it does not fit the room. */\n";
        text += &block(&head, &body);
    }
    text
}

fn parser(side: &Side<'_>, prefix: &str, upper: &str) -> String {
    let words = words(side);
    let cases = side.frames.iter().map(|frame| {
        let follows = side.follows(frame);
        let guard = match follows.len() {
            0 => String::new(),
            len => format!(
                "dgl_require(c, !before || memchr({}, before - 1, {len}));\n",
                string(&follows)
            ),
        };
        let body = Statements { parts: &frame.parts, words: &words }.read(sizes(frame).1);
        block(&format!("if (frame == {upper}_FRAME_{})", frame.word), &(guard + &body))
    });
    block(
        &format!(
            "static inline void {prefix}_parse(dgl_cursor *c, int frame, int before, void *inputs)"
        ),
        &format!(
            "{prefix}_inputs *ports = ({prefix}_inputs *)inputs;\n(void)before;\n\
             if (dgl_stores(c)) memset(&ports->has, 0, sizeof ports->has);\n{}",
            cases.collect::<String>()
        ),
    )
}

fn readers(other: &OtherSide<'_>, prefix: &str, upper: &str) -> String {
    let side = &other.expects;
    let all: Vec<_> = (0..side.ports.len()).collect();
    let note = "The ports that the latest frame had.";
    let inputs = ports_struct(side, &format!("{prefix}_inputs"), &all, note, "");
    let numbers = side
        .frames
        .iter()
        .zip(1..)
        .map(|(it, number)| format!("#define {upper}_FRAME_{} {number}\n", it.word));
    let (numbers, count) = (numbers.collect::<String>(), side.frames.len());
    let text = format!(
        "{inputs}\n{numbers}\n{}
/* Reads one whole frame. Gives its {upper}_FRAME_ number; or 0, and then no port has changed. */
static inline int {prefix}_read({prefix}_inputs *ports, const void *frame, size_t size) {{
    return dgl_read_whole({prefix}_parse, {count}, ports, frame, size);
}}
",
        parser(side, prefix, upper)
    );
    let framing = match other.cut {
        Cut::Packets => return text,
        Cut::Layouts => "DGL_LAYOUTS, 0, false".into(),
        Cut::Cobs => "DGL_COBS, 0, false".into(),
        Cut::Length(size, endian) => format!("DGL_LENGTH, {size}, {}", is_big(endian)),
    };
    // Room for the framing too.
    let needed = |frame| match sizes(frame) {
        (_, most @ ..=512) => most + 8,
        (least, _) => least + least / 254 + 128,
    };
    let small = side.frames.iter().map(needed).max().unwrap_or(0);
    let large = side.frames.iter().map(|it| sizes(it).1 + sizes(it).1 / 254 + 8).max().unwrap_or(0);
    format!(
        "{text}
/* The bytes that a receiver holds. A longer frame is passed over. */
#ifndef {upper}_MAX_FRAME
#define {upper}_MAX_FRAME DGL_ROOM({small}, {large})
#endif

/* Finds frames in a byte stream. It starts as all zeros. */
typedef struct {{
    dgl_stream stream;
    uint8_t bytes[{upper}_MAX_FRAME];
}} {prefix}_receiver;

/* After each byte, call {prefix}_next until that gives 0. */
static inline void {prefix}_push({prefix}_receiver *receiver, uint8_t byte) {{
    dgl_push(&receiver->stream, receiver->bytes, sizeof receiver->bytes, byte);
}}

/* Says that the stream is silent, so that a partial frame is given up. Call {prefix}_next after it. */
static inline void {prefix}_pause({prefix}_receiver *receiver) {{ receiver->stream.is_paused = true; }}

/* Like {prefix}_read, for the next frame that has come. */
static inline int {prefix}_next({prefix}_receiver *receiver, {prefix}_inputs *ports) {{
    return dgl_next({prefix}_parse, {count}, ports, &receiver->stream, receiver->bytes,
                    sizeof receiver->bytes, {framing});
}}
"
    )
}

pub fn write(other: &OtherSide<'_>) -> anyhow::Result<String> {
    let prefix = identifiers(&[other.name], "devsgw dgl", str::to_lowercase).concat();
    let upper = prefix.to_uppercase();
    let mut text = format!(
        "/* The frames of the component {prefix}, at the end. Written by `devsgw gen c`: do not edit. */\n\n{C_FRAMES}\n"
    );
    let mut frames = other.sends.frames.iter().chain(&other.expects.frames);
    if frames.any(|frame| !matches!(frame.layout, Layout::Fields(_))) {
        writeln!(text, "{C_TEXT}")?;
    }
    writeln!(text, "#ifndef DEVSGW_{upper}_PORTS_H\n#define DEVSGW_{upper}_PORTS_H")?;
    text += &value_names(other, &upper);
    if !other.sends.frames.is_empty() {
        text += &writers(other, &prefix);
    }
    if !other.expects.frames.is_empty() {
        text += &readers(other, &prefix, &upper);
    }
    Ok(text + "\n#endif\n")
}
