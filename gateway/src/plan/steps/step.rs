//! What a step on a coupling is.

use std::fmt::Debug;
use std::time::Duration;

use devsgw_codecs::Type;
use rand_core::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::plan::{Backlog, Message, Reason};
use crate::yaml::Item;

/// What a step did with a message.
pub enum Verdict {
    Pass(Message),
    Hold,
    /// This one goes no further. It may be one that was held before.
    Drop(Message, Reason),
}

/// One stage of a coupling. It reads no clock. Two new steps that print alike act alike.
pub trait Step: CloneStep + Debug + Send + Sync {
    fn take(&mut self, now: Duration, message: Message) -> Verdict;

    /// When the first held message is due.
    fn due(&self) -> Option<Duration> {
        None
    }

    /// Gives up the first held message.
    fn release(&mut self, _now: Duration) -> Option<Message> {
        None
    }

    /// The destination may have missed what passed so far.
    fn forget(&mut self) {}

    /// Its sources are gone: nothing that they said may shape a later message.
    fn clear(&mut self) {}
}

pub trait CloneStep {
    fn clone_step(&self) -> Box<dyn Step>;
}

impl<S: Step + Clone + 'static> CloneStep for S {
    fn clone_step(&self) -> Box<dyn Step> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Step> {
    fn clone(&self) -> Self {
        (**self).clone_step()
    }
}

/// What is known of the values at one point of a coupling. Reading a step moves it on.
#[derive(Clone, Default)]
pub struct Flow {
    pub ty: Option<Type>,
    pub names: Vec<(String, i128)>,
    pub destination: Option<Type>,
    pub destination_names: Vec<(String, i128)>,
    /// Whether arithmetic has made the values real numbers that are seldom whole.
    pub computed: bool,
    /// Whether they have been rounded to the destination's precision since.
    pub rounded: bool,
    /// For a step that names no seed of its own.
    pub seed: u64,
    /// Shared by all `delay` steps of a file.
    pub delayed: Backlog,
}

impl Flow {
    pub fn require_numbers(&self, step: Item<'_>) -> Option<()> {
        match &self.ty {
            Some(ty) if !ty.all_leaves(&Type::is_numeric) => {
                step.error(format_args!("this step needs numbers, and gets {ty}"))
            }
            _ => Some(()),
        }
    }
}

/// Seeded chance, the same on every machine.
#[derive(Clone, Debug)]
pub struct Dice(Pcg64Mcg, #[expect(dead_code, reason = "printed, to compare steps")] u64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed), seed)
    }

    /// From 0 up to 1.
    pub fn roll(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// A seed for one named part of a file, which stays the same when other parts change.
pub fn derive_seed(seed: u64, name: &str) -> u64 {
    name.bytes().fold(seed ^ 0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
