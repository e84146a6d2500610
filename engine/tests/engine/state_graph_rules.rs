use std::sync::mpsc;

use devsgw_engine::*;

use crate::support::*;

const STEERING: &str = "[steering]
in : InIR % eight distances
out : OutMotor
var : command near
state : wait answer
initial : wait
near : 0.02
answer : 0:0:0:0
ext : wait answer or(less(InIR[6], near), less(inir[7], near))?1 { command = 2; }
ext : wait answer any(InIR)?1 { command = 1 }
int : answer wait OutMotor!command";

const FAR_NEAR_FAR: &str = "0:0:1:0 InIR [1,1,1,1,1,1,1,1]\n0:0:1:0 InIR [1,1,1,1,1,1,0.01,1]\n0:0:1:0 InIR [0,0,0,0,0,0,1,1]";

#[test]
fn every_message_of_a_bag_gets_its_answer() {
    let expected = [1, 2, 1].map(|command| format!("00:00:01:000 outmotor {command}"));
    assert_eq!(rows(cdd(STEERING).unwrap(), FAR_NEAR_FAR), expected);
}

#[test]
fn parameters_replace_initial_values_and_lifetimes() {
    let registry = Registry::new();
    let loader = Loader::new(&registry).parameter("NEAR", "5").parameter("answer", "20ms");
    assert_eq!(rows(loader.cdd_text(STEERING).unwrap(), FAR_NEAR_FAR), ["00:00:01:020 outmotor 2"]);
}

#[test]
fn a_value_of_the_wrong_shape_names_the_model_and_the_rule() {
    assert_eq!(
        failure(cdd(STEERING).unwrap(), "0:0:1:0 InIR [1,2]"),
        "`steering` failed at 00:00:01:000: line 9 of its state graph: \
         `InIR` holds [1,2], which has no number at index 6"
    );
    let whole = cdd(&STEERING.replace("InIR[6]", "InIR")).unwrap();
    assert!(failure(whole, "0:0:1:0 InIR [1,2]").ends_with("`InIR` holds [1,2], not a number"));
}

const CART: &str = "in : bumper other\nout : out\nstate : drive reverse\ninitial : drive\n\
    reverse : 2s\next : drive reverse value(bumper)?216\nint : reverse drive out!bumper";

#[test]
fn an_unmatched_input_keeps_the_schedule_and_an_old_value_fires_nothing() {
    let events = "0:0:3:0 bumper 216\n0:0:4:0 other 0\n0:0:9:0 other 1";
    assert_eq!(rows(cdd(CART).unwrap(), events), ["00:00:05:000 out 216"]);
}

#[test]
fn the_trace_shows_each_transition() {
    let mut simulation = cdd(CART).unwrap();
    let (sender, lines) = mpsc::channel();
    simulation.trace(move |transition| sender.send(transition.to_string()).unwrap());
    rows(simulation, "0:0:3:0 bumper 216\n0:0:5:0 other 1");
    let expected = [
        "00:00:00:000 model start -> drive, passive",
        "00:00:03:000 model external bumper?216 -> reverse, until 00:00:05:000",
        "00:00:05:000 model confluent out!216 other?1 -> drive, passive",
    ];
    assert_eq!(lines.iter().collect::<Vec<_>>(), expected);
}

fn evaluate(expression: &str, seed: u64) -> String {
    let text =
        format!("in : x\nout : y\nstate : a b\ninitial : a\na : 0s\nint : a b y!{expression}");
    let simulation = Loader::new(&Registry::new()).seed(seed).cdd_text(&text).unwrap();
    rows(simulation, "")[0].replace("00:00:00:000 y ", "")
}

#[test]
fn the_built_in_functions() {
    for (expression, expected) in [
        ("[add(1,2), minus(1,2), multiply(2,3), divide(1,4), pow(2,10)]", "[3,-1,6,0.25,1024]"),
        ("[equal(1,1), equal(1,2), notequal(1,1), notequal(1,2)]", "[1,0,0,1]"),
        ("[less(1,2), less(2,2), lessequal(2,2), lessequal(3,2)]", "[1,0,1,0]"),
        ("[greater(2,1), greater(2,2), greaterequal(2,2), greaterequal(1,2)]", "[1,0,1,0]"),
        ("[and(1,2), and(1,0), or(0,2), or(0,0), not(0), not(3)]", "[1,0,1,0,1,0]"),
        ("[between(1,1,2), between(1,2,2), between(1,3,2), between(1,0,2)]", "[1,1,0,0]"),
        ("[compare(1,2,7,8,9), compare(2,2,7,8,9), compare(3,2,7,8,9)]", "[7,8,9]"),
        ("[value(-4), any(x), min(1,2), max(1,2), abs(-3), divide(pi, pi())]", "[-4,0,1,2,3,1]"),
        ("[x, x[2], divide(1,0), equal(x,?), less(x,1), or(?,0)]", "[?,?,?,1,0,0]"),
        ("between(5, rand(5,6), 6)", "1"),
    ] {
        assert_eq!(evaluate(expression, 0), expected, "{expression}");
    }
}

#[test]
fn the_seed_decides_rand() {
    assert_eq!(evaluate("rand(0,1)", 1), evaluate("rand(0,1)", 1));
    assert_ne!(evaluate("rand(0,1)", 1), evaluate("rand(0,1)", 2));
}
