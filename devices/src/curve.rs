//! What an infrared sensor's reading means in metres.

use crate::body::{IR_RANGE, IR_REACH};
use crate::wire::IR_MAX;

/// Proximity and metres, as published with Cyberbotics' epuck_ros2 driver. That table ends at
/// 5 cm, and the driver goes on along its last line, which is the last row here.
const PUBLISHED: [[f64; 2]; 9] = [
    [4095.0, 0.0],
    [2133.33, 0.005],
    [1465.73, 0.01],
    [601.46, 0.015],
    [383.84, 0.02],
    [234.93, 0.03],
    [158.03, 0.04],
    [120.0, 0.05],
    [44.0, IR_RANGE],
];

const MAX_ROWS: usize = 256;
/// A larger distance is most likely in centimetres.
const MAX_METRES: f64 = 0.5;

/// Straight lines between measured points. Past its ends it stays at the last distance.
#[derive(Clone, Debug, PartialEq)]
pub struct DistanceCurve {
    /// Proximity and metres, nearest first.
    rows: Vec<[f64; 2]>,
}

/// A table that is no curve.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}")]
#[non_exhaustive]
pub struct CurveError {
    /// The index of the row at fault, if it is one row.
    pub row: Option<usize>,
    /// What is wrong.
    pub problem: String,
}

impl Default for DistanceCurve {
    fn default() -> Self {
        Self { rows: PUBLISHED.into() }
    }
}

impl DistanceCurve {
    /// From rows of proximity and metres, in any order.
    pub fn new(rows: &[[f64; 2]]) -> Result<Self, CurveError> {
        let refuse = |row, problem: String| Err(CurveError { row, problem });
        if !(2..=MAX_ROWS).contains(&rows.len()) {
            return refuse(None, format!("the table needs 2 to {MAX_ROWS} rows"));
        }
        if let Some((row, problem)) =
            rows.iter().enumerate().find_map(|(index, row)| Some((index, problem_of(*row)?)))
        {
            return refuse(Some(row), problem);
        }
        let mut order: Vec<_> = (0..rows.len()).collect();
        order.sort_by(|&a, &b| rows[b][0].total_cmp(&rows[a][0]));
        for pair in order.windows(2) {
            let ([high, near], [low, far]) = (rows[pair[0]], rows[pair[1]]);
            if high == low {
                return refuse(Some(pair[1]), format!("the proximity {low} stands twice"));
            }
            if far < near {
                let problem = format!(
                    "a lower proximity must be farther, but {low} is {far} m and {high} is {near} m"
                );
                return refuse(Some(pair[1]), problem);
            }
        }
        Ok(Self { rows: order.into_iter().map(|index| rows[index]).collect() })
    }

    /// In metres from the robot's edge.
    pub fn distance(&self, proximity: u16) -> f64 {
        interpolate(self.rows.iter().rev().copied(), proximity.into())
    }
}

fn problem_of([proximity, metres]: [f64; 2]) -> Option<String> {
    let (proximities, distances) = (0.0..=f64::from(IR_MAX), 0.0..=MAX_METRES);
    match (proximities.contains(&proximity), distances.contains(&metres)) {
        (true, true) => None,
        (_, false) if distances.contains(&proximity) && proximities.contains(&metres) => {
            Some(format!("a row is proximity, then metres: write [{metres}, {proximity}]"))
        }
        (false, _) => Some(format!("a proximity is from 0 to {IR_MAX}")),
        (_, false) => Some(format!("a distance is in metres, from 0 to {MAX_METRES}")),
    }
}

/// What a calibrated sensor reads with a white surface this far from the robot's edge.
pub(crate) fn reflection(distance: f64) -> f64 {
    if distance >= IR_REACH {
        return 0.0;
    }
    let points = PUBLISHED.into_iter().map(|[proximity, metres]| [metres, proximity]);
    interpolate(points.chain([[IR_REACH, 0.0]]), distance)
}

/// The y at `x`, from points in rising order of x.
fn interpolate(points: impl Iterator<Item = [f64; 2]>, x: f64) -> f64 {
    let mut before: Option<[f64; 2]> = None;
    for [to_x, to_y] in points {
        match before {
            None if x <= to_x => return to_y,
            Some([from_x, from_y]) if x < to_x => {
                return from_y + (to_y - from_y) * (x - from_x) / (to_x - from_x);
            }
            _ => before = Some([to_x, to_y]),
        }
    }
    before.map_or(0.0, |[_, y]| y)
}
