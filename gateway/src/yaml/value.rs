//! Types and values as a gateway file writes them.

use devsgw_codecs::{Codec, MAX_FRAME, Type, TypeError, Value};

use super::item::Item;
use super::report::did_you_mean;

impl Item<'_> {
    /// A type's name, a map of fields, or `[element, length]`.
    pub fn value_type(self) -> Option<Type> {
        if let [element, len] = self.list()[..]
            && len
                .scalar()
                .is_some_and(|it| it.starts_with(|c: char| c == '.' || c.is_ascii_digit()))
        {
            return self.array_type(element.value_type()?, len);
        }
        if !self.is_map() {
            let name = self.scalar().or_else(|| self.expected("a type such as `f64x8`"))?;
            return name
                .parse()
                .map_or_else(|error| self.error_with(&error, type_help(name, &error)), Some);
        }
        let fields = self
            .entries()?
            .into_iter()
            .map(|(name, _, ty)| Some((name.to_owned(), ty.value_type()?)));
        let record = Type::Record(fields.collect::<Vec<_>>().into_iter().collect::<Option<_>>()?);
        if !(1..=MAX_FRAME).contains(&record.leaf_count()) {
            return self.error(format_args!("a record holds 1 to {MAX_FRAME} values in all"));
        }
        Some(record)
    }

    fn array_type(self, element: Type, len: Self) -> Option<Type> {
        let array = match format!("u8x{}", len.text()?).parse() {
            Ok(Type::Array(_, len)) => Type::Array(element.into(), len),
            Ok(Type::Bounded(_, most)) => Type::Bounded(element.into(), most),
            _ => return len.expected("a length such as `8`, or `..8` for up to 8"),
        };
        Some(array)
            .filter(|it| it.leaf_count() <= MAX_FRAME)
            .or_else(|| self.error(TypeError::ArrayLength))
    }

    /// A value of `ty`, or one of `names`. Without a type it is a number or a list of them.
    pub fn value(self, ty: Option<&Type>, names: &[(String, i128)]) -> Option<Value> {
        if let Some((_, int)) = names.iter().find(|(name, _)| Some(&**name) == self.scalar()) {
            return Some(Value::Int(*int));
        }
        let items = match ty {
            None if self.is_list() => {
                return self.list().into_iter().map(|it| it.value(None, &[])).collect();
            }
            None => return self.scalar_value(&Type::F64, names),
            Some(Type::Record(fields)) if self.is_map() => {
                let entries = self.entries()?;
                let field = |name: &str| {
                    entries.iter().find(|(key, ..)| *key == name).map(|(.., value)| *value)
                };
                let items: Option<Vec<_>> = fields.iter().map(|(name, _)| field(name)).collect();
                items.filter(|_| entries.len() == fields.len()).unwrap_or_default()
            }
            Some(ty) if ty.is_list() => self.list(),
            Some(ty) => return self.scalar_value(ty, names),
        };
        let ty = ty?;
        if !ty.takes_items(items.len()) {
            let cure = ty.item_count().map(|count| format!("give all of its {count} items"));
            let cure = cure.as_deref().unwrap_or("it has too many items");
            return self.error(format_args!("this is not a value of {ty}: {cure}"));
        }
        ty.items().zip(items).map(|(ty, item)| item.value(Some(ty), &[])).collect()
    }

    fn scalar_value(self, ty: &Type, names: &[(String, i128)]) -> Option<Value> {
        let (text, mut value) = (self.text()?, Value::default());
        match Codec::Text.decode(ty, text.as_bytes(), &mut value) {
            Ok(()) => Some(value),
            Err(error) if names.is_empty() => self.error(error),
            Err(error) => {
                self.error_with(error, did_you_mean(text, names.iter().map(|(name, _)| &**name)))
            }
        }
    }
}

/// `u8` for `uint8` or `uint8_t`.
fn sized_integer(name: &str) -> Option<String> {
    let (sign, bits) = name.trim_end_matches("_t").split_once("int")?;
    let own = format!("{}{bits}", if sign.is_empty() { "i" } else { sign });
    Type::NAMES.contains(&&*own).then_some(own)
}

fn type_help(name: &str, error: &TypeError) -> String {
    let (element, rest) = name.split_at(name.find(['x', 'X', '[', '*', ' ']).unwrap_or(name.len()));
    let element = match &*element.to_ascii_lowercase() {
        _ if *error == TypeError::ArrayLength => return "shorten the array".to_owned(),
        _ if *error == TypeError::StringSize => return "write its size as in `string8`".to_owned(),
        "char" | "string" if !rest.is_empty() && !rest.starts_with('x') => {
            let size: String = rest.chars().filter(char::is_ascii_digit).collect();
            return format!("did you mean `string{size}`?");
        }
        "double" | "float64" | "real" => "f64".to_owned(),
        "float" | "float32" => "f32".to_owned(),
        "int" | "integer" => "i32".to_owned(),
        "short" => "i16".to_owned(),
        "long" => "i64".to_owned(),
        "byte" | "uchar" => "u8".to_owned(),
        "uint" => "u32".to_owned(),
        "boolean" | "logical" => "bool".to_owned(),
        "single" => "f32".to_owned(),
        "unsigned" => return "write `u8`, `u16`, `u32` or `u64`, by its bits".to_owned(),
        sized if sized_integer(sized).is_some() => sized_integer(sized).unwrap_or_default(),
        "str" | "text" => "string".to_owned(),
        "picture" | "image" => "picture".to_owned(),
        known if Type::NAMES.contains(&known) => known.to_owned(),
        _ => return did_you_mean(element, Type::NAMES.into_iter().chain(["picture"])),
    };
    let len: String = rest.chars().filter(char::is_ascii_digit).collect();
    format!("did you mean `{element}{}{len}`?", if len.is_empty() { "" } else { "x" })
}
