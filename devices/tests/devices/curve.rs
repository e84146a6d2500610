//! From proximity to metres.

use devsgw_devices::*;

use crate::rig::*;

#[test]
fn the_default_agrees_with_the_table_of_epuck_ros2() {
    let millimetres =
        [(4095, 0), (2133, 5), (1466, 10), (601, 15), (384, 20), (235, 30), (158, 40), (120, 50)];
    for (proximity, expected) in millimetres {
        assert_near(DistanceCurve::default().distance(proximity) * 1000.0, expected.into(), 0.05);
    }
    assert_near(DistanceCurve::default().distance(1033), 0.0125, 0.00005);
    assert_eq!(DistanceCurve::default().distance(0), IR_RANGE);
}

#[test]
fn a_table_of_the_user_gives_the_distance() {
    let mut settings = settings(Protocol::Sercom, &["distance", "proximity"]);
    settings.distance_curve = DistanceCurve::new(&[[35.0, 0.3], [435.0, 0.1]]).unwrap();
    assert_eq!(settings.distance_curve.distance(4000), 0.1);
    let rig = Rig::new(robot_at(20.0 - BODY_RADIUS - 0.03, 10.0, 0.0), settings).started();
    assert_eq!((rig.latest("proximity")[0], rig.latest("distance")[3]), (235.0, 0.3));
    assert_near(rig.latest("distance")[0], 0.2, 1e-9);
}

#[test]
fn a_table_that_is_no_curve_is_refused_at_its_row() {
    let cases: [(&[[f64; 2]], _, _); 7] = [
        (&[[100.0, 0.05]], None, "2 to 256 rows"),
        (&[[0.01, 2000.0], [0.05, 100.0]], Some(0), "write [2000, 0.01]"),
        (&[[2000.0, 0.01], [100.0, 5.0]], Some(1), "in metres"),
        (&[[5000.0, 0.01], [100.0, 0.05]], Some(0), "0 to 4095"),
        (&[[2000.0, 0.01], [f64::NAN, 0.05]], Some(1), "0 to 4095"),
        (&[[100.0, 0.01], [100.0, 0.05]], Some(1), "stands twice"),
        (&[[100.0, 0.01], [2000.0, 0.05]], Some(0), "must be farther"),
    ];
    for (rows, row, words) in cases {
        let error = DistanceCurve::new(rows).unwrap_err();
        assert!(error.row == row && error.problem.contains(words), "{error:?}");
    }
}
