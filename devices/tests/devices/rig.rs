//! A driver and a simulated robot, joined by a link that can be slow and lose a byte.

use std::collections::VecDeque;
use std::f64::consts::{PI, TAU};
use std::time::Duration;

use devsgw_codecs::Value;
use devsgw_devices::*;

pub const FIRMWARES: [Firmware; 4] =
    [Firmware::Epuck1, Firmware::Btcom, Firmware::Epuck2, Firmware::Epuck2Of2019];
/// Every robot that tells its steps.
pub const COUNTING: [(Firmware, Protocol); 6] = [
    (Firmware::Epuck1, Protocol::Sercom),
    (Firmware::Btcom, Protocol::Sercom),
    (Firmware::Webots, Protocol::Sercom),
    (Firmware::Epuck2, Protocol::Sercom),
    (Firmware::Epuck2Of2019, Protocol::Sercom),
    (Firmware::Epuck2, Protocol::Wifi),
];
pub const PROTOCOLS: [Protocol; 3] = [Protocol::Sercom, Protocol::Wifi, Protocol::Ble];

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub fn index(ports: &[Port], name: &str) -> usize {
    ports.iter().position(|port| port.name == name).unwrap()
}

pub fn settings(protocol: Protocol, outputs: &[&str]) -> Settings {
    let mut settings = Settings::default();
    settings.protocol = protocol;
    settings.outputs = outputs.iter().map(|name| index(OUTPUTS, name)).collect();
    settings
}

pub fn robot_at(x: f64, y: f64, heading: f64) -> RobotSpec {
    let mut spec = RobotSpec::default();
    spec.start = Some(Pose { x, y, heading });
    spec.ir_noise = 0.0;
    spec
}

pub fn numbers(value: &Value) -> Vec<f64> {
    let items = value.as_list().unwrap_or(std::slice::from_ref(value));
    items.iter().map(|item| item.as_f64().unwrap()).collect()
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}

#[track_caller]
pub fn assert_heading(rig: &mut Rig, expected: f64, degrees: f64) {
    let error = (rig.robot().pose.heading - expected + PI).rem_euclid(TAU) - PI;
    assert_near(error.to_degrees(), 0.0, degrees);
}

/// One direction of the link.
#[derive(Default)]
pub struct Lane {
    pub carried: usize,
    /// The number of the byte to lose.
    pub lose: Option<usize>,
    pub cut: bool,
    /// Nothing arrives before this.
    pub held_until: Duration,
    under_way: VecDeque<(Duration, Vec<u8>)>,
}

impl Lane {
    fn send(&mut self, arrival: Duration, mut bytes: Vec<u8>) {
        let first = self.carried;
        self.carried += bytes.len();
        if let Some(lost) = self.lose.filter(|lost| (first..self.carried).contains(lost)) {
            bytes.remove(lost - first);
        }
        if !self.cut && !bytes.is_empty() {
            self.under_way.push_back((arrival.max(self.held_until), bytes));
        }
    }

    fn next_arrival(&self) -> Option<Duration> {
        self.under_way.front().map(|(arrival, _)| *arrival)
    }

    fn take(&mut self, now: Duration) -> Option<Vec<u8>> {
        self.next_arrival().filter(|&arrival| arrival <= now)?;
        self.under_way.pop_front().map(|(_, bytes)| bytes)
    }
}

pub struct Rig {
    pub driver: Driver,
    pub arena: Arena,
    pub id: RobotId,
    pub now: Duration,
    /// One way.
    pub latency: Duration,
    /// Replies reach the driver in pieces of this size.
    pub piece: usize,
    pub requests: Lane,
    pub replies: Lane,
    pub log: Vec<(Duration, Action)>,
}

impl Rig {
    /// Connected, but not up yet.
    pub fn new(mut robot: RobotSpec, settings: Settings) -> Self {
        let mut spec = ArenaSpec::default();
        spec.size = [20.0, 20.0];
        let mut arena = Arena::new(&spec, 1).unwrap();
        robot.protocol = settings.protocol;
        let id = arena.add_robot(&robot).unwrap();
        let mut driver = Driver::new(settings).unwrap();
        driver.connected(Duration::ZERO);
        let (requests, replies) = Default::default();
        let (now, latency, piece) = (Duration::ZERO, ms(3), usize::MAX);
        Self { driver, arena, id, now, latency, piece, requests, replies, log: Vec::new() }
    }

    /// In the middle of the arena, facing along x.
    pub fn in_the_open(firmware: Firmware, settings: Settings) -> Self {
        let mut robot = robot_at(10.0, 10.0, 0.0);
        robot.firmware = firmware;
        Self::new(robot, settings)
    }

    pub fn up(protocol: Protocol, outputs: &[&str]) -> Self {
        Self::in_the_open(Firmware::Epuck2, settings(protocol, outputs)).started()
    }

    /// Runs until the robot is up, and a little longer.
    #[track_caller]
    pub fn started(mut self) -> Self {
        self.run_until(|rig| rig.driver.is_up());
        self.run(150);
        self
    }

    /// Gives how long that took.
    #[track_caller]
    pub fn run_until(&mut self, holds: impl Fn(&mut Self) -> bool) -> Duration {
        let start = self.now;
        while !holds(self) {
            assert!(self.now < start + ms(20_000), "still waiting, after {:?}", self.news());
            self.run(1);
        }
        self.now - start
    }

    /// Says something to the robot behind the driver's back, as another program would.
    pub fn meddle(&mut self, request: &[u8]) {
        self.arena.exchange(self.id, self.now, request, &mut Vec::new());
        let end = self.now + ms(4000);
        while let Some(wake) = self.arena.next_wake(self.id).filter(|wake| *wake < end) {
            self.arena.exchange(self.id, wake, &[], &mut Vec::new());
        }
        self.now = end;
    }

    pub fn reconnect(&mut self) {
        self.driver.connected(self.now);
        self.run_until(|rig| rig.driver.is_up());
        self.run(400);
    }

    pub fn run(&mut self, milliseconds: u64) {
        let end = self.now + ms(milliseconds);
        loop {
            while let Some(action) = self.driver.next_action() {
                if let Action::Write(bytes) = &action {
                    self.requests.send(self.now + self.latency, bytes.clone());
                }
                self.log.push((self.now, action));
            }
            let streams = self.arena.next_wake(self.id);
            let arrivals = [self.requests.next_arrival(), self.replies.next_arrival()];
            let next =
                [self.driver.next_wake(), streams].into_iter().chain(arrivals).flatten().min();
            let Some(next) = next.filter(|&next| next <= end) else { break };
            self.now = self.now.max(next);
            let mut reply = Vec::new();
            let request = self.requests.take(self.now).unwrap_or_default();
            self.arena.exchange(self.id, self.now, &request, &mut reply);
            self.replies.send(self.now + self.latency, reply);
            for piece in self.replies.take(self.now).unwrap_or_default().chunks(self.piece) {
                self.driver.received(self.now, piece);
            }
            self.driver.tick(self.now);
        }
        self.now = end;
    }

    pub fn try_send(&mut self, port: &str, value: impl Into<Value>) -> Result<(), InputError> {
        self.driver.input(self.now, index(INPUTS, port), &value.into())
    }

    #[track_caller]
    pub fn send(&mut self, port: &str, value: impl Into<Value>) {
        self.try_send(port, value).unwrap();
    }

    pub fn command(&mut self, name: &str) {
        self.send("command", COMMANDS.iter().find(|command| command.0 == name).unwrap().1);
    }

    pub fn hang_up(&mut self) {
        self.driver.disconnected(self.now);
        self.arena.hang_up(self.id);
        (self.requests, self.replies) = Default::default();
    }

    pub fn robot(&mut self) -> RobotSnapshot {
        self.arena.snapshot(self.now).robots.remove(0)
    }

    /// Every value of an output so far, with its time.
    pub fn published(&self, port: &str) -> Vec<(Duration, Vec<f64>)> {
        let port = index(OUTPUTS, port);
        let in_bag = |(time, action): &(Duration, Action)| match action {
            Action::Outputs(bag) => {
                bag.iter().find(|it| it.0 == port).map(|it| (*time, numbers(&it.1)))
            }
            _ => None,
        };
        self.log.iter().filter_map(in_bag).collect()
    }

    pub fn latest(&self, port: &str) -> Vec<f64> {
        self.published(port).pop().unwrap().1
    }

    pub fn warnings(&self) -> Vec<Trouble> {
        let warning = |action| if let Action::Warning(it) = action { Some(it) } else { None };
        self.news().into_iter().filter_map(warning).collect()
    }

    pub fn went_down(&self) -> bool {
        self.news().iter().any(|action| matches!(action, Action::Down(_)))
    }

    /// All that the driver has reported besides writes and outputs.
    pub fn news(&self) -> Vec<Action> {
        let actions = self.log.iter().map(|(_, action)| action.clone());
        actions.filter(|action| !matches!(action, Action::Write(_) | Action::Outputs(_))).collect()
    }
}
