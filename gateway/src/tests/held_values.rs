//! The frames of `expects`, in virtual time: `p0` steers the board `p1`.

use super::plan;
use super::simulation::links::{End, Incoming, Machine};
use super::simulation::scenario::Chance;
use crate::router::Halt;

const WHEELS: &str =
    "l: { type: i16, initial: 0, failsafe: 0 }, r: { type: i16, initial: 0, failsafe: 0 }";
const MOTORS: &str = r#"expects: [text: "m {l} {r};"]"#;
const PERIODIC: &str = r#"expects: [{ text: "m {l} {r};", every: 100ms }]"#;

fn file(inputs: &str, keys: &str) -> String {
    format!(
        r#"components:
  p0:
    udp: {{ listen: 127.0.0.1:1 }}
    timeout: 250ms
    outputs: {{ l: i32, r: i32 }}
    sends: [text: "both {{l}} {{r}}", text: "l {{l}}", text: "r {{r}}", text: "alive"]
  p1: {{ tcp: {{ connect: 127.0.0.1:2 }}, inputs: {{ {inputs} }}, {keys} }}
couplings: [p0.l -> p1.l, p0.r -> p1.r]"#
    )
}

struct Desk {
    machine: Machine,
    now: u64,
    /// As `millisecond frame`.
    frames: Vec<String>,
}

impl Desk {
    fn new(inputs: &str, keys: &str) -> Self {
        let mut desk = Self { machine: Machine::boot(0, Vec::new()), now: 0, frames: Vec::new() };
        desk.reload(inputs, keys).board(Incoming::Connected);
        desk
    }

    fn reload(&mut self, inputs: &str, keys: &str) -> &mut Self {
        self.machine.apply(plan(&file(inputs, keys)), &mut Chance::new(0));
        self.collect()
    }

    fn collect(&mut self) -> &mut Self {
        let sent = self.machine.send_all().into_iter();
        self.frames
            .extend(sent.map(|(.., bytes)| format!("{} {}", self.now, bytes.escape_ascii())));
        self
    }

    fn at(&mut self, millis: u64) -> &mut Self {
        while let Some(next) = self.machine.next_wake().filter(|next| *next <= millis) {
            self.now = self.now.max(next);
            self.machine.set_time(self.now);
            self.machine.gateway.tick();
            self.collect();
        }
        self.now = millis;
        self.machine.set_time(millis);
        self
    }

    fn say(&mut self, frame: &str) -> &mut Self {
        self.machine.receive(End::Program(0), &Incoming::Datagram(frame.into()), 0);
        self.collect()
    }

    fn board(&mut self, incoming: Incoming) -> &mut Self {
        self.machine.receive(End::Program(1), &incoming, 0);
        self.collect()
    }

    /// Of the input `l`: `sent`, and each reason with its count.
    fn counts(&self) -> String {
        let counts = self.machine.gateway.router.counters.inputs.first().unwrap();
        let drops: String =
            counts.drops().map(|(reason, count)| format!(", {} {count}", reason.name())).collect();
        assert_eq!(counts.taken, counts.sent + counts.drops().map(|(_, count)| count).sum::<u64>());
        format!("sent {}{drops}", counts.sent)
    }
}

#[test]
fn a_bag_is_one_frame_and_so_are_the_failsafes() {
    let mut desk = Desk::new(WHEELS, MOTORS);
    desk.at(10).say("l 1").at(20).say("both 2 3").say("both 4 5").at(30).say("r 6").at(1000);
    assert_eq!(desk.frames, ["10 m 1 0;", "20 m 2 3;", "20 m 4 5;", "30 m 4 6;", "280 m 0 0;"]);
}

#[test]
fn a_pace_splits_no_bag() {
    let mut desk = Desk::new(WHEELS, &format!("pace: 40ms, {MOTORS}"));
    desk.at(10).say("both 2 3").say("both 4 5").at(1000);
    assert_eq!(desk.frames, ["10 m 2 3;", "50 m 4 5;", "260 m 0 0;"]);
}

#[test]
fn a_pace_spaces_periodic_frames_too_and_holds_up_a_failsafe_for_50_ms_at_most() {
    let frames = r#"expects: [{ text: "l {l}", every: 200ms }, { text: "r {r}", every: 200ms }]"#;
    let mut desk = Desk::new(WHEELS, &format!("pace: 80ms, {frames}"));
    desk.at(10).say("both 1 2").at(390);
    assert_eq!(desk.frames, ["0 l 0", "80 r 2", "200 l 1", "260 l 0", "310 r 0"]);
}

#[test]
fn a_period_takes_the_latest_values_and_a_failsafe_does_not_wait_for_it() {
    let mut desk = Desk::new(WHEELS, PERIODIC);
    desk.at(10).say("l 1").say("l 2").at(110).say("r 3").at(400);
    assert_eq!(
        desk.frames,
        ["0 m 0 0;", "100 m 2 0;", "200 m 2 3;", "300 m 2 3;", "360 m 0 0;", "400 m 0 0;"]
    );
    assert_eq!(desk.counts(), "sent 2, merged 1");
}

#[test]
fn without_an_initial_value_the_frame_waits_but_not_for_a_failsafe() {
    let inputs = "l: { type: i16, failsafe: 0 }, r: { type: i16, failsafe: -1 }";
    assert_eq!(
        Desk::new(inputs, PERIODIC).say("l 1").at(150).say("r 2").at(250).frames,
        ["200 m 1 2;"]
    );
    assert_eq!(Desk::new(inputs, MOTORS).say("l 1").at(1000).frames, ["250 m 0 -1;"]);
}

#[test]
fn a_board_that_comes_back_gets_the_latest_value_or_the_failsafe_and_nothing_older() {
    let mut desk = Desk::new(WHEELS, PERIODIC);
    desk.at(10).say("both 9 9").at(110).board(Incoming::Disconnected).say("l 1").at(190);
    desk.board(Incoming::Connected).at(210).board(Incoming::Disconnected).at(450);
    desk.board(Incoming::Connected).at(500);
    assert_eq!(desk.frames[1..], ["100 m 9 9;", "200 m 1 9;", "450 m 0 0;", "500 m 0 0;"]);
}

#[test]
fn a_value_that_was_held_for_nobody_is_withdrawn_like_any_other() {
    let mut desk = Desk::new(WHEELS, PERIODIC);
    desk.board(Incoming::Disconnected).say("both 9 9").at(450);
    assert_eq!(desk.machine.gateway.troubles(), [""; 0], "the board never had a value");
    assert_eq!(desk.board(Incoming::Connected).at(500).frames, ["450 m 0 0;", "500 m 0 0;"]);
}

#[test]
fn frames_that_cannot_be_read_do_not_keep_a_value_standing() {
    let mut desk = Desk::new(WHEELS, MOTORS);
    desk.say("both 1 2");
    for millis in (100..1000).step_by(100) {
        desk.at(millis).say("alive").say("l 1.5");
    }
    assert_eq!(desk.frames, ["0 m 1 2;", "350 m 0 2;"]);
}

#[test]
fn a_value_that_its_frame_cannot_hold_keeps_back_no_other() {
    let mut desk = Desk::new(
        WHEELS,
        "expects: [fields: [counter: u8, { bits: u8, ports: { l: 0..3 } }, { port: r, size: 1 }]]",
    );
    desk.say("both 1 2").say("l 99").say("r 3").at(1000);
    assert_eq!(desk.frames, [r"0 \x00\x01\x02", r"0 \x01\x01\x03", r"250 \x02\x00\x00"]);
    assert_eq!(desk.counts(), "sent 2, unfit 1");
}

#[test]
fn the_emergency_stop_replaces_what_is_held() {
    let mut desk = Desk::new(WHEELS, PERIODIC);
    desk.say("both 1 2").at(110).machine.gateway.router.halt(Halt::Held);
    desk.collect().say("both 3 4").at(210).machine.gateway.router.lift(Halt::Held);
    assert_eq!(desk.at(300).frames[1..], ["100 m 1 2;", "110 m 0 0;", "200 m 0 0;", "300 m 0 0;"]);
}

#[test]
fn a_reload_keeps_the_values_unless_the_frame_changes() {
    let mut desk = Desk::new(WHEELS, PERIODIC);
    desk.say("both 1 2").at(110).reload(WHEELS, &PERIODIC.replace("100ms", "50ms")).at(170);
    assert_eq!(desk.frames[1..], ["100 m 1 2;", "110 m 1 2;", "160 m 1 2;"]);
    // The new frame waits for `mode`, so only the old one can stop the board.
    desk.reload(&format!("{WHEELS}, mode: u8"), &PERIODIC.replace(";", " {mode};")).at(1000);
    assert_eq!(desk.frames[4..], ["170 m 0 0;"]);
}
