//! A real-time gateway between DEVS simulators and robots.
//!
//! Most people use the `devsgw` command and a gateway file. This library is for those who write
//! models in Rust: register your classes, and your program has the whole command line with them.
//!
//! ```no_run
//! use devsgw::engine::{Atomic, Bag, Context, In, Out, Outputs, Registry};
//! use std::time::Duration;
//!
//! /// Answers each number with twice that number.
//! struct Doubler {
//!     x: In,
//!     y: Out,
//!     answers: Vec<f64>,
//! }
//!
//! impl Atomic for Doubler {
//!     fn external(&mut self, cx: &mut Context, bag: Bag) {
//!         self.answers.extend(bag.on(self.x).filter_map(|x| x.as_f64()).map(|x| 2.0 * x));
//!         cx.hold(Duration::ZERO);
//!     }
//!
//!     fn output(&self, outputs: &mut Outputs) {
//!         self.answers.iter().for_each(|answer| outputs.send(self.y, *answer));
//!     }
//!
//!     fn internal(&mut self, _cx: &mut Context) {
//!         self.answers.clear();
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     let mut registry = Registry::new();
//!     registry.atomic("Doubler", |setup, _parameters| Doubler {
//!         x: setup.input("x"),
//!         y: setup.output("y"),
//!         answers: Vec::new(),
//!     });
//!     devsgw::main(registry)
//! }
//! ```
//!
//! [`engine`] has the guide to writing models.
#![forbid(unsafe_code)]

mod commands;
mod endpoints;
mod file;
mod monitor;
mod plan;
mod recording;
mod router;
mod runtime;
mod yaml;

#[cfg(test)]
mod tests;

#[doc(inline)]
pub use devsgw_engine as engine;

/// Runs the `devsgw` command line, with the classes of `registry` for models to name.
///
/// The status is 0 when done, 1 if the run failed, and 2 for bad usage or a bad file.
pub fn main(registry: engine::Registry) -> std::process::ExitCode {
    commands::main(registry)
}
