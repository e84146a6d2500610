//! Repeatable random numbers.

use rand_core::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// A stream of random numbers. A model gets its own from [`Setup::random`](crate::Setup::random).
#[derive(Clone, Debug)]
pub struct Random(Pcg64Mcg);

impl Random {
    /// The stream that belongs to `seed`.
    pub fn new(seed: u64) -> Self {
        Self(Pcg64Mcg::seed_from_u64(seed))
    }

    /// A number between `low` and `high`, all equally likely.
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let unit = (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64;
        low + (high - low) * unit
    }

    /// An exponentially distributed number.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        -mean * self.uniform(1.0, 0.0).ln()
    }

    /// A normally distributed number.
    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let radius = self.exponential(2.0).sqrt();
        mean + deviation * radius * self.uniform(0.0, std::f64::consts::TAU).cos()
    }

    /// A chi-squared number, by Marsaglia and Tsang's method for the gamma distribution.
    pub(crate) fn chi_squared(&mut self, degrees: f64) -> f64 {
        if degrees < 2.0 {
            return self.chi_squared(degrees + 2.0) * self.uniform(1.0, 0.0).powf(2.0 / degrees);
        }
        let d = degrees / 2.0 - 1.0 / 3.0;
        loop {
            let x = self.normal(0.0, 1.0);
            let v = (1.0 + x / (9.0 * d).sqrt()).powi(3);
            if v > 0.0 && self.uniform(1.0, 0.0).ln() < x * x / 2.0 + d - d * v + d * v.ln() {
                return 2.0 * d * v;
            }
        }
    }
}
