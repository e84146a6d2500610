//! X-Plane's `DATA` frames: rows of an index and eight reals.

use devsgw_codecs::Endian;

use super::super::draft::Layout;
use super::super::guess::tally;

const HEADER: usize = 5;
const ROW: usize = 36;

pub fn layout(frames: &[&[u8]]) -> Option<Layout> {
    let is_data =
        |it: &&&[u8]| it.starts_with(b"DATA") && it.len() > ROW && it.len() % ROW == HEADER;
    let data: Vec<_> = frames.iter().filter(is_data).collect();
    let rows = data.iter().flat_map(|frame| frame[HEADER..].chunks(ROW));
    let mut indices = tally(rows.map(|row| Endian::Little.read(&row[..4])));
    indices.sort();
    if 2 * data.len() < frames.len() || indices.last()?.0 > 255 {
        return None;
    }
    let mut layout = Layout::default();
    layout.notes.push("guess: X-Plane's rows, numbered as on its Data Output screen".into());
    layout.line("fields:", "");
    layout.line("  - { const: \"DATA\" }", "");
    layout.line("  - { skip: 1 }", "differs between versions");
    layout.line("  - rows: i32", "");
    layout.line("    ports:", "");
    for (index, _) in indices {
        layout.line(format!("      {index}: row{index}"), "");
        layout.port(&format!("row{index}"), "f32x8");
    }
    Some(layout)
}
