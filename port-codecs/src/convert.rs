//! Conversion between types: a value either survives or is refused.

use crate::{Type, Value};

/// A value that a type cannot hold.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{value} does not fit {target}")]
pub struct ConvertError {
    value: String,
    target: String,
}

impl ConvertError {
    #[cold]
    pub(crate) fn new(value: &Value, target: &Type) -> Self {
        Self { value: crate::user_text::excerpt(&value.to_string()), target: target.to_string() }
    }
}

impl Type {
    /// Whether some values of `source` convert to this type. Fields pair up by position.
    pub fn accepts(&self, source: &Type) -> bool {
        match (self, source) {
            (Self::Array(to, len), Self::Array(from, count)) => len == count && to.accepts(from),
            (Self::Bounded(to, _), Self::Bounded(from, _)) => to.accepts(from),
            (Self::Array(to, len), Self::Bounded(from, most)) => len <= most && to.accepts(from),
            (Self::Bounded(to, most), _) => {
                source.item_count().is_some_and(|count| count <= *most)
                    && source.items().all(|from| to.accepts(from))
            }
            _ if self.is_text() => source.is_text(),
            _ if self.item_count().is_some() => {
                self.item_count() == source.item_count()
                    && self.items().zip(source.items()).all(|(to, from)| to.accepts(from))
            }
            _ => self == source || (self.is_numeric() && source.is_numeric()),
        }
    }

    /// Makes `value` a value of this type, in place, if nothing is lost by that.
    pub fn convert(&self, value: &mut Value) -> Result<(), ConvertError> {
        let converted = match (self, &mut *value) {
            (Self::F64, Value::Float(_))
            | (Self::String, Value::Text(_))
            | (Self::Bytes, Value::Bytes(_)) => return Ok(()),
            (Self::Array(element, len), Value::List(items))
                if matches!(**element, Self::F64)
                    && *len == items.len()
                    && items.iter().all(|it| matches!(it, Value::Float(_))) =>
            {
                return Ok(());
            }
            (Self::FixedString(size), Value::Text(text)) if text.len() <= *size => return Ok(()),
            (_, Value::List(items)) if self.takes_items(items.len()) => {
                return self.items().zip(items).try_for_each(|(to, item)| to.convert(item));
            }
            (Self::Bool, _) => value.as_bool().map(Value::Bool),
            (Self::Int(to), _) => value.exact_int().filter(|int| to.holds(*int)).map(Value::Int),
            (Self::F64, _) => exact_f64(value).map(Value::Float),
            (Self::F32, Value::Float(float)) => surviving_f32(*float).map(Value::from),
            (Self::F32, _) => {
                exact_f64(value).filter(|wide| f64::from(*wide as f32) == *wide).map(Value::Float)
            }
            _ => None,
        };
        *value = converted.ok_or_else(|| ConvertError::new(value, self))?;
        Ok(())
    }

    /// Moves each number of `value` to the nearest that this type has the precision for.
    /// Its range is still for [`convert`](Self::convert) to judge.
    pub fn round(&self, value: &mut Value) {
        match (self, &mut *value) {
            (_, Value::List(items)) => {
                self.items().zip(items).for_each(|(to, item)| to.round(item))
            }
            (Self::Int(_) | Self::Bool, Value::Float(float)) => *float = float.round(),
            (Self::F32, Value::Float(float)) if (*float as f32).is_finite() => {
                *float = f64::from(*float as f32);
            }
            (Self::F32, Value::Int(int)) => *value = Value::from(*int as f32),
            (Self::F64, Value::Int(int)) => *value = Value::Float(*int as f64),
            _ => {}
        }
    }
}

fn exact_f64(value: &Value) -> Option<f64> {
    let int = value.exact_int()?;
    (int as f64 as i128 == int).then_some(int as f64)
}

/// 0.1 survives as an `f32`, since it still reads 0.1; 0.123456789 does not.
fn surviving_f32(wide: f64) -> Option<f32> {
    let narrow = wide as f32;
    let survives =
        wide.is_nan() || f64::from(narrow) == wide || narrow.to_string().parse() == Ok(wide);
    survives.then_some(narrow)
}
