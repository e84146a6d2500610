//! A message inside the gateway, and the reasons why one may not get through.

use std::sync::Arc;
use std::time::Duration;

use devsgw_adapters::Priority;
use devsgw_codecs::Value;

use super::{CouplingId, Port};

/// One unbroken stretch of time in which a coupling's source answers for its values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Term(u64);

impl Term {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

/// Who answers for a message.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Origin {
    /// This coupling's source, for as long as the term lasts.
    Coupling(CouplingId, Term),
    /// Whoever ran `devsgw send`.
    Operator,
    Failsafe,
    #[default]
    Nobody,
}

impl Origin {
    pub fn coupling(self) -> Option<CouplingId> {
        if let Self::Coupling(coupling, _) = self { Some(coupling) } else { None }
    }
}

/// One value on its way to one input.
#[derive(Clone, Debug, Default)]
pub struct Message {
    pub value: Value,
    /// The output that it came from. A failsafe or an injected value has none.
    pub source: Option<Arc<Port>>,
    /// Which of a gathering coupling's sources that is.
    pub part: usize,
    /// Equal for the outputs of one instant.
    pub bag: u64,
    /// How many gateways it came through before this one.
    pub hops: u8,
    pub priority: Priority,
    pub arrived: Duration,
    pub expires: Option<Duration>,
    pub origin: Origin,
    /// Whether `repeat` or `retain` sends it.
    pub is_repeat: bool,
}

impl Message {
    /// The memory that the messages waiting in any one place may take.
    pub const MAX_WAITING: usize = 16 << 20;

    pub fn is_failsafe(&self) -> bool {
        self.origin == Origin::Failsafe
    }

    /// About how much memory it takes.
    pub fn weight(&self) -> usize {
        size_of::<Self>() + heap_size(&self.value)
    }
}

/// The memory that a value takes beyond its own size.
pub fn heap_size(value: &Value) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::Bytes(bytes) => bytes.len(),
        Value::List(items) => {
            let nested =
                items.iter().filter(|item| !matches!(item, Value::Float(_) | Value::Int(_)));
            size_of_val(&items[..]) + nested.map(heap_size).sum::<usize>()
        }
        _ => 0,
    }
}

macro_rules! reasons {
    ($($variant:ident $name:literal $is_fault:literal,)*) => {
        /// Why a message was not delivered. `docs/monitoring.md` explains each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Reason { $($variant),* }

        impl Reason {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// Whether it is worth a line in the log, as opposed to being what the file asked for.
            pub fn is_fault(self) -> bool {
                match self { $(Self::$variant => $is_fault),* }
            }
        }
    };
}

reasons! {
    Undecodable "undecodable" true,
    UnknownPort "unknown_port" true,
    NotAllowed "not_allowed" true,
    Retained "retained" true,
    Duplicate "duplicate" false,
    Stale "stale" false,
    HopLimit "hop_limit" true,
    Uncoupled "uncoupled" false,
    SwitchedOff "switched_off" false,
    Unchanged "unchanged" false,
    Merged "merged" false,
    Loss "loss" false,
    Unmapped "unmapped" true,
    Unfit "unfit" true,
    TooOld "too_old" false,
    QueueFull "queue_full" true,
    NoPeer "no_peer" false,
    Failsafe "failsafe" false,
    Held "held" false,
    Reload "reload" false,
    Shutdown "shutdown" false,
}
