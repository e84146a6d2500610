//! What the simulated robot's sensors pick up.

/// The raw value of every sensor. The default is a charged robot at rest in free space.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Senses {
    /// Infrared reflection less the calibration's offset, so below 0 if that was too high.
    pub proximity: [i16; 8],
    /// Ambient light.
    pub ambient: [u16; 8],
    /// Three ground sensors, then two cliff sensors.
    pub floor: [u16; 5],
    /// Ambient light at the ground sensors.
    pub floor_ambient: [u16; 3],
    /// Centred on 0.
    pub acceleration: [i16; 3],
    /// The acceleration as magnitude, orientation and inclination.
    pub spherical: [f32; 3],
    /// Rates of turn.
    pub gyro: [i16; 3],
    /// The magnetic field.
    pub magnetometer: [f32; 3],
    /// Degrees Celsius.
    pub temperature: i8,
    /// From 0 at 3.4 V to 1 at 4.2 V.
    pub charge: f64,
    /// Volumes.
    pub microphones: [u16; 4],
    /// Millimetres, or 8190 with nothing in reach.
    pub time_of_flight: u16,
    /// Whether the user button is down.
    pub button: bool,
}

impl Senses {
    /// What the time-of-flight sensor says when no light comes back.
    pub const NO_TARGET: u16 = 8190;
}

impl Default for Senses {
    fn default() -> Self {
        Self {
            proximity: [0; 8],
            ambient: [4000; 8],
            floor: [900; 5],
            floor_ambient: [1000; 3],
            acceleration: [0, 0, 768],
            spherical: [768.0, 0.0, 0.0],
            gyro: [0; 3],
            magnetometer: [0.0; 3],
            temperature: 25,
            charge: 0.75,
            microphones: [0; 4],
            time_of_flight: Self::NO_TARGET,
            button: false,
        }
    }
}

/// What a robot has around it.
pub trait World {
    /// Asked at most once in an exchange.
    fn senses(&mut self) -> Senses;

    /// Red, green and blue, row by row. One pixel spans `zoom` of the sensor's each way.
    fn picture(&mut self, width: usize, height: usize, zoom: usize) -> Vec<[u8; 3]>;
}

/// A world that never changes. Its picture gets redder to the right and greener downwards.
impl World for Senses {
    fn senses(&mut self) -> Senses {
        *self
    }

    fn picture(&mut self, width: usize, height: usize, _zoom: usize) -> Vec<[u8; 3]> {
        let share = |at: usize, of: usize| (at * 256 / of) as u8;
        let pixel = |at: usize| [share(at % width, width), share(at / width, height), 0];
        (0..width * height).map(pixel).collect()
    }
}

/// Looks at the world only if a request needs it.
pub(super) struct Sensing<'a> {
    world: &'a mut dyn World,
    senses: Option<Senses>,
}

impl<'a> Sensing<'a> {
    pub fn new(world: &'a mut dyn World) -> Self {
        Self { world, senses: None }
    }

    pub fn get(&mut self) -> &Senses {
        self.senses.get_or_insert_with(|| self.world.senses())
    }

    pub fn picture(&mut self, width: usize, height: usize, zoom: usize) -> Vec<[u8; 3]> {
        self.world.picture(width, height, zoom)
    }
}
