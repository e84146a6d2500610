//! What the simulated robot's sensors pick up.

/// The raw value of every sensor. The default is a charged robot at rest in free space.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Senses {
    /// Infrared reflection, after calibration.
    pub proximity: [u16; 8],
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
    /// Millimetres.
    pub time_of_flight: u16,
    /// Whether the user button is down.
    pub button: bool,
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
            time_of_flight: 2000,
            button: false,
        }
    }
}

/// Looks at the world only if a request needs it, and then once.
pub(super) struct Sensing<'a> {
    sense: &'a mut dyn FnMut() -> Senses,
    senses: Option<Senses>,
}

impl<'a> Sensing<'a> {
    pub fn new(sense: &'a mut dyn FnMut() -> Senses) -> Self {
        Self { sense, senses: None }
    }

    pub fn get(&mut self) -> &Senses {
        self.senses.get_or_insert_with(&mut self.sense)
    }
}
