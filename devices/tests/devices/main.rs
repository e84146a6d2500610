//! The driver against the simulated robot, in virtual time.

mod arena;
mod camera;
mod curve;
mod extras;
mod firmware;
mod motion;
mod readings;
mod recovery;
mod rig;
mod scenery;
mod streams;
mod vendor_faults;
