use std::f64::consts::PI;

use devsgw_devices::*;

use crate::rig::*;

fn ask(arena: &mut Arena, robot: RobotId, at: u64, request: &str) -> String {
    let mut reply = Vec::new();
    arena.set_instant(robot, true);
    arena.exchange(robot, ms(at), request.as_bytes(), &mut reply);
    String::from_utf8(reply).unwrap()
}

fn furnished() -> ArenaSpec {
    let mut spec = ArenaSpec::default();
    spec.walls.push(Wall { from: [0.7, 0.5], to: [1.0, 0.5] });
    spec.boxes.push(BoxObstacle { at: [0.5, 0.85], size: [0.3, 0.3], colour: None });
    spec.circles.push(CircleObstacle { at: [0.2, 0.5], radius: 0.1, colour: None });
    spec
}

#[test]
fn each_kind_of_obstacle_is_seen_blocks_and_counts_once_a_contact() {
    // The end of a wall, a box, a circle and the outer wall.
    for (quarter, room) in [0.2, 0.2, 0.2, 0.5].into_iter().enumerate() {
        let mut arena = Arena::new(&furnished(), 1).unwrap();
        let id = arena.add_robot(&robot_at(0.5, 0.5, quarter as f64 * PI / 2.0)).unwrap();
        ask(&mut arena, id, 0, "D,1000,1000\r");
        let robot = arena.snapshot(ms(10_000)).robots.remove(0);
        assert_near(robot.travelled, room - BODY_RADIUS, 0.002);
        assert!(robot.distances[0] < 0.002 && robot.distances[7] < 0.002);
        assert_eq!(robot.collisions, 1);
        assert_eq!(ask(&mut arena, id, 10_000, "Q\rD,-500,-500\r"), "q,10000,10000\r\nd\r\n");
        ask(&mut arena, id, 11_000, "D,500,500\r");
        assert_eq!(arena.snapshot(ms(15_000)).robots[0].collisions, 2);
    }
}

#[test]
fn robots_see_and_hit_each_other() {
    let mut arena = Arena::new(&ArenaSpec::default(), 1).unwrap();
    let id = arena.add_robot(&robot_at(0.4, 0.5, 0.0)).unwrap();
    arena.add_robot(&robot_at(0.5, 0.5, PI / 2.0)).unwrap();
    let mut reply = Vec::new();
    arena.set_instant(id, true);
    arena.exchange(id, ms(0), b"\xf3\0D,500,500\r", &mut reply);
    assert_eq!(reply[..2], [26, 0]);
    let robots = arena.snapshot(ms(0)).robots;
    assert_near(robots[0].distances[0], 0.026, 1e-9);
    assert_near(robots[1].distances[5], 0.026, 1e-9);
    assert_eq!(robots[1].distances[2], IR_RANGE);
    assert!(arena.snapshot(ms(2000)).robots.iter().all(|robot| robot.collisions == 1));
}

#[test]
fn the_seed_decides_the_run_and_watching_does_not() {
    let run = |seed, watch: bool| {
        let mut arena = Arena::new(&furnished(), seed).unwrap();
        let mut spec = RobotSpec::default();
        (spec.distance_noise, spec.angle_noise) = (0.2, 0.1);
        let robots: Vec<_> = (0..20).map(|_| arena.add_robot(&spec).unwrap()).collect();
        let mut replies = String::new();
        for second in 0..10 {
            for &id in &robots {
                replies += &ask(&mut arena, id, second * 1000, "N\rD,600,500\r");
            }
            if watch {
                arena.snapshot(ms(second * 1000 + 333));
            }
        }
        (replies, arena.snapshot(ms(10_000)))
    };
    assert_eq!(run(1, false), run(1, true));
    assert_ne!(run(1, false).1, run(2, false).1);
}

#[test]
fn slip_fills_its_bounds_and_the_counters_know_nothing_of_it() {
    let runs: Vec<_> = (0..200)
        .map(|seed| {
            let mut arena = Arena::new(&ArenaSpec::default(), seed).unwrap();
            let mut spec = robot_at(0.5, 0.5, 0.0);
            (spec.distance_noise, spec.angle_noise) = (0.16, 4f64.to_radians());
            let id = arena.add_robot(&spec).unwrap();
            ask(&mut arena, id, 0, "D,1000,1000\r");
            assert_eq!(ask(&mut arena, id, 1000, "Q\r"), "q,1000,1000\r\n");
            let robot = arena.snapshot(ms(1000)).robots.remove(0);
            [robot.travelled / 0.128805 - 1.0, robot.pose.heading.to_degrees()]
        })
        .collect();
    for (which, bound) in [0.08, 2.0].into_iter().enumerate() {
        let errors = || runs.iter().map(|run| run[which] / bound);
        assert_near(errors().fold(0.0, f64::max), 0.95, 0.051);
        assert_near(errors().fold(0.0, f64::min), -0.95, 0.051);
    }
}

#[test]
fn calibrating_near_a_wall_hides_it() {
    let mut arena = Arena::new(&ArenaSpec::default(), 1).unwrap();
    let id = arena.add_robot(&robot_at(0.95, 0.5, 0.0)).unwrap();
    assert!(ask(&mut arena, id, 0, "N\rK\r").starts_with("n,947,"));
    assert_eq!(ask(&mut arena, id, 10, "N\r"), "n,0,0,0,0,0,0,0,0\r\n");
}

#[test]
fn what_cannot_be_is_refused_by_name() {
    let arena_refusal = |change: fn(&mut ArenaSpec)| {
        let mut spec = furnished();
        change(&mut spec);
        Arena::new(&spec, 1).err().unwrap().to_string()
    };
    assert!(arena_refusal(|it| it.size[0] = f64::NAN).starts_with("the arena must"));
    assert!(arena_refusal(|it| it.walls[0].to = [70.0, 50.0]).starts_with("wall 1 lies outside"));
    assert!(arena_refusal(|it| it.circles[0].radius = -1.0).starts_with("circle 1 must"));

    let mut arena = Arena::new(&furnished(), 1).unwrap();
    arena.add_robot(&RobotSpec::default()).unwrap();
    let places = [
        (0.5, 0.85, "inside box 1"),
        (0.2, 0.5, "inside circle 1"),
        (0.8, 0.52, "inside wall 1"),
        (0.5, 0.45, "inside robot \"robot\""),
        (0.01, 0.1, "outside the arena"),
        (f64::NAN, 0.1, "outside the arena"),
    ];
    for (x, y, expected) in places {
        let refusal = arena.add_robot(&robot_at(x, y, 0.0)).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
    let mut spec = RobotSpec::default();
    let full = (0..200).find_map(|_| arena.add_robot(&spec).err()).unwrap();
    assert_eq!(full.problem, "finds no free place");
    (spec.firmware, spec.protocol) = (Firmware::Epuck1, Protocol::Wifi);
    assert!(arena.add_robot(&spec).unwrap_err().problem.contains("neither WiFi nor BLE"));
}

#[test]
fn drivers_and_arenas_can_move_between_threads() {
    let mut rig = Rig::up(Protocol::Sercom, &[]);
    assert_eq!(std::thread::spawn(move || rig.robot().wheels).join().unwrap(), [0, 0]);
}
