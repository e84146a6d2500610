//! Consecutive UDP ports as the channels of one link.

use crate::link::{Frame, Link, Readiness};

pub(super) struct PortRange(pub(super) Vec<Box<dyn Link>>);

impl Link for PortRange {
    fn readiness(&self, channel: usize) -> Readiness {
        self.0.get(channel).map_or(Readiness::NoPeer, |link| link.readiness(0))
    }

    fn send(&mut self, frame: Frame<'_>) {
        self.0[frame.channel].send(frame);
    }

    fn flush(&mut self) {
        self.0.iter_mut().for_each(|link| link.flush());
    }

    fn holds_frames(&self) -> bool {
        self.0.iter().any(|link| link.holds_frames())
    }

    fn measure_waits(&mut self, on: bool) {
        self.0.iter_mut().for_each(|link| link.measure_waits(on));
    }

    fn overruns(&self) -> u64 {
        self.0.iter().map(|link| link.overruns()).sum()
    }
}
