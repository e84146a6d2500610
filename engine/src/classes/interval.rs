//! How long a generator or a processor takes.

use std::time::Duration;

use crate::error::unknown;
use crate::parameters::Parameters;
use crate::random::Random;

const DISTRIBUTIONS: [&str; 5] = ["chi", "constant", "exponential", "normal", "poisson"];
const MAX_SECONDS: f64 = 1e6;

/// A time that is fixed, or drawn in seconds from a distribution.
pub(super) enum Interval {
    Fixed(Duration),
    Drawn(Box<dyn FnMut() -> f64 + Send>),
}

impl Interval {
    pub fn new(fixed_by: &str, mut random: Random, parameters: &mut Parameters) -> Self {
        let distribution = parameters.read("distribution", |text| {
            let known = DISTRIBUTIONS.into_iter().find(|it| it.eq_ignore_ascii_case(text));
            known.ok_or_else(|| unknown("distribution", text, DISTRIBUTIONS))
        });
        let mut number = |name: &str, least: f64| {
            let number = parameters.number(name).filter(|it| (least..=MAX_SECONDS).contains(it));
            number.unwrap_or_else(|| {
                let need = format!("the distribution needs it, from {least} to {MAX_SECONDS}");
                parameters.reject(name, need);
                1.0
            })
        };
        match distribution {
            Some("chi") => {
                let degrees = number("degreesfreedom", 0.001);
                Self::Drawn(Box::new(move || random.chi_squared(degrees)))
            }
            Some("constant") => {
                Self::Fixed(Duration::from_secs_f64(number("value", -MAX_SECONDS).abs()))
            }
            Some("exponential") => {
                let mean = number("mean", -MAX_SECONDS).abs();
                Self::Drawn(Box::new(move || random.exponential(mean)))
            }
            Some("normal") => {
                let [mean, deviation] = ["mean", "deviation"].map(|it| number(it, -MAX_SECONDS));
                Self::Drawn(Box::new(move || random.normal(mean, deviation).abs()))
            }
            Some(_poisson) => {
                let mean = number("mean", 0.0);
                Self::Drawn(Box::new(move || poisson(&mut random, mean)))
            }
            None => Self::Fixed(parameters.time(fixed_by).unwrap_or(Duration::from_secs(1))),
        }
    }

    pub fn draw(&mut self) -> Duration {
        match self {
            Self::Fixed(time) => *time,
            Self::Drawn(seconds) => Duration::from_secs_f64(seconds()),
        }
    }
}

/// The number of arrivals, at one a second, within `mean` seconds.
fn poisson(random: &mut Random, mean: f64) -> f64 {
    let arrivals = std::iter::successors(Some(0.0), |time| Some(time + random.exponential(1.0)));
    arrivals.skip(1).take_while(|time| *time < mean).count() as f64
}
