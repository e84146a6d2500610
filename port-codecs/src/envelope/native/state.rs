//! What gateways tell each other beside their messages. Times are microseconds.

use serde::{Deserialize, Serialize};

/// A sequence number for each of the lanes 1 to 7.
pub type Marks = [u64; 7];

/// Names one bag of a sender.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub struct BagId {
    /// From 1 to 7.
    pub lane: u8,
    /// Its number in that lane.
    pub sequence: u64,
}

impl BagId {
    fn position(self) -> usize {
        usize::from(self.lane.clamp(1, 7) - 1)
    }

    /// Whether it came before the bags that `marks` name.
    pub fn is_below(self, marks: &Marks) -> bool {
        self.sequence < marks[self.position()]
    }

    /// Sets its lane's mark to the bag after it.
    pub fn mark(self, marks: &mut Marks) {
        marks[self.position()] = self.sequence.saturating_add(1);
    }
}

/// Ties a frame to one run of its receiver and to one moment, so that it cannot be played again.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
pub struct Echo {
    /// The receiver's sender id.
    pub to: u64,
    /// The latest reading of the receiver's clock that the sender had heard.
    pub clock: u64,
}

/// Which values a gateway answers for, and which it has had. Many ports take several of these.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
pub struct State {
    /// Whom it is for.
    pub echo: Echo,
    /// The sender's own clock.
    pub clock: u64,
    /// Whether it answers a ping at once, and so measures the round trip.
    pub is_answer: bool,
    /// How many bags the sender has sent.
    pub sent: Marks,
    /// For the ports that the sender sends on.
    pub claims: Vec<Claim>,
    /// For the ports that it receives on.
    pub receipts: Vec<Receipt>,
    /// Between the nodes of one file.
    pub node: Option<NodeState>,
    /// The ports whose messages the sender has lately refused. They follow only if there are any.
    #[serde(skip)]
    pub misfits: Vec<Misfit>,
}

/// A port that two gateways' files disagree on.
#[derive(Clone, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub struct Misfit {
    /// Its name.
    pub port: String,
    /// Its type at the gateway that refuses it, if that has such a port at all.
    pub own_type: Option<String>,
}

/// What the nodes of one file share beyond their ports.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
pub struct NodeState {
    /// The ids of the emergency stops that are pressed.
    pub pressed: Vec<u64>,
    /// Those of the latest that were released.
    pub released: Vec<u64>,
    /// A hash of what the sender's file says of the two nodes.
    pub digest: u64,
    /// What it says, as subjects and their descriptions, while the digests differ.
    pub facts: Option<Vec<(String, String)>>,
}

/// The sender's word on one port.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
pub struct Claim {
    /// The port's name.
    pub port: String,
    /// Goes up with each change that must not wait for a heartbeat.
    pub revision: u32,
    /// The bag with the value that a source answers for. With none, all values are withdrawn.
    pub standing: Option<BagId>,
    /// Whether no source answers at present.
    pub is_down: bool,
    /// Whether that is only because no coupling to it is on.
    pub is_off: bool,
    /// Whether a source could fall silent without the sender noticing.
    pub is_unwatched: bool,
    /// Why it is down, or why the values were withdrawn.
    pub cause: String,
    /// How many gateways that news came through before the sender.
    pub distance: u8,
}

/// What the receiver of one port has had.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Eq, Serialize)]
pub struct Receipt {
    /// The port's name.
    pub port: String,
    /// That of the latest claim.
    pub revision: u32,
    /// It needs no message of a bag below these.
    pub had: Marks,
    /// Whether it needs the next value even if that is the same as the last.
    pub wants_value: bool,
}

/// Introduces the last messages of some ports, which were in one bag that did not arrive.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub struct Resend {
    /// Whom it is for.
    pub echo: Echo,
    /// How many bags the sender has sent. None of them has a later message for these ports.
    pub sent: Marks,
    /// The bag that they were in.
    pub bag: BagId,
    /// How long ago that was sent.
    pub age: u64,
    /// What is left of their `max_age`.
    pub time_left: Option<u64>,
    /// Whether a source answers for them.
    pub is_answered: bool,
}
