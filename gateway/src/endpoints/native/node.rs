//! What is said to another node of the same file, beyond what any gateway is told.

use std::collections::BTreeMap;

use devsgw_codecs::native::{Claim, NodeState, State};
use devsgw_codecs::user_text::printable;

use super::Session;
use super::incoming::cause_of;
use crate::endpoints::Context;
use crate::plan::steps::derive_seed;
use crate::plan::{NodeLink, UP};
use crate::router::Silence;

/// More facts than this would not fit a datagram beside a state.
const MAX_FACTS: usize = 50_000;
/// What is sent in their place.
const TOO_LONG: &str = "too long";
const MAX_SHOWN: usize = 20;

/// The other node, as far as it is known.
#[derive(Default)]
pub struct Node {
    facts: Vec<(String, String)>,
    digest: u64,
    their_digest: Option<u64>,
    /// Whether a reload has changed the facts since it was last heard.
    has_changed: bool,
    /// The emergency stops that are pressed here, and those that it last said are.
    pressed: Vec<u64>,
    their_pressed: Vec<u64>,
    pub disagreements: Vec<String>,
}

impl Node {
    pub fn new(link: &NodeLink) -> Self {
        let texts = link.facts.iter().flat_map(|(subject, description)| [subject, description]);
        let digest = texts.fold(0, |digest, text| derive_seed(digest, text));
        let size: usize = link.facts.iter().map(|(subject, it)| subject.len() + it.len() + 4).sum();
        let facts = match size <= MAX_FACTS {
            true => link.facts.clone(),
            false => vec![(TOO_LONG.to_owned(), String::new())],
        };
        Self { facts, digest, ..Self::default() }
    }

    pub fn take_over(&mut self, old: Self) {
        let (facts, digest) = (std::mem::take(&mut self.facts), self.digest);
        *self = Self { facts, digest, has_changed: old.has_changed || digest != old.digest, ..old };
    }

    pub fn state(&self, cx: &Context<'_>) -> NodeState {
        let is_wanted = self.their_digest.is_some_and(|it| it != self.digest);
        NodeState {
            pressed: cx.holds().pressed.clone(),
            released: cx.holds().released.clone(),
            digest: self.digest,
            facts: is_wanted.then(|| self.facts.clone()),
        }
    }

    /// Says whether the emergency stop has changed since the last call.
    pub fn has_news(&mut self, cx: &Context<'_>) -> bool {
        std::mem::replace(&mut self.pressed, cx.holds().pressed.clone()) != self.pressed
    }

    pub fn agrees_on_holds(&self) -> bool {
        self.pressed == self.their_pressed
    }

    /// Gives whether to tell it this node's state at once.
    pub fn hear(&mut self, state: &NodeState, cx: &mut Context<'_>) -> bool {
        cx.merge_holds(&state.pressed, &state.released);
        self.their_pressed.clone_from(&state.pressed);
        let is_new = self.their_digest.replace(state.digest) != Some(state.digest);
        let is_due =
            std::mem::take(&mut self.has_changed) || (is_new && state.digest != self.digest);
        let found = match &state.facts {
            _ if state.digest == self.digest => Vec::new(),
            Some(theirs) => disagreements(&self.facts, theirs),
            // It sends its facts once it has seen this digest.
            None => return is_due,
        };
        if found.is_empty() && !self.disagreements.is_empty() {
            tracing::info!("the file of {} agrees with this one again", cx.name());
        }
        for disagreement in found.iter().filter(|it| !self.disagreements.contains(it)) {
            tracing::warn!("the file of {} disagrees with this one: {disagreement}", cx.name());
        }
        self.disagreements = found;
        is_due
    }
}

fn disagreements(ours: &[(String, String)], theirs: &[(String, String)]) -> Vec<String> {
    if ours.iter().chain(theirs).any(|(subject, _)| subject == TOO_LONG) {
        return vec!["they are too long to compare: copy one over the other".to_owned()];
    }
    let mut sides = BTreeMap::<&str, [Option<&str>; 2]>::new();
    for (side, facts) in [ours, theirs].into_iter().enumerate() {
        for (subject, description) in facts {
            sides.entry(subject).or_default()[side] = Some(description);
        }
    }
    let differing = sides.into_iter().filter(|(_, [ours, theirs])| ours != theirs);
    let sentences = differing.map(|(subject, sides)| {
        let [here, there] = sides.map(|it| it.unwrap_or("not between these nodes"));
        printable(&format!("{subject} is {here} here, and {there} there"))
    });
    sentences.take(MAX_SHOWN).collect()
}

impl Session {
    /// Whether the output stands for a component's state. That component's own outputs follow it.
    pub(super) fn is_mirror(&self, slot: usize, cx: &Context<'_>) -> bool {
        self.node.is_some() && cx.output(slot).name == UP
    }

    pub(super) fn hear_mirror(
        &mut self,
        slot: usize,
        from: u64,
        (state, claim): (&State, &Claim),
        cx: &mut Context<'_>,
    ) {
        let own = (slot + 1..self.outputs.len()).take_while(|it| !self.is_mirror(*it, cx));
        let own: Vec<_> = own.map(|it| &self.outputs[it]).collect();
        // A value that was sent after this state has shown the component up since.
        if claim.is_down && own.iter().any(|output| output.has_overtaken(state)) {
            return;
        }
        let has_values = own.iter().any(|output| output.has_value());
        let Some(sender) = self.senders.get_mut(from) else { return };
        // Values have withdrawals of their own, and may be from after the return.
        if sender.had[slot].has_missed_lapse(claim) && !has_values {
            cx.mirror_restart(slot);
        }
        cx.mirror(
            slot,
            claim.is_down.then(|| Silence { cause: cause_of(claim), is_off: claim.is_off }),
        );
    }
}
