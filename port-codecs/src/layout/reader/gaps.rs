//! The gaps in frames' counters. A sender has one counter for each kind of frame, or one for all.

#[derive(Debug)]
pub(super) struct Gaps {
    /// For each layout, its latest count.
    counts: Vec<Option<u64>>,
    /// The layout of the latest frame that had one.
    latest: Option<usize>,
    /// Above 0, the layouts seem to share a counter.
    evidence: i8,
}

impl Gaps {
    pub(super) fn new(layouts: usize) -> Self {
        Self { counts: vec![None; layouts], latest: None, evidence: 0 }
    }

    /// How many frames are missing before this one, whose counter wraps after `max`.
    pub(super) fn before(&mut self, layout: usize, count: u64, max: u64) -> u64 {
        let gap = |of: usize| Some(count.wrapping_sub(self.counts[of]?).wrapping_sub(1) & max);
        let latest = self.latest.replace(layout).unwrap_or(layout);
        if latest != layout {
            // Counters of their own that run side by side agree with a shared one half the time.
            self.evidence =
                (self.evidence + if gap(latest) == Some(0) { 1 } else { -2 }).clamp(-16, 16);
        }
        let gap = gap(if self.evidence > 0 { latest } else { layout });
        self.counts[layout] = Some(count);
        // A step backward is a restart, or a frame that was overtaken.
        gap.filter(|gap| *gap <= max / 2).unwrap_or(0)
    }
}
