//! A port's type in Java, and the statements that move a `value` from and to its `bytes`.

use std::collections::HashSet;

use devsgw_codecs::{RawLayout, Type};

use super::super::interface::identifiers;
use super::{KEYWORDS, indented, quoted};

pub enum Shape<'a> {
    Single(&'a Type),
    Array { element: Box<Shape<'a>>, len: usize, stride: usize },
    Record { class: String, fields: Vec<Field<'a>> },
}

pub struct Field<'a> {
    word: String,
    offset: usize,
    shape: Shape<'a>,
}

/// Gives the statement, if any, for a shape with its place in the value and its offset in the bytes.
type Visit = fn(&Shape<'_>, &str, &str) -> Option<String>;

impl<'a> Shape<'a> {
    /// `taken` has the classes so far in lower case, since each is a file and some disks ignore case.
    pub fn of(ty: &'a Type, raw: RawLayout, class: &str, taken: &mut HashSet<String>) -> Self {
        match ty {
            Type::Array(element, len) => Self::Array {
                element: Self::of(element, raw, class, taken).into(),
                len: *len,
                stride: raw.size(element),
            },
            Type::Record(fields) => {
                let numbered = (2..).map(|number| format!("{class}_{number}"));
                let mut candidates = std::iter::once(class.to_owned()).chain(numbered);
                let class = candidates.find(|it| taken.insert(it.to_lowercase()));
                let class = class.unwrap_or_default();
                let names: Vec<_> = fields.iter().map(|(name, _)| name.as_str()).collect();
                // A field would hide these two classes from its own record's code.
                let reserved = format!("{KEYWORDS} Arrays BigInteger");
                let words = identifiers(&names, &reserved, str::to_owned);
                let fields = ty.items().zip(words).zip(raw.field_offsets(ty));
                let fields = fields.map(|((ty, word), offset)| {
                    let shape = Self::of(ty, raw, &format!("{class}_{word}"), taken);
                    Field { word, offset, shape }
                });
                Self::Record { fields: fields.collect(), class }
            }
            _ => Self::Single(ty),
        }
    }

    /// Integers are at least an `int`, so that callers need no casts.
    pub fn java_type(&self) -> String {
        let name = match self {
            Self::Array { element, .. } => return element.java_type() + "[]",
            Self::Record { class, .. } => class,
            Self::Single(Type::Int(int)) => match (int.size(), int.is_signed()) {
                (8, false) => "BigInteger",
                (8, true) | (4, false) => "long",
                _ => "int",
            },
            Self::Single(Type::Bool) => "boolean",
            Self::Single(Type::F32) => "float",
            Self::Single(Type::F64) => "double",
            Self::Single(Type::String) => "String",
            Self::Single(_) => "byte[]",
        };
        name.to_owned()
    }

    pub fn boxed_type(&self) -> String {
        let ty = self.java_type();
        match &*ty {
            "int" => "Integer".to_owned(),
            "boolean" | "long" | "float" | "double" => ty[..1].to_uppercase() + &ty[1..],
            _ => ty,
        }
    }

    /// A class for each record in it.
    pub fn classes(&self) -> String {
        let (class, fields) = match self {
            Self::Single(_) => return String::new(),
            Self::Array { element, .. } => return element.classes(),
            Self::Record { class, fields } => (class, fields),
        };
        let each =
            |text: &dyn Fn(&Field<'_>) -> String| fields.iter().map(text).collect::<Vec<_>>();
        let declared = each(&|it| format!("public {} {};\n", it.shape.java_type(), it.word));
        let zeroed = each(&|it| it.shape.statements(&format!("this.{}", it.word), "0", 0, zero));
        let members = format!(
            "{}\npublic {class}() {{\n{}}}\n\n@Override\npublic String toString() {{\n    \
             return Arrays.deepToString(new Object[] {{{}}});\n}}\n",
            declared.concat(),
            indented(&zeroed.concat()),
            each(&|it| it.word.clone()).join(", "),
        );
        let inner = each(&|it| it.shape.classes()).concat();
        format!("{inner}public static final class {class} {{\n{}}}\n", indented(&members))
    }

    pub fn reading(&self) -> String {
        self.statements("value", "0", 0, read)
    }

    pub fn writing(&self) -> String {
        self.statements("value", "0", 0, write)
    }

    fn statements(&self, place: &str, at: &str, depth: usize, visit: Visit) -> String {
        let own = visit(self, place, at).map(|it| it + ";\n").unwrap_or_default();
        let after = |offset: String| match (at, &*offset) {
            (_, "0") => at.to_owned(),
            ("0", _) => offset,
            _ => format!("{at} + {offset}"),
        };
        let inner = match self {
            Self::Single(_) => String::new(),
            Self::Array { element, len, stride } => {
                let index = format!("i{depth}");
                let (place, at) =
                    (format!("{place}[{index}]"), after(format!("{stride} * {index}")));
                let body = indented(&element.statements(&place, &at, depth + 1, visit));
                if body.is_empty() {
                    body
                } else {
                    format!("for (int {index} = 0; {index} < {len}; {index}++) {{\n{body}}}\n")
                }
            }
            Self::Record { fields, .. } => {
                let fields = fields.iter().map(|Field { word, offset, shape }| {
                    let at = after(offset.to_string());
                    shape.statements(&format!("{place}.{word}"), &at, depth, visit)
                });
                fields.collect()
            }
        };
        own + &inner
    }
}

/// Makes the objects of a value, so that its user need only fill it in.
fn zero(shape: &Shape<'_>, place: &str, _at: &str) -> Option<String> {
    let ty = shape.java_type();
    match shape {
        Shape::Array { len, .. } => {
            Some(format!("{place} = new {}", ty.replacen("[]", &format!("[{len}]"), 1)))
        }
        Shape::Record { class, .. } => Some(format!("{place} = new {class}()")),
        Shape::Single(_) => (ty == "BigInteger").then(|| format!("{place} = BigInteger.ZERO")),
    }
}

/// What follows `get` and `put` in `ByteBuffer`'s methods for this size, and the type that they take.
fn accessor(size: usize) -> (&'static str, &'static str) {
    match size {
        1 => ("", "byte"),
        2 => ("Short", "short"),
        4 => ("Int", "int"),
        _ => ("Long", "long"),
    }
}

fn read(shape: &Shape<'_>, place: &str, at: &str) -> Option<String> {
    let value = match shape {
        Shape::Single(Type::Int(int)) => {
            let bits = format!("bytes.get{}({at})", accessor(int.size()).0);
            match (int.size(), int.is_signed()) {
                (_, true) => bits,
                (1, _) => format!("{bits} & 0xff"),
                (2, _) => format!("{bits} & 0xffff"),
                (4, _) => format!("{bits} & 0xffffffffL"),
                _ => format!("Link.getU64(bytes, {at})"),
            }
        }
        Shape::Single(Type::F32) => format!("bytes.getFloat({at})"),
        Shape::Single(Type::F64) => format!("bytes.getDouble({at})"),
        Shape::Single(_) => format!("Link.getBool(bytes, {at})"),
        _ => return zero(shape, place, at),
    };
    Some(format!("{place} = {value}"))
}

fn write(shape: &Shape<'_>, place: &str, at: &str) -> Option<String> {
    // For errors, with the indices' values in place of their names.
    let named = quoted(place).replace('[', "[\" + ").replace(']', " + \"]");
    Some(match shape {
        Shape::Single(Type::Int(int)) => {
            let (suffix, narrow) = accessor(int.size());
            let span = 1_i128 << (8 * int.size());
            let least = if int.is_signed() { -span / 2 } else { 0 };
            let most = least + span - 1;
            let bits = match (int.size(), int.is_signed()) {
                (4 | 8, true) => place.to_owned(),
                (8, false) => format!("Link.withinU64({place}, {named})"),
                _ => format!("({narrow}) Link.within({place}, {least}, {most}L, {named})"),
            };
            format!("bytes.put{suffix}({at}, {bits})")
        }
        Shape::Single(Type::F32) => format!("bytes.putFloat({at}, {place})"),
        Shape::Single(Type::F64) => format!("bytes.putDouble({at}, {place})"),
        Shape::Single(_) => format!("bytes.put({at}, (byte) ({place} ? 1 : 0))"),
        Shape::Array { len, .. } => format!("Link.checkLength({place}, {len}, {named})"),
        Shape::Record { .. } => return None,
    })
}
