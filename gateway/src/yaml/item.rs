//! Typed reading of a tree. A getter that fails reports why and gives `None`, and reading goes on.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use devsgw_codecs::user_text::{closest, excerpt, parse_duration};

use super::report::{Report, Span, did_you_mean};
use super::shape::{Key, inner_place};
use super::tree::{Kind, Node};

/// A node, and where to report what is wrong with it.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    pub(super) node: &'a Node,
    pub report: &'a Report,
}

impl<'a> Item<'a> {
    pub fn new(node: &'a Node, report: &'a Report) -> Self {
        Self { node, report }
    }

    pub fn span(self) -> Span {
        self.node.span
    }

    /// The place of `part`, a slice of this item's text; or of all of it, if that was not written out.
    pub fn span_of(self, part: &str) -> Span {
        let (span, text) = (self.span(), self.scalar().unwrap_or_default());
        let offset =
            part.as_ptr().addr().checked_sub(text.as_ptr().addr()).filter(|at| *at <= text.len());
        match ((span.end - span.start).checked_sub(text.len()), offset) {
            (Some(quotes @ (0 | 2)), Some(offset)) => {
                let start = span.start + quotes / 2 + offset;
                Span { start, end: start + part.len(), ..span }
            }
            _ => span,
        }
    }

    pub fn error<T>(self, message: impl Display) -> Option<T> {
        self.report.error(Some(self.span()), message, None);
        None
    }

    pub fn error_with<T>(self, message: impl Display, help: impl Display) -> Option<T> {
        self.report.error(Some(self.span()), message, Some(help.to_string()));
        None
    }

    /// Reports a mistake after which reading goes on as before.
    pub fn refuse(self, message: impl Display, help: impl Display) {
        self.error_with::<()>(message, help);
    }

    /// Reports what is legal, and hardly meant.
    pub fn warn(self, message: impl Display, help: impl Display) {
        self.report.warn(self.span(), message, help);
    }

    pub(super) fn expected<T>(self, what: impl Display) -> Option<T> {
        let found = match &self.node.kind {
            Kind::Broken => return None,
            Kind::Empty => "nothing".to_owned(),
            Kind::Text(text) => format!("`{}`", excerpt(text)),
            Kind::List(_) => "a list".to_owned(),
            Kind::Map(_) => "a map".to_owned(),
        };
        self.error(format_args!("expected {what}, found {found}"))
    }

    /// The same as `expected`, with a word on the unit in `5cm`.
    fn expected_number<T>(self, what: impl Display) -> Option<T> {
        let text = self.scalar().unwrap_or_default();
        let number = text.trim_end_matches(|c: char| c.is_alphabetic() || "°%/ ".contains(c));
        if number == text || number.parse::<f64>().is_err() {
            return self.expected(what);
        }
        let help = match text[number.len()..].trim() {
            "mm" | "cm" | "m" => "write the number without a unit; lengths are in metres",
            "%" => "write the number without `%`; a share of 20% is 0.2",
            _ => "write the number without a unit",
        };
        self.error_with(format!("expected {what}, found `{}`", excerpt(text)), help)
    }

    /// An empty map, for something that was written without its options.
    pub fn without_options(self) -> Self {
        static EMPTY: Node = Node { span: Span { file: 0, start: 0, end: 0 }, kind: Kind::Empty };
        Self { node: &EMPTY, ..self }
    }

    pub fn is_map(self) -> bool {
        matches!(self.node.kind, Kind::Map(_))
    }

    pub fn is_list(self) -> bool {
        matches!(self.node.kind, Kind::List(_))
    }

    /// Whether a scalar was written otherwise than it reads: in quotes, mostly.
    pub fn is_quoted(self) -> bool {
        self.scalar().is_some_and(|text| text.len() + 2 <= self.span().end - self.span().start)
    }

    /// The text of a scalar, without a complaint if this is something else.
    pub fn scalar(self) -> Option<&'a str> {
        self.node.text()
    }

    pub fn text(self) -> Option<&'a str> {
        self.scalar().or_else(|| self.expected("a single value"))
    }

    /// Parses the text, and names it with the cause if that fails.
    pub fn parse<T: FromStr<Err: Display>>(self, what: &str) -> Option<T> {
        let text = self.scalar().or_else(|| self.expected(what))?;
        let invalid = |cause| self.error_with(format!("`{}` is not {what}", excerpt(text)), cause);
        text.parse().map_or_else(invalid, Some)
    }

    pub fn flag(self) -> Option<bool> {
        match self.scalar().map(str::to_ascii_lowercase).as_deref() {
            Some("true") => Some(true),
            Some("false") => Some(false),
            _ => self.expected("`true` or `false`"),
        }
    }

    pub fn number(self) -> Option<f64> {
        let number = self.scalar().and_then(|text| text.parse::<f64>().ok());
        number.filter(|number| number.is_finite()).or_else(|| self.expected_number("a number"))
    }

    pub fn number_in(self, range: RangeInclusive<f64>) -> Option<f64> {
        Some(self.number()?).filter(|number| range.contains(number)).or_else(|| {
            self.expected(format_args!("a number from {} to {}", range.start(), range.end()))
        })
    }

    pub fn integer<T: TryFrom<i128> + PartialOrd + Display>(
        self,
        range: RangeInclusive<T>,
    ) -> Option<T> {
        let parsed = self.scalar().and_then(|text| match text.strip_prefix("0x") {
            Some(hex) => i128::from_str_radix(hex, 16).ok(),
            None => text.parse().ok(),
        });
        parsed.and_then(|int| T::try_from(int).ok()).filter(|int| range.contains(int)).or_else(
            || {
                self.expected_number(format_args!(
                    "a whole number from {} to {}",
                    range.start(),
                    range.end()
                ))
            },
        )
    }

    pub fn duration(self) -> Option<Duration> {
        let text = self.scalar().or_else(|| self.expected("a duration such as `50ms`"))?;
        let duration = parse_duration(text).map_or_else(|error| self.error(error), Some)?;
        if let Some(number) = text.trim().strip_suffix('m').map(str::trim) {
            let help = format!("write `{number}ms` for milliseconds, or `{number}min`");
            self.warn(format_args!("`{number}m` is {number} minutes"), help);
        }
        Some(duration)
    }

    /// A duration that something repeats or times out after, which zero cannot be.
    pub fn period(self) -> Option<Duration> {
        let enough = |period: &Duration| *period >= Duration::from_micros(100);
        Some(self.duration()?)
            .filter(enough)
            .or_else(|| self.expected("a duration of 100us or more"))
    }

    /// The position of this word among `words`.
    pub fn choice(self, what: &str, words: &[&str]) -> Option<usize> {
        let word =
            self.scalar().or_else(|| self.expected(format_args!("one of {}", words.join(", "))))?;
        words.iter().position(|known| *known == word).or_else(|| {
            let help = did_you_mean(word, words.iter().copied());
            self.error_with(format!("unknown {what} `{}`", excerpt(word)), help)
        })
    }

    /// A path, which if relative starts at the folder of the file that this item is in.
    pub fn path(self) -> Option<PathBuf> {
        Some(self.folder().join(self.text()?))
    }

    /// The folder of the file that this item is in. Empty for the working folder.
    pub fn folder(self) -> PathBuf {
        self.report.path(self.span().file).with_file_name("")
    }

    /// The items of a list. Anything else is a list of one.
    pub fn list(self) -> Vec<Self> {
        match &self.node.kind {
            Kind::List(items) => items.iter().map(|node| Self { node, ..self }).collect(),
            Kind::Empty => Vec::new(),
            _ => vec![self],
        }
    }

    pub fn numbers<const N: usize>(self) -> Option<[f64; N]> {
        if self.is_map() {
            return self.expected(format_args!("a list of {N} numbers in square brackets"));
        }
        let numbers = self.list().into_iter().map(Self::number).collect::<Option<Vec<_>>>()?;
        numbers
            .try_into()
            .ok()
            .or_else(|| self.error(format_args!("expected a list of {N} numbers")))
    }

    /// The names, keys and values of a map.
    pub fn entries(self) -> Option<Vec<(&'a str, Self, Self)>> {
        match &self.node.kind {
            Kind::Empty => Some(Vec::new()),
            Kind::Map(entries) => {
                let items = entries
                    .iter()
                    .map(|(key, value)| (Self { node: key, ..self }, Self { node: value, ..self }));
                Some(items.filter_map(|(key, value)| Some((key.text()?, key, value))).collect())
            }
            _ => self.expected("a map such as `{ key: value }`"),
        }
    }

    /// A map whose keys are those of `tables`.
    pub fn fields(self, tables: &[&[Key]]) -> Option<Fields<'a>> {
        let known = tables.iter().copied().flatten().map(|key| key.name);
        if let Some(text) = self.scalar().filter(|_| known.clone().next().is_some()) {
            let keys = did_you_mean("", known.filter(|it| it.len() > 1));
            let message =
                format!("expected a map such as `{{ key: value }}`, found `{}`", excerpt(text));
            return self.error_with(message, format!("a value needs its key; {keys}"));
        }
        let written = self.entries()?;
        let mut entries = Vec::new();
        // Keys that start with `x-` are the user's own, as a place for anchors.
        for (name, key, value) in
            written.iter().copied().filter(|(name, ..)| !name.starts_with("x-"))
        {
            if self.report.is_full() {
                return None;
            }
            let meant = known.clone().find(|known| *known == name).or_else(|| {
                let unspaced = name
                    .split_once(':')
                    .map(|(key, rest)| format!("put a space after the colon: `{key}: {rest}`"));
                let help = unspaced
                    .or_else(|| {
                        inner_place(name, tables).filter(|_| closest(name, known.clone()).is_none())
                    })
                    .or_else(|| other_word(name, known.clone()))
                    .unwrap_or_else(|| did_you_mean(name, known.clone()));
                key.refuse(format!("unknown key `{}`", excerpt(name)), help);
                // Reading on as if the near key stood there spares the errors that would follow.
                closest(name, known.clone())
                    .filter(|near| written.iter().all(|(name, ..)| name != near))
            });
            entries.extend(meant.map(|name| (name, key, value)));
        }
        Some(Fields { item: self, entries })
    }

    /// `name`, or `{ name: options }`: its position among `keys`, and its options if it has any.
    pub fn variant(self, what: &str, keys: &[Key]) -> Option<(usize, Option<Self>)> {
        let names: Vec<_> = keys.iter().map(|key| key.name).collect();
        if !self.is_map() {
            return Some((self.choice(what, &names)?, None));
        }
        match self.entries()?[..] {
            [(_, key, value)] => Some((
                key.choice(what, &names)?,
                (!matches!(value.node.kind, Kind::Empty)).then_some(value),
            )),
            _ => self.error(format_args!("expected one {what}, with its options under its name")),
        }
    }
}

/// Help for a key that other programs have, and that is no slip of the fingers.
fn other_word<'a>(name: &str, mut known: impl Iterator<Item = &'a str> + Clone) -> Option<String> {
    if closest(name, known.clone()).is_some() {
        return None;
    }
    let is_address =
        |it: &&str| matches!(*it, "listen" | "peer" | "connect" | "broker" | "address");
    let addresses: Vec<_> = known.clone().filter(is_address).map(|it| format!("`{it}`")).collect();
    if matches!(name, "host" | "ip" | "port" | "address") && !addresses.is_empty() {
        let keys = addresses.join(" or ");
        return Some(format!("an address is one value, as in 127.0.0.1:5000, under {keys}"));
    }
    let part = known.find(|it| it.len() > 3 && name.starts_with(it))?;
    Some(format!("did you mean `{part}`?"))
}

/// A map whose keys have been checked.
#[derive(Clone)]
pub struct Fields<'a> {
    pub item: Item<'a>,
    entries: Vec<(&'static str, Item<'a>, Item<'a>)>,
}

impl<'a> Fields<'a> {
    pub fn get(&self, name: &str) -> Option<Item<'a>> {
        self.entries.iter().find(|(key, ..)| *key == name).map(|(.., value)| *value)
    }

    /// The key itself, to point at.
    pub fn key(&self, name: &str) -> Option<Item<'a>> {
        self.entries.iter().find(|(key, ..)| *key == name).map(|(_, key, _)| *key)
    }

    /// Reads a key's value, if it is there.
    pub fn read<T>(&self, name: &str, read: impl FnOnce(Item<'a>) -> Option<T>) -> Option<T> {
        self.get(name).and_then(read)
    }

    pub fn require(&self, name: &str) -> Option<Item<'a>> {
        self.get(name).or_else(|| self.item.error(format_args!("`{name}` is missing here")))
    }

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.entries.iter().map(|(name, ..)| *name)
    }

    /// Adds the keys of `base` that this map lacks and that `keep` accepts.
    pub fn inherit(mut self, base: &Self, keep: impl Fn(&str) -> bool) -> Self {
        let missing =
            base.entries.iter().filter(|(name, ..)| self.get(name).is_none() && keep(name));
        let missing: Vec<_> = missing.copied().collect();
        self.entries.extend(missing);
        self
    }
}
