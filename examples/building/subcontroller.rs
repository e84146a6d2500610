//! Keeps one room at its set point, and accepts a reading only inside its time window.

use std::time::Duration;

use devsgw::engine::{Atomic, Bag, Context, In, Out, Outputs, Setup};

use crate::floor::{SENSOR_PERIOD, for_room};

/// A reading may come this much before or after its time.
const SLACK: Duration = Duration::from_secs(4);
/// Degrees either side of the set point in which nothing runs.
const BAND: f64 = 0.25;

#[derive(Clone, Copy)]
enum Phase {
    /// Until the master sends a set point.
    Stopped,
    Command(f64),
    /// Between a reading and the window of the next.
    Early,
    /// The window. If it closes, that is an error.
    Wait,
}

pub struct Subcontroller {
    temperatures: In,
    set_point: In,
    guest: In,
    command: Out,
    error: Out,
    room: usize,
    phase: Phase,
    scheduled: f64,
    wish: Option<f64>,
}

impl Subcontroller {
    pub fn new(setup: &mut Setup<'_>, room: usize) -> Self {
        Self {
            temperatures: setup.input("temperatures"),
            set_point: setup.input("set_point"),
            guest: setup.input("guest"),
            command: setup.output("command"),
            error: setup.output("error"),
            room,
            phase: Phase::Stopped,
            scheduled: 0.0,
            wish: None,
        }
    }

    fn enter(&mut self, phase: Phase, time: Duration, cx: &mut Context<'_>) {
        self.phase = phase;
        cx.hold(time);
    }

    fn read(&mut self, temperature: f64, cx: &mut Context<'_>) {
        let lack = self.wish.unwrap_or(self.scheduled) - temperature;
        let command = if lack.abs() > BAND { lack.signum() } else { 0.0 };
        match self.phase {
            Phase::Wait => self.enter(Phase::Command(command), Duration::ZERO, cx),
            // Too early is the same error as too late: the window closes at once.
            Phase::Early => self.enter(Phase::Wait, Duration::ZERO, cx),
            Phase::Stopped | Phase::Command(_) => {}
        }
    }
}

impl Atomic for Subcontroller {
    fn output(&self, outputs: &mut Outputs<'_>) {
        match self.phase {
            Phase::Command(command) => outputs.send(self.command, [self.room as f64, command]),
            Phase::Wait => {
                outputs.send(self.command, [self.room as f64, 0.0]);
                outputs.send(self.error, self.room as i64);
            }
            Phase::Stopped | Phase::Early => {}
        }
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        match self.phase {
            Phase::Command(_) => self.enter(Phase::Early, SENSOR_PERIOD - SLACK, cx),
            Phase::Early => self.enter(Phase::Wait, 2 * SLACK, cx),
            Phase::Wait | Phase::Stopped => self.phase = Phase::Stopped,
        }
    }

    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        let room = self.room;
        if let Some(wish) = bag.on(self.guest).filter_map(|it| for_room(room, it)).last() {
            self.wish = (wish != 0.0).then_some(wish);
        }
        if let Some(degrees) = bag.on(self.set_point).filter_map(|it| for_room(room, it)).last() {
            self.scheduled = degrees;
            if matches!(self.phase, Phase::Stopped) {
                self.enter(Phase::Wait, SENSOR_PERIOD + SLACK, cx);
            }
        }
        let readings = bag.on(self.temperatures).filter_map(|it| it.as_list()?.get(room)?.as_f64());
        if let Some(temperature) = readings.filter(|it| !it.is_nan()).last() {
            self.read(temperature, cx);
        }
    }
}
