//! The case studies in `examples/`, run as their READMEs say.

mod ams;
mod building;
mod convoy;
mod faulty_models;
mod robocart;
mod team;
pub mod trace;
