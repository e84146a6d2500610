//! Holds a run to the rule. It knows the scenario and what the programs saw, and nothing of gateways.

use std::ops::Range;

use super::scenario::Fault::{self, *};
use super::scenario::{
    CALM, END, FAULTS, Flow, MAX_AGE, MAX_LATENCY, Model, PERIOD, Role, STEP_TIME, Scenario, Time,
    Transport, Victim,
};
use super::world::History;

const FAILSAFE: u64 = 0;

/// How often each kind of promise was really put to the test.
#[derive(Debug, Default)]
pub struct Coverage {
    values_taken_back: u64,
    failsafes_explained: u64,
    last_messages: u64,
    recoveries: u64,
}

impl Coverage {
    pub fn least(&self) -> u64 {
        self.values_taken_back
            .min(self.failsafes_explained)
            .min(self.last_messages)
            .min(self.recoveries)
    }
}

type Verdict = Result<(), String>;

macro_rules! require {
    ($holds:expr, $($violation:tt)*) => {
        if !$holds {
            return Err(format!($($violation)*));
        }
    };
}

pub fn check(scenario: &Scenario, history: &History, coverage: &mut Coverage) -> Verdict {
    for count in &history.counts {
        let is_balanced =
            !(count.is_input && count.is_final) || count.taken == count.sent + count.dropped;
        let claimed = if count.is_input { count.sent } else { count.taken };
        require!(
            is_balanced && count.crossed.is_none_or(|it| it == claimed),
            "miscounted: {count:?}"
        );
    }
    for (id, flow) in scenario.flows.iter().enumerate() {
        let judge = Judge::new(scenario, history, id, flow);
        if scenario.programs[flow.sink].role == Role::Actuator {
            judge.no_value_outlives_its_source(coverage)?;
            judge.no_failsafe_without_a_cause(coverage)?;
            judge.a_hold_reaches_every_node()?;
            judge.all_recover(coverage)?;
        } else {
            judge.once_in_order_and_in_time()?;
            judge.the_last_message_is_not_lost(coverage)?;
        }
    }
    Ok(())
}

fn overlap(a: &Range<Time>, b: &Range<Time>) -> bool {
    a.start <= b.end && b.start <= a.end
}

struct Judge<'a> {
    scenario: &'a Scenario,
    history: &'a History,
    flow: &'a Flow,
    /// What the sink got.
    got: &'a [(Time, u64)],
    /// The faults of this flow's programs, gateways and networks.
    faults: Vec<(Fault, Range<Time>)>,
    /// The longest timeout on the way plus two heartbeats.
    bound: Time,
    /// The longest that a message takes in calm.
    latency: Time,
}

impl<'a> Judge<'a> {
    fn new(scenario: &'a Scenario, history: &'a History, id: usize, flow: &'a Flow) -> Self {
        let programs = || flow.sources.iter().chain(&flow.switch);
        let is_guarded = scenario.programs[flow.sink].role == Role::Actuator;
        let concerns = |fault: Fault| match (fault, fault.victim()) {
            (Widened(_), _) => false,
            (Held(it), _) if scenario.has_nodes => is_guarded && it == flow.last(),
            (Uncoupled(_, other), _) if other != id => false,
            (Remodelled(at), _) => flow.model.is_some_and(|(model, _)| model == at),
            (_, Victim::Program(it)) => it == flow.sink || programs().any(|own| *own == it),
            (_, Victim::Gateway(it)) => flow.gateways.contains(&it),
            (_, Victim::Network(it)) => {
                flow.span().contains(&it) && flow.span().contains(&(it + 1))
            }
        };
        let between = flow.gateways[1..].iter().map(|it| scenario.timeouts[*it]).max().unwrap_or(0);
        let longest = programs().map(|it| scenario.programs[*it].timeout).fold(between, Time::max);
        let hops = flow.gateways.len() as u64;
        let own = scenario.faults.iter().filter(|(it, _)| concerns(*it)).cloned();
        let moments = own.flat_map(|(fault, time)| match fault {
            Remodelled(_) => vec![(fault, time.start..time.start), (fault, time.end..time.end)],
            _ => vec![(fault, time)],
        });
        Self {
            faults: moments.collect(),
            bound: longest + 2 * (between / 4),
            latency: hops * (MAX_LATENCY + STEP_TIME) + (hops - 1) * 100,
            got: &history.values[flow.sink],
            scenario,
            history,
            flow,
        }
    }

    /// Who said a value, and at which times.
    fn sayings(&self, value: u64) -> Result<(usize, Vec<Time>), String> {
        let said_by = |source: &usize| {
            let times = self.history.values[*source].iter().filter(|(_, it)| *it == value);
            Some((*source, times.map(|(at, _)| *at).collect::<Vec<_>>()))
                .filter(|(_, it)| !it.is_empty())
        };
        self.flow.sources.iter().find_map(said_by).ok_or_else(|| format!("nobody said {value}"))
    }

    fn stragglers(&self) -> impl Iterator<Item = &(usize, Range<Time>, bool)> {
        let is_on_way = |network: usize| {
            self.flow.span().contains(&network) && self.flow.span().contains(&(network + 1))
        };
        self.history.stragglers.iter().filter(move |(network, ..)| is_on_way(*network))
    }

    fn has_restart_in(&self, time: &Range<Time>) -> bool {
        let mut restarts =
            self.faults.iter().filter(|(it, _)| matches!(it, GatewayKilled(_) | GatewayStopped(_)));
        restarts.any(|(_, restart)| overlap(restart, time))
    }

    /// Whether a message could have been held up somewhere in this time.
    fn is_held_up(&self, time: &Range<Time>) -> bool {
        let slow =
            self.faults.iter().filter(|(it, _)| matches!(it, GatewayFrozen(_) | Partition(..)));
        slow.map(|(_, time)| time)
            .chain(self.stragglers().map(|(_, time, _)| time))
            .any(|it| overlap(it, time))
    }

    /// When the failsafe is due for a fault that begins at `start`. A further fault on the way of
    /// the news starts the time anew, and nothing can be sent while the actuator is out of reach.
    fn deadline(&self, start: Time) -> Time {
        let mut deadline = start + self.bound;
        loop {
            let later =
                self.faults.iter().filter(|(_, time)| overlap(time, &(start..deadline))).map(
                    |(fault, time)| match *fault {
                        ProgramKilled(it) if it == self.flow.sink => time.end,
                        GatewayFrozen(it) if it == self.flow.last() => time.end + self.bound,
                        GatewayFrozen(_) | Partition(..) => {
                            time.end.min(time.start + self.bound) + self.bound
                        }
                        GatewayKilled(_) | GatewayStopped(_) => time.start + self.bound,
                        _ => 0,
                    },
                );
            match later.max().filter(|later| *later > deadline) {
                Some(later) => deadline = later,
                None => return deadline,
            }
        }
    }

    /// From when a fault certainly ends the answering for a value of `source`, if it does.
    fn breaks_from(&self, fault: Fault, time: &Range<Time>, source: usize) -> Option<Time> {
        let is_long = time.end > self.deadline(time.start + PERIOD + self.latency);
        let (is_pair, model) = (self.flow.sources.len() == 2, self.flow.model.map(|(_, it)| it));
        // Over UDP, only the latest word of a switch on another node is sure to arrive.
        let is_far_switch = self.flow.switch.is_some_and(|it| {
            fault.victim() == Victim::Program(it)
                && self.scenario.has_nodes
                && self.scenario.programs[it].gateway != self.flow.last()
                && self.scenario.networks[0].transport == Transport::Udp
        });
        let breaks = match fault {
            _ if is_far_switch && !is_long => false,
            // A model that goes on by itself needs only some source.
            ProgramKilled(it) | ProgramFrozen(it)
                if it == source && is_pair && model == Some(Model::Repeater) =>
            {
                false
            }
            _ if model == Some(Model::Repeater) && !is_long => false,
            ProgramKilled(it) | ProgramFrozen(it)
                if it != source && Some(it) != self.flow.switch =>
            {
                false
            }
            ProgramKilled(it) => is_long || self.scenario.programs[it].is_tcp,
            ProgramFrozen(_) | Partition(..) => is_long,
            Nonsense(it)
                if it == source && is_long && model != Some(Model::Repeater) && !is_pair =>
            {
                return Some(time.start + self.latency);
            }
            Thrown(_) => !is_pair,
            GatewayFrozen(it) => is_long && it != self.flow.last(),
            GatewayKilled(it) => it != self.flow.last(),
            GatewayStopped(_) | Held(_) | Uncoupled(..) => true,
            Remodelled(_) => model == Some(Model::Relay),
            Nonsense(_) | Widened(_) => false,
        };
        // Against the flow's direction a partition leaves the values coming.
        let is_one_way = matches!(fault, Partition(_, ways) if ways != [true; 2]);
        (breaks && !is_one_way).then_some(time.start)
    }

    /// Each value that the actuator had, from its first delivery until another came.
    fn stays(&self) -> Vec<(u64, Range<Time>)> {
        // No software can stop what a killed gateway has left behind.
        let is_cut = |fault: Fault| matches!(fault, GatewayKilled(it) | GatewayStopped(it) if it == self.flow.last());
        let cuts = self
            .faults
            .iter()
            .filter(|(it, _)| is_cut(*it))
            .map(|(_, time)| (time.start, FAILSAFE));
        let mut changes: Vec<_> = self.got.iter().copied().chain(cuts).collect();
        changes.sort_by_key(|(at, _)| *at);
        changes.dedup_by_key(|(_, value)| *value);
        let ends = changes.iter().skip(1).map(|(at, _)| *at).chain([END]);
        changes.iter().zip(ends).map(|((at, value), end)| (*value, *at..end)).collect()
    }

    /// Whether a gateway woke up to write on a connection that had ended meanwhile. It cannot know
    /// what the actuator got.
    fn is_written_into_void(&self, stay: &Range<Time>) -> bool {
        let times = |fault| {
            self.faults.iter().filter(move |(it, time)| *it == fault && overlap(time, stay))
        };
        times(GatewayFrozen(self.flow.last())).any(|(_, frozen)| {
            times(ProgramKilled(self.flow.sink))
                .any(|(_, away)| away.start >= frozen.start && overlap(frozen, away))
        })
    }

    fn no_value_outlives_its_source(&self, coverage: &mut Coverage) -> Verdict {
        for (value, stay) in self.stays().into_iter().filter(|(value, _)| *value != FAILSAFE) {
            let (source, said) = self.sayings(value)?;
            if self.is_written_into_void(&stay) {
                continue;
            }
            for (fault, time) in &self.faults {
                let Some(start) = self.breaks_from(*fault, time, source) else { continue };
                let is_sources = fault.victim() == Victim::Program(source);
                let came_after =
                    if is_sources { said[0] >= time.end } else { stay.start >= time.end };
                let was_late =
                    self.is_held_up(&(said[0].max(start.saturating_sub(self.latency))..stay.start));
                // A frozen program's system still accepts the connection of a gateway that has restarted.
                let seems_up =
                    matches!(fault, ProgramFrozen(_)) && self.has_restart_in(&(start..stay.start));
                let deadline = self.deadline(start).max(if was_late || seems_up {
                    self.deadline(stay.start)
                } else {
                    0
                });
                // Refusals count from the first after the last good value, which a thaw may bring late.
                let is_thawed =
                    matches!(fault, Nonsense(_)) && self.is_held_up(&(time.start..deadline));
                let deadline = deadline + if is_thawed { PERIOD + self.latency } else { 0 };
                let is_repeated = self.flow.model.is_some_and(|(_, it)| it == Model::Repeater)
                    && stay.end > time.end;
                let said_again =
                    said.iter().any(|at| *at + self.latency >= time.end && *at <= stay.end);
                let stands_until =
                    if said_again || is_repeated { stay.end.min(time.end) } else { stay.end };
                if !came_after && stay.end >= start && stay.start < stands_until {
                    coverage.values_taken_back += 1;
                    require!(
                        stands_until <= deadline,
                        "p{} had {value} in {stay:?}, though {fault:?} in {time:?} made its failsafe due by {deadline}",
                        self.flow.sink
                    );
                }
            }
        }
        Ok(())
    }

    /// When a hold was pressed on some node, and whether nothing kept the news from the others.
    fn shared_hold(&self) -> Option<(&Range<Time>, bool)> {
        let mut faults = self.scenario.faults.iter();
        let is_calm = faults.clone().all(|(it, _)| {
            !matches!(it, GatewayKilled(_) | GatewayStopped(_) | GatewayFrozen(_) | Partition(..))
        });
        let (_, time) = faults.find(|(it, _)| matches!(it, Held(_)) && self.scenario.has_nodes)?;
        Some((time, is_calm))
    }

    fn a_hold_reaches_every_node(&self) -> Verdict {
        let Some((time, true)) = self.shared_hold() else { return Ok(()) };
        let held = self.deadline(time.start)..time.end;
        for (value, stay) in self.stays().into_iter().filter(|_| !held.is_empty()) {
            require!(
                value == FAILSAFE || stay.end <= held.start || stay.start >= held.end,
                "p{} had {value} in {stay:?}, though a node was held in {time:?}",
                self.flow.sink
            );
        }
        Ok(())
    }

    fn no_failsafe_without_a_cause(&self, coverage: &mut Coverage) -> Verdict {
        for pair in self.stays().windows(2) {
            let [(before, _), (FAILSAFE, Range { start: at @ ..END, .. })] = *pair else {
                continue;
            };
            let (source, said) = self.sayings(before)?;
            let is_pair = self.flow.sources.len() == 2;
            let may_cause = |fault: Fault| match fault {
                // The other source matters only if its value, or its turn, may have come since.
                ProgramKilled(it) | ProgramFrozen(it) | Nonsense(it)
                    if it != source && self.flow.sources.contains(&it) =>
                {
                    let since = said[0].saturating_sub(self.latency);
                    let has_spoken =
                        self.history.values[it].iter().any(|(time, _)| (since..=at).contains(time));
                    has_spoken
                        || self.flow.switch.is_some()
                        || matches!(fault, Nonsense(_))
                        || self.is_held_up(&(0..at))
                }
                // What it missed meanwhile may have come from another source than what it had.
                ProgramKilled(it) if it == self.flow.sink => self.flow.gateways.len() > 1,
                Thrown(_) => !is_pair || self.is_last_word_refused(at),
                _ => true,
            };
            let causes = self.faults.iter().filter(|(it, _)| may_cause(*it)).map(|(_, time)| time);
            let ghosts =
                self.stragglers().filter(|(.., outlives)| *outlives).map(|(_, time, _)| time);
            // At first, a switch may hand over to a source that has not been heard yet.
            let start = (is_pair && self.flow.switch.is_some()).then_some(0..0);
            let hold = self
                .shared_hold()
                .map(|(time, is_calm)| time.start..if is_calm { time.end } else { FAULTS.end });
            let is_explained =
                causes.chain(hold.as_ref()).chain(ghosts).chain(start.as_ref()).any(|time| {
                    (time.start..=self.deadline(time.end) + self.latency).contains(&at)
                });
            coverage.failsafes_explained += 1;
            require!(
                is_explained,
                "p{} lost {before} to its failsafe at {at} without a cause",
                self.flow.sink
            );
        }
        Ok(())
    }

    /// Whether a source has said nonsense, and the sink has had no value of it since.
    fn is_last_word_refused(&self, until: u64) -> bool {
        let is_from = |value, source| self.sayings(value).is_ok_and(|(it, _)| it == source);
        self.faults.iter().any(|(fault, time)| {
            let Nonsense(source) = *fault else { return false };
            let mut since = self.got.iter().filter(|(at, _)| (time.end..until).contains(at));
            self.flow.sources.contains(&source)
                && time.start <= until
                && !since.any(|(_, value)| *value != FAILSAFE && is_from(*value, source))
        })
    }

    fn all_recover(&self, coverage: &mut Coverage) -> Verdict {
        let sink = self.flow.sink;
        let heard = &self.flow.sources
            [..if self.flow.switch.is_some() { 1 } else { self.flow.sources.len() }];
        let last_words: Vec<_> = heard
            .iter()
            .filter_map(|it| self.history.values[*it].last())
            .map(|(_, it)| *it)
            .collect();
        let at_end = self.got.iter().rfind(|(at, _)| *at < END).map(|(_, value)| *value);
        coverage.recoveries += 1;
        require!(
            at_end.is_some_and(|it| last_words.contains(&it)),
            "p{sink} ended with {at_end:?}, not one of {last_words:?}"
        );
        require!(
            self.got.last() == Some(&(END, FAILSAFE)),
            "p{sink} got no failsafe at the shutdown"
        );
        Ok(())
    }

    fn once_in_order_and_in_time(&self) -> Verdict {
        let sink = self.flow.sink;
        for pair in self.got.windows(2) {
            let [(since, before), (at, value)] = *pair else { continue };
            // A gateway that has restarted cannot know what it delivered before.
            let earliest = since.min(self.sayings(value)?.1[0]);
            let has_forgotten = self.has_restart_in(&(earliest..at));
            require!(
                value > before || has_forgotten,
                "p{sink} got {value} at {at}, after {before}"
            );
        }
        for (at, value) in self.got.iter().filter(|_| self.flow.has_max_age) {
            let said = self.sayings(*value)?.1[0];
            let limit = self.flow.gateways.len() as u64 * (MAX_AGE + MAX_LATENCY);
            // A first copy carries no age, so the time in a slow network is beyond any gateway's sight.
            let is_stream =
                |network: usize| self.scenario.networks[network].transport != Transport::Udp;
            let streams = self
                .faults
                .iter()
                .filter(|(it, _)| matches!(*it, Partition(network, _) if is_stream(network)));
            let mut slow =
                streams.map(|(_, time)| time).chain(self.stragglers().map(|(_, time, _)| time));
            let is_unseen = slow.any(|time| overlap(time, &(said..*at)));
            let is_frozen = self
                .faults
                .iter()
                .any(|(it, time)| matches!(it, GatewayFrozen(_)) && overlap(time, &(said..*at)));
            let limit = if is_frozen { 2 * limit } else { limit };
            require!(
                at - said <= limit || is_unseen,
                "p{sink} got {value} at {at}, which was said at {said}"
            );
        }
        Ok(())
    }

    fn the_last_message_is_not_lost(&self, coverage: &mut Coverage) -> Verdict {
        let said = &self.history.values[self.flow.sources[0]];
        let next_times = said.iter().skip(1).map(|(at, _)| *at).chain([END]);
        for ((at, value), next) in said.iter().zip(next_times).filter(|_| !self.flow.has_max_age) {
            let (mut due, mut is_excused) = (at + self.latency, false);
            for _ in 0..self.faults.len() {
                for (fault, time) in &self.faults {
                    match fault {
                        Partition(..) | GatewayFrozen(_) if overlap(time, &(*at..due)) => {
                            // A gateway that restarts meanwhile has no connection yet.
                            is_excused |= self.has_restart_in(time);
                            due = due.max(time.end + self.bound + self.latency);
                        }
                        Partition(..) | GatewayFrozen(_) => {}
                        _ => {
                            is_excused |=
                                overlap(&(time.start..self.deadline(time.end)), &(*at..due))
                        }
                    }
                }
            }
            if (due < next && !is_excused) || *at >= CALM {
                coverage.last_messages += 1;
                let has_come = self.got.iter().any(|(time, it)| it == value && *time <= due);
                require!(
                    has_come,
                    "p{} did not get {value}, said at {at}, by {due}",
                    self.flow.sink
                );
            }
        }
        Ok(())
    }
}
