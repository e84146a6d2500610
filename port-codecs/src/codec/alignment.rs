//! Where the `raw` codec puts each field, and which other padding would explain a frame.

use super::raw::{RawLayout, leaf_size};
use crate::Type;

impl RawLayout {
    /// Whether there are no gaps between fields.
    pub fn is_packed(self) -> bool {
        !self.c_aligned && self.boundary <= 1
    }

    /// What the offset of a field of this type is a multiple of.
    pub(crate) fn alignment(self, ty: &Type) -> usize {
        match ty {
            _ if self.boundary > 0 => self.boundary,
            _ if !self.c_aligned => 1,
            Type::Array(element, _) | Type::Bounded(element, _) => self.alignment(element),
            Type::Record(_) => ty.items().map(|field| self.alignment(field)).max().unwrap_or(1),
            _ if ty.is_numeric() => leaf_size(ty),
            _ => 1,
        }
    }

    /// `offset`, moved on to where the next item of `list` starts. Arrays have no gaps.
    #[inline]
    pub(super) fn item_offset(self, offset: usize, list: &Type, item: &Type) -> usize {
        let is_padded = !self.is_packed() && matches!(list, Type::Record(_));
        if is_padded { offset.next_multiple_of(self.alignment(item)) } else { offset }
    }

    /// A record is padded at its end too, unless that end varies in size.
    pub(super) fn padded_end(self, offset: usize, list: &Type) -> usize {
        match !self.is_packed() && list.has_fixed_size() {
            true => self.item_offset(offset, list, list),
            false => offset,
        }
    }

    /// The bytes that a value takes, counting what varies in size as empty.
    pub fn size(self, ty: &Type) -> usize {
        match ty {
            Type::Array(element, len) => self.size(element).saturating_mul(*len),
            Type::Record(_) => {
                let after = |end, field| self.item_offset(end, ty, field) + self.size(field);
                self.padded_end(ty.items().fold(0, after), ty)
            }
            leaf => leaf_size(leaf),
        }
    }

    /// Where each field of a record starts.
    pub fn field_offsets(self, record: &Type) -> Vec<usize> {
        let offsets = record.items().scan(0, |end, field| {
            let start = self.item_offset(*end, record, field);
            *end = start + self.size(field);
            Some(start)
        });
        offsets.collect()
    }

    /// Notes which bytes hold a value and are no padding.
    fn mark_values(self, ty: &Type, start: usize, is_value: &mut [bool]) {
        let mut end = 0;
        for item in ty.items() {
            end = self.item_offset(end, ty, item);
            self.mark_values(item, start + end, is_value);
            end += self.size(item);
        }
        if !ty.is_list() {
            is_value[start..start + self.size(ty)].fill(true);
        }
    }

    /// Whether a value would have `len` bytes with C's padding if this has none, or the reverse.
    pub(crate) fn fits_other_padding(self, ty: &Type, len: usize) -> bool {
        Self { c_aligned: !self.c_aligned, boundary: 0, ..self }.size(ty) == len
    }

    /// The other values of `align` that read `bytes` as sensible numbers with zeros between them.
    /// Of those that put every field in the same place, only the first is named.
    pub(crate) fn alignments_that_fit(self, ty: &Type, bytes: &[u8]) -> Vec<&'static str> {
        let others = [("packed", 0), ("c", 0), ("2", 2), ("4", 4), ("8", 8)];
        let (mut names, mut seen) = (Vec::new(), Vec::new());
        for (name, boundary) in others {
            let other = Self { c_aligned: name == "c", boundary, ..self };
            if !ty.has_fixed_size() || other.size(ty) != bytes.len() {
                continue;
            }
            let mut is_value = vec![false; bytes.len()];
            other.mark_values(ty, 0, &mut is_value);
            let is_blank = bytes.iter().zip(&is_value).all(|(byte, used)| *used || *byte == 0);
            if is_blank && !seen.contains(&is_value) && other.reads_sensibly(ty, bytes) {
                names.push(name);
                seen.push(is_value);
            }
        }
        names
    }

    /// Advice on `align`. `setting` writes one of its values as the file has it.
    pub(crate) fn alignment_cure(
        self,
        ty: &Type,
        bytes: &[u8],
        setting: impl Fn(&str) -> String,
    ) -> Option<String> {
        Some(match self.alignments_that_fit(ty, bytes)[..] {
            ["packed"] => "it would fit without padding between fields: remove `align`".into(),
            ["c"] => {
                format!("it would fit with C's padding between fields: set `{}`", setting("c"))
            }
            [n] => {
                format!("it would fit with each field at a multiple of {n}: set `{}`", setting(n))
            }
            // They differ in where a field is, and this frame has zeros in both places.
            [_, _, ..] => "it has padding between fields, and this frame does not show where: \
                see `align`"
                .into(),
            [] => return None,
        })
    }

    pub(crate) fn codec_cure(self, ty: &Type, bytes: &[u8]) -> Option<String> {
        self.alignment_cure(ty, bytes, |align| format!("codec: {{ raw: {{ align: {align} }} }}"))
    }
}
