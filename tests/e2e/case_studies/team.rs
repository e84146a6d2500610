use super::trace::{Trace, apart};
use crate::harness::{Lab, free_address, repo};

fn team(until: &str) -> Trace {
    Trace::of(&Lab::new(), "team/team.yaml", &["--until", until])
}

#[test]
fn they_dance_and_then_march_in_step() {
    let trace = team("44s");
    let [check, confirmed, joined] =
        ["manager.check", "leader.confirmed", "manager.team"].map(|port| trace.times(port));
    assert_eq!((check.len(), &confirmed), (1, &joined));
    let moves = trace.on("seeker.move");
    let dance = moves.iter().filter(|(time, _)| (check[0]..joined[0]).contains(time));
    assert_eq!(dance.map(|(_, order)| order[1]).collect::<Vec<_>>(), [-0.03, 0.03]);

    let steps = trace.outputs.lines().filter(|line| line.ends_with(".move [0,0.11]"));
    let by_leader: Vec<_> = steps.map(|line| line.contains("leader")).collect();
    assert!(by_leader.len() >= 18, "{by_leader:?}");
    assert!(by_leader.iter().enumerate().all(|(turn, leader)| *leader == (turn % 2 == 0)));
    assert!(trace.values("leader.ready_out").iter().any(|bend| *bend != 0.0), "round a corner");
    assert!(apart(trace.place("robot1"), trace.place("robot2")) < 0.24);
    assert_eq!(trace.figure("robot1", "collisions"), 0.0);
}

#[test]
fn the_first_structure_returns_when_the_partner_is_lost() {
    let heard = |trace: &Trace| {
        let row = trace.table.lines().find(|it| it.starts_with("manager.gap1")).unwrap();
        row.split_whitespace().nth(2).unwrap().parse::<u32>().unwrap()
    };
    let (joined, marching, parted) = (team("6s"), team("44s"), team("60s"));
    assert_eq!(heard(&joined), heard(&marching), "a team does not report distances");
    assert!(heard(&parted) > heard(&marching) + 100);

    let lost = parted.times("seeker.lost");
    assert!(matches!(lost[..], [45.0..55.0]), "{lost:?}");
    assert_eq!(parted.values("manager.team"), [1.0, 0.0]);
    assert!(parted.on("seeker.move").contains(&(lost[0], vec![0.0, 100.0])), "it searches again");
    assert!(parted.times("leader.move").iter().all(|time| *time < lost[0]));
}

#[test]
fn a_wall_does_not_pass_for_a_partner() {
    let lab = Lab::new();
    lab.write("apart.yaml", "components:\n  robot2: { simulated: { at: [0.6, 0.072] } }");
    let trace = Trace::of(&lab, "team/team.yaml", &["apart.yaml", "--until", "22s"]);
    assert_eq!(trace.values("manager.check"), [1.0]);
    assert_eq!(trace.values("manager.team"), [0.0]);
}

#[test]
fn a_manager_in_another_gateway_switches_the_couplings() {
    let (lab, here, there) = (Lab::new(), free_address(), free_address());
    let (asks, tells) =
        ("{ gap1: f64, gap2: f64, confirmed: u8, lost: u8 }", "{ check: u8, team: u8 }");
    let ways =
        ["gap1", "gap2", "confirmed", "lost"].map(|it| format!("field.{it} -> manager.{it}"));
    let _manager = lab.gateway(
        "manager.yaml",
        &format!(
            "components:
  manager: {{ model: {} }}
  field: {{ udp: {{ listen: '{there}', peer: '{here}' }}, envelope: native, outputs: {asks}, inputs: {tells} }}
couplings: [{}, manager.check -> field.check, manager.team -> field.team]",
            repo("examples/team/manager.cdd"),
            ways.join(", ")
        ),
    );
    // They start in sight of each other, so the match depends on no timing.
    lab.write(
        "remote.yaml",
        format!(
            "components:
  robot1: {{ simulated: {{ at: [0.49, 0.6], ir_noise: 0 }} }}
  robot2: {{ simulated: {{ at: [0.6, 0.6], ir_noise: 0 }} }}
  manager: {{ udp: {{ listen: '{here}', peer: '{there}' }}, envelope: native, inputs: {asks}, outputs: {tells} }}"
        ),
    );
    let field = lab.start(&["run", &repo("examples/team/team.yaml"), "remote.yaml"]);
    field.wait_count("seeker.ready_in", "/sent", 1);
    field.wait_count("manager.gap1", "/dropped/switched_off", 1);
}
