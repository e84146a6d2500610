//! The driver against the simulated robot, in virtual time.

mod arena;
mod firmware;
mod motion;
mod readings;
mod recovery;
mod rig;
mod scenery;
mod streams;
