//! The surroundings: ten rooms, each with a sensor, a heater and a cooler.

use std::time::Duration;

use devsgw::engine::{Atomic, Bag, Context, Out, Outputs, Parameters, Setup, Value};

pub const ROOMS: usize = 10;
pub const SENSOR_PERIOD: Duration = Duration::from_secs(10);
/// Degrees a second from a heater or a cooler, and lost through the walls.
const POWER: f64 = 0.02;
const LEAK: f64 = 0.002;

/// The number in a message `[room, number]`, if it is for this room.
pub fn for_room(room: usize, message: &Value) -> Option<f64> {
    let [address, number] = message.as_list()? else { return None };
    number.as_f64().filter(|_| address.as_i64() == Some(room as i64))
}

pub struct Floor {
    readings: Out,
    temperatures: [f64; ROOMS],
    /// 1 heats, -1 cools.
    commands: [f64; ROOMS],
    broken_sensor: Option<usize>,
    broken: std::ops::Range<Duration>,
    next_reading: Duration,
}

impl Floor {
    pub fn new(setup: &mut Setup<'_>, parameters: &mut Parameters) -> Self {
        setup.input("command");
        Self {
            readings: setup.output("temperatures"),
            temperatures: [16.0; ROOMS],
            commands: [0.0; ROOMS],
            broken_sensor: parameters.get("broken_sensor"),
            broken: parameters.time("broken_from").unwrap_or_default()
                ..parameters.time("broken_until").unwrap_or(Duration::MAX),
            next_reading: Duration::ZERO,
        }
    }
}

impl Atomic for Floor {
    fn start(&mut self, cx: &mut Context<'_>) {
        cx.hold(Duration::ZERO);
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        let broken = self.broken_sensor.filter(|_| self.broken.contains(&self.next_reading));
        let read =
            |room: usize| if broken == Some(room) { f64::NAN } else { self.temperatures[room] };
        outputs.send(self.readings, (0..ROOMS).map(read).collect::<Value>());
    }

    /// Works out the next reading as if no command will come.
    fn internal(&mut self, cx: &mut Context<'_>) {
        for (temperature, command) in self.temperatures.iter_mut().zip(self.commands) {
            *temperature += (command * POWER - LEAK) * SENSOR_PERIOD.as_secs_f64();
        }
        self.next_reading += SENSOR_PERIOD;
        cx.hold(SENSOR_PERIOD);
    }

    /// Corrects it for the time that a new command has left.
    fn external(&mut self, cx: &mut Context<'_>, bag: Bag<'_>) {
        let left = (self.next_reading - cx.now()).as_secs_f64();
        for room in 0..ROOMS {
            if let Some(command) = bag.iter().filter_map(|(_, it)| for_room(room, it)).last() {
                self.temperatures[room] += (command - self.commands[room]) * POWER * left;
                self.commands[room] = command;
            }
        }
    }
}
