//! Several gateways over a simulated network, in virtual time, with faults. One seed fixes all.
//!
//! The gateways are the real ones, from the file's text to the bytes of their frames. `scenario`
//! draws the system and its faults, `world` runs it, and `checker` judges what the programs at the
//! edges said and got.
//!
//! `DEVSGW_SEEDS=5000..20000` runs other seeds. With a single one, all that happens is printed.

mod checker;
mod equivalence;
mod files;
pub(super) mod links;
pub(super) mod scenario;
mod world;

use std::ops::Range;

use scenario::Scenario;
use world::World;

/// About 20 s in a debug build.
const SEEDS: Range<u64> = 0..2000;

fn seeds() -> Range<u64> {
    let Ok(written) = std::env::var("DEVSGW_SEEDS") else { return SEEDS };
    let number = |text: &str| text.parse::<u64>().expect("DEVSGW_SEEDS is N or N..M");
    let range = written.split_once("..").map(|(from, to)| number(from)..number(to));
    range.unwrap_or_else(|| number(&written)..number(&written) + 1)
}

#[test]
fn no_fault_breaks_the_safety_rule() {
    judge_seeds(Scenario::draw);
}

#[test]
fn the_safety_rule_holds_across_nodes() {
    judge_seeds(Scenario::draw_nodes);
}

fn judge_seeds(draw: fn(u64) -> Scenario) {
    let (seeds, folder) = (seeds(), tempfile::tempdir().unwrap());
    let is_single = seeds.end == seeds.start + 1;
    let (mut failures, mut coverage) = (Vec::new(), checker::Coverage::default());
    for seed in seeds.clone() {
        let scenario = draw(seed);
        let history = World::run(&scenario, folder.path(), is_single);
        if let Err(violation) = checker::check(&scenario, &history, &mut coverage) {
            failures.push(format!("seed {seed}: {violation}"));
        }
    }
    println!("seeds {seeds:?}: {coverage:?}");
    assert!(
        failures.is_empty(),
        "{} seeds failed:\n{}",
        failures.len(),
        failures[..failures.len().min(30)].join("\n")
    );
    // A checker that never finds anything to judge would pass too.
    let runs = seeds.end - seeds.start;
    assert!(is_single || coverage.least() > runs / 4, "{coverage:?}");
}

/// Each needs several faults at once, which the usual seeds never draw.
#[test]
fn rare_scenarios_keep_the_rule() {
    let folder = tempfile::tempdir().unwrap();
    let scenarios = [
        ("a port is off behind a gateway that restarts", Scenario::draw(104_932)),
        ("a kept value is delivered amid refused ones", Scenario::draw(109_605)),
        ("a kept value follows refused ones", Scenario::draw(69_473)),
        ("`on_change` sees a value during a hold", Scenario::draw(600_551)),
        ("a gateway restarts while its source is down", Scenario::draw(681_940)),
        ("a reload keeps a connection to a silent gateway", Scenario::draw(904_172)),
        ("the actuator misses a model's later values", Scenario::draw(910_111)),
        ("heartbeats are lost while no value stands", Scenario::draw(458_896)),
        ("a node drops a port that a model needs", Scenario::draw_nodes(5160)),
    ];
    for (what, scenario) in scenarios {
        let history = World::run(&scenario, folder.path(), false);
        let verdict = checker::check(&scenario, &history, &mut checker::Coverage::default());
        assert_eq!(verdict, Ok(()), "{what}");
    }
}

#[test]
fn a_seed_gives_the_same_run_each_time() {
    let folder = tempfile::tempdir().unwrap();
    for scenario in (0..10).flat_map(|seed| [Scenario::draw(seed), Scenario::draw_nodes(seed)]) {
        let [first, second] = [(); 2].map(|()| World::run(&scenario, folder.path(), false));
        assert_eq!(first, second);
    }
}
