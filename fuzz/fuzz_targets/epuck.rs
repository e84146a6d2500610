//! A driver talks to a simulated robot, and the input says what goes wrong between them.
//!
//! Random bytes alone would never get past the handshake.
#![no_main]

use std::time::Duration;

use arbitrary::Arbitrary;
use devsgw_codecs::{Picture, Value};
use devsgw_devices::{Action, Arena, ArenaSpec, Driver, Firmware, OUTPUTS};
use devsgw_devices::{Protocol, RobotId, RobotSpec, Settings};
use devsgw_fuzz::wire::choose;
use devsgw_fuzz::{assert_fit_for_a_log, assert_of_type};

const MAX_INCIDENTS: usize = 40;

#[derive(Arbitrary, Debug)]
struct Session {
    protocol: u8,
    firmware: u8,
    outputs: u32,
    piece: u8,
    incidents: Vec<Incident>,
}

#[derive(Arbitrary, Debug)]
enum Incident {
    Wait {
        milliseconds: u8,
    },
    Silence {
        centiseconds: u8,
    },
    StrayReply(Vec<u8>),
    StrayRequest(Vec<u8>),
    /// Replaces a stretch of the next reply.
    Damage {
        at: u8,
        len: u8,
        with: Vec<u8>,
    },
    Number {
        port: u8,
        number: i8,
    },
    Pair {
        port: u8,
        pair: [i16; 2],
    },
    Move([f64; 2]),
    Stop,
    Colours([u8; 12]),
    UpsetRadio,
    Reboot,
    Reconnect,
}

struct Rig {
    driver: Driver,
    arena: Arena,
    robot: RobotId,
    wanted: Vec<usize>,
    now: Duration,
    piece: usize,
    damage: Option<(usize, usize, Vec<u8>)>,
    up: bool,
}

impl Rig {
    fn new(session: &Session) -> Option<Self> {
        use Firmware::{Btcom, Epuck1, Epuck2, Epuck2Of2019, Webots, WebotsServer};
        let (mut spec, mut settings) = (RobotSpec::default(), Settings::default());
        spec.firmware =
            *choose(&[Epuck2, Epuck2Of2019, Epuck1, Btcom, Webots, WebotsServer], session.firmware);
        spec.protocol =
            *choose(&[Protocol::Sercom, Protocol::Wifi, Protocol::Ble], session.protocol);
        let wanted: Vec<_> = (0..OUTPUTS.len()).filter(|i| session.outputs >> i & 1 == 0).collect();
        (settings.protocol, settings.outputs) = (spec.protocol, wanted.clone());
        let mut arena = Arena::new(&ArenaSpec::default(), 1).unwrap();
        let robot = arena.add_robot(&spec).ok()?;
        let (mut driver, now) = (Driver::new(settings).unwrap(), Duration::ZERO);
        driver.connected(now);
        let piece = 256 - usize::from(session.piece);
        Some(Self { driver, arena, robot, wanted, now, piece, damage: None, up: false })
    }

    fn suffer(&mut self, incident: Incident) {
        let now = self.now;
        let mut input = |port: u8, value: Value| {
            let outcome = self.driver.input(now, usize::from(port % 12), &value);
            outcome.unwrap_or_else(|error| assert_fit_for_a_log(&error));
        };
        match incident {
            Incident::Number { port, number } => input(port, number.into()),
            Incident::Pair { port, pair } => input(port, pair.into()),
            Incident::Move(pair) => input(2, pair.into()),
            Incident::Colours(colours) => input(7, colours.into()),
            Incident::UpsetRadio => self.arena.upset_radio(self.robot),
            Incident::Wait { milliseconds } => self.run(milliseconds.into()),
            Incident::Silence { centiseconds } => {
                self.now += Duration::from_millis(10) * centiseconds.into();
            }
            Incident::StrayReply(bytes) => self.driver.received(now, &bytes),
            Incident::StrayRequest(bytes) => self.exchange(&bytes),
            Incident::Damage { at, len, with } => self.damage = Some((at.into(), len.into(), with)),
            Incident::Stop => self.driver.stop(now),
            Incident::Reboot => {
                let mut banner = Vec::new();
                self.arena.reboot(self.robot, now, &mut banner);
                self.driver.received(now, &banner);
            }
            Incident::Reconnect => self.reconnect(),
        }
    }

    fn reconnect(&mut self) {
        self.arena.hang_up(self.robot);
        self.driver.connected(self.now);
    }

    fn exchange(&mut self, request: &[u8]) {
        let mut reply = Vec::new();
        self.arena.exchange(self.robot, self.now, request, &mut reply);
        if let Some((at, len, with)) = self.damage.take_if(|_| !reply.is_empty()) {
            let at = at % reply.len();
            reply.splice(at..reply.len().min(at + len), with);
        }
        reply.chunks(self.piece).for_each(|piece| self.driver.received(self.now, piece));
    }

    fn run(&mut self, milliseconds: u64) {
        let end = self.now + Duration::from_millis(milliseconds);
        for _ in 0..10_000 {
            if let Some(action) = self.driver.next_action() {
                self.perform(action);
                continue;
            }
            assert_eq!(self.up, self.driver.is_up(), "a change of state was not told");
            let wake = self.driver.next_wake().expect("a connected driver has a deadline");
            let wake = self.arena.next_wake(self.robot).map_or(wake, |robot| robot.min(wake));
            self.now = self.now.max(wake.min(end));
            if wake > end {
                return;
            }
            self.exchange(&[]);
            self.driver.tick(self.now);
        }
        panic!("the driver spins at {:?}", self.now);
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::Write(request) => {
                self.now += Duration::from_millis(2);
                self.exchange(&request);
            }
            Action::Outputs(bag) => {
                assert!(self.up, "a robot that is down published {bag:?}");
                for (port, value) in &bag {
                    assert!(self.wanted.contains(port), "nobody wants {}", OUTPUTS[*port].name);
                    assert_of_type(value, &OUTPUTS[*port].value_type());
                    if OUTPUTS[*port].name == "camera" {
                        assert!(Picture::of(value).is_some(), "a picture is not whole");
                        continue;
                    }
                    let numbers = value.as_list().unwrap_or(std::slice::from_ref(value));
                    assert!(numbers.iter().all(|it| it.as_f64().is_some_and(f64::is_finite)));
                }
            }
            Action::Up(_) => self.up = true,
            Action::Down(_) => self.up = false,
            Action::Reconnect => self.reconnect(),
            _ => {}
        }
    }
}

libfuzzer_sys::fuzz_target!(|session: Session| {
    let Some(mut rig) = Rig::new(&session) else { return };
    for incident in session.incidents.into_iter().take(MAX_INCIDENTS) {
        rig.suffer(incident);
    }
    rig.run(100);
});
