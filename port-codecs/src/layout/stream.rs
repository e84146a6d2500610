//! Finding frames in a byte stream by their layouts.

mod hunt;
mod lines;
mod text_ends;

use std::sync::Arc;

use super::{Layout, Layouts};
use crate::framing::{Ending, Report};
use hunt::Hunt;
use lines::Lines;
use text_ends::TextEnds;

#[derive(Debug)]
pub(crate) enum Finder {
    /// Text and JSON alone, whose ends are plain to see.
    Lines(Lines),
    Hunt(Hunt),
}

impl Finder {
    pub(crate) fn new(layouts: Arc<Layouts>) -> Self {
        match layouts.fields().count() {
            0 => Self::Lines(Lines::new(layouts)),
            _ => Self::Hunt(Hunt::new(layouts)),
        }
    }

    /// None unless all the layouts are text.
    pub(crate) fn delimiters(layouts: &Layouts) -> Vec<u8> {
        let is_text = layouts.layouts.iter().all(|it| matches!(it, Layout::Text(_)));
        let ends = TextEnds::of(layouts);
        (1..=u8::MAX).filter(|byte| is_text && ends.is_end(*byte)).collect()
    }

    pub(crate) fn is_empty(&self) -> bool {
        match self {
            Self::Lines(lines) => lines.is_empty(),
            Self::Hunt(hunt) => hunt.is_empty(),
        }
    }

    pub(crate) fn push(&mut self, bytes: &[u8], report: Report<'_>) {
        match self {
            Self::Lines(lines) => lines.push(bytes, report),
            Self::Hunt(hunt) => hunt.push(bytes, report),
        }
    }

    /// The stream is silent for a moment, so a frame may well start here.
    pub(crate) fn pause(&mut self, report: Report<'_>) {
        match self {
            Self::Lines(lines) => lines.pause(report),
            Self::Hunt(hunt) => hunt.pause(report),
        }
    }

    /// What is held will not be continued. If the end is `clean`, a last line needs no line end.
    pub(crate) fn finish(&mut self, clean: bool, ending: Ending, report: Report<'_>) {
        match self {
            Self::Lines(lines) => lines.finish(clean, ending, report),
            Self::Hunt(hunt) => hunt.finish(ending, report),
        }
    }
}
