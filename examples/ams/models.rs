//! The engine and the controller of the manufacturing system in the E-CD++ thesis.

use std::time::Duration;

use devsgw_engine::{Atomic, Bag, Context, In, Out, Outputs, Parameters, Registry, Setup};

const STOPPED: i64 = 0;
const FORWARD: i64 = 1;
const BACKWARD: i64 = 2;
const STATIONS: [i64; 4] = [1, 2, 3, 4];

/// Adds the classes that the `.ma` files name.
pub fn register(registry: &mut Registry) {
    registry.atomic("Engine", Engine::new).atomic("ECU", Controller::new);
}

/// Moves a conveyor, and reports each station that it reaches.
struct Engine {
    start_stop: In,
    floor: Out,
    start_delay: Duration,
    travel: Duration,
    station: i64,
    direction: i64,
    running: bool,
}

impl Engine {
    fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        setup.input("engdirection");
        Self {
            start_stop: setup.input("startstop"),
            floor: setup.output("floor"),
            start_delay: parameters.time("start_delay").unwrap_or(Duration::from_millis(50)),
            travel: parameters.time("preparation").unwrap_or(Duration::from_secs(1)),
            station: 1,
            direction: STOPPED,
            running: false,
        }
    }

    fn next_station(&self) -> i64 {
        self.station + if self.direction == FORWARD { 1 } else { -1 }
    }
}

impl Atomic for Engine {
    fn output(&self, outputs: &mut Outputs<'_>) {
        outputs.send(self.floor, self.next_station());
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.station = self.next_station();
        cx.hold(self.travel);
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        for (port, value) in bag.iter() {
            match (port == self.start_stop, value.as_i64(), self.running) {
                (false, Some(direction @ (FORWARD | BACKWARD)), false) => {
                    self.direction = direction
                }
                (true, Some(1), false) if self.direction != STOPPED => {
                    self.running = true;
                    cx.hold(self.start_delay + self.travel);
                }
                (true, Some(0), true) => {
                    (self.running, self.direction) = (false, STOPPED);
                    cx.passivate();
                }
                _ => {}
            }
        }
    }

    fn describe(&self) -> String {
        format!("{} station {}", if self.running { "leaving" } else { "at" }, self.station)
    }
}

/// The controller's ports for one conveyor, and what it knows of it.
struct Lane {
    /// 1 for A and 2 for B: the last digit on the station display.
    number: i64,
    buttons: [In; 4],
    sensors: [In; 4],
    activate: Out,
    direction: Out,
    direction_display: Out,
    station_display: Out,
    bell: Out,
    station: i64,
    /// When the display shows `station`.
    shown_at: Duration,
    target: Option<i64>,
}

impl Lane {
    fn new(setup: &mut Setup<'_>, letter: char, number: i64) -> Self {
        Self {
            number,
            buttons: STATIONS.map(|station| setup.input(&format!("b{station}{letter}"))),
            sensors: STATIONS.map(|station| setup.input(&format!("s{station}{letter}"))),
            activate: setup.output(&format!("activate_{letter}")),
            direction: setup.output(&format!("direction_eng_{letter}")),
            direction_display: setup.output(&format!("direction_display_{letter}")),
            station_display: setup.output(&format!("station_display_{letter}")),
            bell: setup.output(&format!("ringBell{letter}")),
            station: 1,
            shown_at: Duration::ZERO,
            target: None,
        }
    }
}

fn station_of(ports: [In; 4], port: In) -> Option<i64> {
    ports.into_iter().zip(STATIONS).find(|it| it.0 == port).map(|it| it.1)
}

/// Sends each conveyor to the station whose button is pressed, and ignores buttons on the way.
struct Controller {
    lanes: [Lane; 2],
    leds: [Out; 4],
    preparation: Duration,
    display_delay: Duration,
    /// Whether a press at the instant that its station is displayed stops the conveyor there.
    stops_on_collision: bool,
    /// The outputs to come, by time.
    agenda: Vec<(Duration, Out, i64)>,
}

impl Controller {
    fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        Self {
            lanes: [Lane::new(setup, 'A', 1), Lane::new(setup, 'B', 2)],
            leds: STATIONS.map(|station| setup.output(&format!("l{station}"))),
            preparation: parameters.time("preparation").unwrap_or(Duration::from_millis(200)),
            display_delay: parameters.time("display_delay").unwrap_or_default(),
            stops_on_collision: parameters.get("confluent").unwrap_or(true),
            agenda: Vec::new(),
        }
    }

    fn led(&self, station: i64) -> Out {
        self.leds[station as usize - 1]
    }

    fn plan(&mut self, time: Duration, messages: &[(Out, i64)]) {
        self.agenda.extend(messages.iter().map(|&(port, value)| (time, port, value)));
        self.agenda.sort_by_key(|entry| entry.0);
    }

    fn due(&self) -> impl Iterator<Item = &(Duration, Out, i64)> {
        self.agenda.iter().take_while(|entry| entry.0 == self.agenda[0].0)
    }

    fn await_agenda(&self, cx: &mut Context<'_>) {
        if let Some((time, ..)) = self.agenda.first() {
            cx.hold(*time - cx.now());
        }
    }

    fn press(&mut self, index: usize, station: i64, now: Duration) {
        let (led, lane) = (self.led(station), &mut self.lanes[index]);
        if lane.target.is_some() || now < lane.shown_at {
            return;
        }
        let way = if station > lane.station { FORWARD } else { BACKWARD };
        let messages = if station == lane.station {
            vec![(lane.bell, 1)]
        } else {
            lane.target = Some(station);
            vec![(led, 1), (lane.direction_display, way), (lane.direction, way), (lane.activate, 1)]
        };
        self.plan(now + self.preparation, &messages);
    }

    fn sense(&mut self, index: usize, station: i64, now: Duration) {
        let (time, lane) = (now + self.display_delay, &mut self.lanes[index]);
        (lane.station, lane.shown_at) = (station, time);
        let display = (lane.station_display, 10 * station + lane.number);
        self.plan(time, &[display]);
        if self.lanes[index].target == Some(station) {
            self.stop(index, time, &[station]);
        }
    }

    fn stop(&mut self, index: usize, time: Duration, lit: &[i64]) {
        self.lanes[index].target = None;
        let lane = &self.lanes[index];
        let mut messages = vec![(lane.direction_display, STOPPED)];
        messages.extend(lit.iter().map(|station| (self.led(*station), 0)));
        messages.extend([(lane.bell, 1), (lane.activate, 0)]);
        self.plan(time, &messages);
    }

    /// Handles a press on the station that has just been displayed, if this is one.
    fn collide(&mut self, port: In, now: Duration) -> bool {
        for (index, lane) in self.lanes.iter().enumerate() {
            if let (Some(station), Some(target)) = (station_of(lane.buttons, port), lane.target)
                && (station, now) == (lane.station, lane.shown_at)
            {
                self.plan(now, &[(self.led(station), 1)]);
                self.stop(index, now, &[station, target]);
                return true;
            }
        }
        false
    }

    fn receive(&mut self, port: In, now: Duration) {
        for index in 0..self.lanes.len() {
            if let Some(station) = station_of(self.lanes[index].buttons, port) {
                self.press(index, station, now);
            } else if let Some(station) = station_of(self.lanes[index].sensors, port) {
                self.sense(index, station, now);
            }
        }
    }
}

impl Atomic for Controller {
    fn output(&self, outputs: &mut Outputs<'_>) {
        self.due().for_each(|&(_, port, value)| outputs.send(port, value));
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.agenda.drain(..self.due().count());
        self.await_agenda(cx);
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        bag.iter().for_each(|(port, _)| self.receive(port, cx.now()));
        self.await_agenda(cx);
    }

    fn confluent(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        self.internal(cx);
        for (port, _) in bag.iter() {
            if !(self.stops_on_collision && self.collide(port, cx.now())) {
                self.receive(port, cx.now());
            }
        }
        self.await_agenda(cx);
    }
}
