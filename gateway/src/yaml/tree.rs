//! A YAML document as a tree that knows its places. Every scalar stays text, so `no` is a name.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use granit_parser::{Event, Parser, ScalarStyle};

use super::environment::Masked;
use super::report::{Report, Span};
use super::slips::is_doubtful;

const MAX_DEPTH: usize = 32;
/// The bytes that a tree may take with its aliases expanded, which defuses alias bombs.
const MAX_WEIGHT: usize = 64 << 20;

#[derive(Clone, Debug)]
pub struct Node {
    pub span: Span,
    pub(super) kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Empty,
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
    /// Its mistake has been reported; nothing more is said of it.
    Broken,
}

/// A mistake that ends the reading.
type Fatal = (Span, String);

impl Node {
    /// Reads a file. `named_at` is blamed if it cannot be opened.
    pub fn load(path: &Path, named_at: Option<Span>, report: &Report) -> Option<Self> {
        let (file, text) =
            report.open(path).map_err(|cause| report.error(named_at, cause, None)).ok()?;
        let masked = Masked::new(&text);
        let mut builder =
            Builder { file, masked: &masked, report, anchors: HashMap::new(), weight: 0 };
        let document = builder.document(&mut Parser::new_from_str(&masked.text));
        // Aliases make work that the file's size does not show.
        report.count_work(builder.weight / 8);
        document.map_err(|(span, cause)| report.fatal(span, cause, syntax_help(&text, span))).ok()
    }

    pub(super) fn text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) => Some(text),
            _ => None,
        }
    }

    fn weight(&self) -> usize {
        size_of::<Self>()
            + match &self.kind {
                Kind::Text(text) => text.len(),
                Kind::List(items) => items.iter().map(Self::weight).sum(),
                Kind::Map(entries) => {
                    entries.iter().map(|(key, value)| key.weight() + value.weight()).sum()
                }
                Kind::Empty | Kind::Broken => 0,
            }
    }

    fn depth(&self) -> usize {
        1 + match &self.kind {
            Kind::List(items) => items.iter().map(Self::depth).max().unwrap_or(0),
            Kind::Map(entries) => {
                entries.iter().map(|(key, it)| key.depth().max(it.depth())).max().unwrap_or(0)
            }
            _ => 0,
        }
    }
}

fn syntax_help(text: &str, span: Span) -> Option<String> {
    let line = text.lines().nth(text.get(..span.start)?.matches('\n').count())?;
    let is_odd = |line: &str| line.split('#').next().is_some_and(|code| code.contains('\u{a0}'));
    if let Some(index) = text.lines().position(is_odd) {
        return Some(format!("line {} holds a no-break space: type an ordinary one", index + 1));
    }
    let help = if line.contains('\t') {
        "YAML is indented with spaces, not tabs"
    } else if line.starts_with("```") {
        "this is a fence from a Markdown page: remove it"
    } else if line
        .split_once("text:")
        .is_some_and(|(_, text)| !text.trim().starts_with(['"', '\'']))
    {
        "put a layout's text in double quotes"
    } else if line.contains("]:") {
        "put an IPv6 address in quotes: \"[::1]:5000\""
    } else if line
        .split_once('[')
        .is_some_and(|(before, _)| before.ends_with(char::is_alphanumeric))
    {
        "an array's type is written as in `f64x8`"
    } else {
        "look at the indentation and the brackets here and on the line before"
    };
    Some(help.to_owned())
}

struct Builder<'a> {
    file: usize,
    masked: &'a Masked<'a>,
    report: &'a Report,
    anchors: HashMap<usize, Node>,
    weight: usize,
}

type Events<'a, 'text> = &'a mut dyn Iterator<
    Item = Result<(Event<'text>, granit_parser::Span), granit_parser::ScanError>,
>;

impl Builder<'_> {
    fn document(&mut self, events: Events<'_, '_>) -> Result<Node, Fatal> {
        let root = self.node(events, 0)?;
        while let Some(more) = self.node(events, 0)? {
            if !matches!(more.kind, Kind::Empty) {
                return Err((
                    more.span,
                    "a second YAML document starts here; a file holds one".into(),
                ));
            }
        }
        Ok(root.unwrap_or(Node {
            span: Span { file: self.file, ..Span::default() },
            kind: Kind::Empty,
        }))
    }

    /// The next node, or `None` at the end of what holds it.
    fn node(&mut self, events: Events<'_, '_>, depth: usize) -> Result<Option<Node>, Fatal> {
        let too_deep = || format!("nested deeper than the limit of {MAX_DEPTH}");
        let (event, mut span) = loop {
            let Some(next) = events.next() else { return Ok(None) };
            let (event, span) = next.map_err(|error| {
                let at = error.marker().byte_offset().unwrap_or(0);
                (
                    Span { file: self.file, start: at, end: at + 1 },
                    match &*error.info().to_string() {
                        // The parser reads ahead, and so may meet its own limit first.
                        "recursion limit exceeded" => too_deep(),
                        cause => format!("not valid YAML: {cause}"),
                    },
                )
            })?;
            let range = span.byte_range().unwrap_or(0..0);
            match event {
                Event::SequenceEnd { .. } | Event::MappingEnd { .. } => return Ok(None),
                _ if event.is_node() => {
                    break (event, Span { file: self.file, start: range.start, end: range.end });
                }
                _ => {}
            }
        };
        if depth > MAX_DEPTH {
            return Err((span, too_deep()));
        }
        let anchor = event.anchor_id();
        let kind = match event {
            Event::Alias { anchor_id, .. } => {
                let node = self
                    .anchors
                    .get(&anchor_id)
                    .ok_or((span, "an alias inside its own anchor".into()))?;
                if depth + node.depth() > MAX_DEPTH {
                    return Err((span, too_deep()));
                }
                self.weight += node.weight();
                node.kind.clone()
            }
            Event::Scalar { value, style, .. } => self.scalar(&value, style, span),
            start => {
                let mut items = Vec::new();
                while let Some(item) = self.node(events, depth + 1)? {
                    span.end = span.end.max(item.span.end);
                    items.push(item);
                }
                if matches!(start, Event::MappingStart { .. }) {
                    self.map(items)
                } else {
                    Kind::List(items)
                }
            }
        };
        let node = Node { span, kind };
        if let Some(anchor) = anchor {
            self.weight += node.weight();
            self.anchors.insert(anchor, node.clone());
        }
        if self.weight > MAX_WEIGHT {
            return Err((span, "the aliases expand to more than the limit of 64 MiB".into()));
        }
        Ok(Some(node))
    }

    fn scalar(&self, text: &str, style: ScalarStyle, span: Span) -> Kind {
        if matches!(style, ScalarStyle::Plain { .. }) && matches!(text, "" | "~") {
            return Kind::Empty;
        }
        let is_one_line =
            !self.masked.text.get(span.start..span.end).is_none_or(|it| it.contains('\n'));
        if is_one_line && is_doubtful(text, matches!(style, ScalarStyle::Plain { .. })) {
            self.report.doubt(span);
        }
        // Blanks pasted from a web page are not YAML's own, and would become part of a name.
        let text = if matches!(style, ScalarStyle::Plain { .. }) { text.trim() } else { text };
        let filled =
            self.masked.fill(text, span.start..span.end, &mut self.report.variables.borrow_mut());
        filled.map(Kind::Text).unwrap_or_else(|cause| {
            self.report.error(Some(span), cause, None);
            Kind::Broken
        })
    }

    /// Pairs keys with values, refuses a key that stands twice, and applies `<<`.
    fn map(&self, items: Vec<Node>) -> Kind {
        let (mut entries, mut inherited, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        let mut items = items.into_iter();
        while let (Some(key), Some(mut value)) = (items.next(), items.next()) {
            if matches!(value.kind, Kind::Empty) {
                value.span = key.span;
            }
            match (key.text(), value.kind) {
                (Some("<<"), Kind::Map(base)) => inherited.extend(base),
                (Some(name), _) if !seen.insert(name.to_owned()) => {
                    self.report.duplicates.borrow_mut().insert(name.to_owned());
                    let help = "remove or rename one of the two".to_owned();
                    self.report.error(
                        Some(key.span),
                        format!("duplicate key `{name}`"),
                        Some(help),
                    );
                }
                (_, kind) => entries.push((key, Node { span: value.span, kind })),
            }
        }
        inherited.retain(|(key, _)| key.text().is_none_or(|name| seen.insert(name.to_owned())));
        inherited.append(&mut entries);
        Kind::Map(inherited)
    }
}
