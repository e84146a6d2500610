//! The earth's magnetic field, about as it is in central Europe.

/// In microtesla. North is along the arena's y axis.
const NORTHWARD: f32 = 21.0;
const DOWNWARD: f32 = 43.0;

/// The field ahead of a robot with this heading, to its left and upward, in microtesla.
pub(super) fn magnetic_field(heading: f64) -> [f32; 3] {
    let (sin, cos) = (heading as f32).sin_cos();
    [NORTHWARD * sin, NORTHWARD * cos, -DOWNWARD]
}
