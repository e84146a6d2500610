//! What a script plays, packed: as values, a long event file or recording would not fit in memory.

use std::time::Duration;

use devsgw_codecs::Value;

/// A time, the position of an output, and its value.
pub type Cue = (Duration, usize, Value);

/// Cues in the order in which they were added. Equal bytes are equal cues, also where one is NaN.
#[derive(Default, PartialEq)]
pub struct Cues(Vec<u8>);

/// A place among cues. The default is their start.
#[derive(Clone, Copy, Default)]
pub struct Bookmark(usize);

const BOOL: u8 = 0;
const INT: u8 = 1;
const SHORT_FLOAT: u8 = 2;
const FLOAT: u8 = 3;
const TEXT: u8 = 4;
const BYTES: u8 = 5;
const LIST: u8 = 6;

impl Cues {
    /// The memory that they take.
    pub fn size(&self) -> usize {
        self.0.len()
    }

    pub fn push(&mut self, (time, slot, value): Cue) {
        self.put_number(time.as_nanos());
        self.put_number(slot as u128);
        self.put_value(&value);
    }

    pub fn time_at(&self, at: Bookmark) -> Option<Duration> {
        Reader(&self.0[at.0..]).time()
    }

    /// The cue at `at`, which moves on to the next.
    pub fn read(&self, at: &mut Bookmark) -> Option<Cue> {
        let mut reader = Reader(&self.0[at.0..]);
        let cue = (reader.time()?, reader.number()? as usize, reader.value()?);
        at.0 = self.0.len() - reader.0.len();
        Some(cue)
    }

    fn put(&mut self, bytes: &[u8]) {
        // Doubling would take up to twice the memory that `size` tells.
        if self.0.capacity() - self.0.len() < bytes.len() {
            self.0.reserve_exact(bytes.len() + 32 + self.0.len() / 8);
        }
        self.0.extend_from_slice(bytes);
    }

    /// Seven bits a byte, the lowest first.
    fn put_number(&mut self, mut number: u128) {
        while number >= 0x80 {
            self.put(&[number as u8 | 0x80]);
            number >>= 7;
        }
        self.put(&[number as u8]);
    }

    fn put_head(&mut self, kind: u8, number: u128) {
        self.put(&[kind]);
        self.put_number(number);
    }

    fn put_value(&mut self, value: &Value) {
        match value {
            Value::Bool(flag) => self.put_head(BOOL, u128::from(*flag)),
            Value::Int(int) => self.put_head(INT, ((int << 1) ^ (int >> 127)) as u128),
            // A round number ends in zero bytes.
            Value::Float(float) if float.to_bits() as u32 == 0 => {
                self.put_head(SHORT_FLOAT, float.to_bits().swap_bytes().into());
            }
            Value::Float(float) => {
                self.put(&[FLOAT]);
                self.put(&float.to_le_bytes());
            }
            Value::Text(text) => {
                self.put_head(TEXT, text.len() as u128);
                self.put(text.as_bytes());
            }
            Value::Bytes(bytes) => {
                self.put_head(BYTES, bytes.len() as u128);
                self.put(bytes);
            }
            list => {
                let items = list.as_list().unwrap_or_default();
                self.put_head(LIST, items.len() as u128);
                items.iter().for_each(|item| self.put_value(item));
            }
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn number(&mut self) -> Option<u128> {
        let bytes = self.0.split_off(..=self.0.iter().position(|byte| *byte < 0x80)?)?;
        Some(bytes.iter().rev().fold(0, |number, byte| number << 7 | u128::from(byte & 0x7f)))
    }

    fn time(&mut self) -> Option<Duration> {
        self.number().map(Duration::from_nanos_u128)
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let len = self.number()? as usize;
        self.0.split_off(..len)
    }

    fn value(&mut self) -> Option<Value> {
        Some(match *self.0.split_off_first()? {
            BOOL => Value::Bool(self.number()? == 1),
            INT => Value::Int(self.number().map(|it| (it >> 1) as i128 ^ -((it & 1) as i128))?),
            SHORT_FLOAT => Value::Float(f64::from_bits((self.number()? as u64).swap_bytes())),
            FLOAT => Value::Float(f64::from_le_bytes(self.0.split_off(..8)?.try_into().ok()?)),
            TEXT => Value::Text(String::from_utf8_lossy(self.bytes()?).into_owned()),
            BYTES => Value::Bytes(self.bytes()?.to_vec()),
            _ => {
                let len = self.number()? as usize;
                let mut items = Vec::with_capacity(len);
                for _ in 0..len {
                    items.push(self.value()?);
                }
                Value::List(items)
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_reads_back_exactly() {
        let floats = [0.0, -0.0, 1.0, 0.1, -1e300, 5e-324, f64::INFINITY, f64::NAN];
        let ints = [0, -1, 64, i128::MIN, i128::MAX];
        let mut values = vec![Value::Bool(true), "é".into(), Value::Bytes(vec![0xff; 300])];
        values.extend(floats.map(Value::Float).into_iter().chain(ints.map(Value::Int)));
        values.extend([Value::List(Vec::new()), Value::List(values.clone())]);
        let written: Vec<_> =
            values.into_iter().map(|it| (Duration::MAX, usize::MAX, it)).collect();
        let (mut cues, mut at) = (Cues::default(), Bookmark::default());
        written.iter().for_each(|cue| cues.push(cue.clone()));
        let read: Vec<_> = std::iter::from_fn(|| cues.read(&mut at)).collect();
        assert_eq!(format!("{read:?}"), format!("{written:?}"));
    }
}
