//! A hosted model that fails takes nothing else with it.

use crate::harness::Lab;

fn goes_down(number: u8, stuck_after: &str, cause: &str) {
    let mut gateway = Lab::example("faulty-models").env("STUCK", stuck_after).gateway(
        "gateway.yaml",
        "components:
  model: { model: Fragile, stuck_after: '${STUCK}' }
  desk:
    stdio: {}
    outputs: { ask: i32, ping: i32 }
    inputs: { motor: { type: i32, failsafe: -1 }, pong: i32 }
couplings: [desk.ask -> model.in, model.out -> desk.motor, desk.ping -> desk.pong]",
    );
    gateway.type_line("ask,5");
    gateway.wait_output("motor,5");

    gateway.type_line(&format!("ask,{number}"));
    gateway.wait_output("motor,-1");
    gateway.wait_log(cause);
    assert!(gateway.component("model")["down"].as_str().unwrap().contains(cause));

    gateway.type_line("ask,6");
    gateway.type_line("ping,7");
    gateway.wait_output("pong,7");
    let ended = gateway.stop();
    ended.fails(1, &["error: model: ", cause]);
    assert!(!ended.stdout.contains("motor,6"));
}

#[test]
fn a_model_that_panics_goes_down_and_routing_goes_on() {
    goes_down(13, "60s", "an unlucky number");
}

#[test]
fn a_model_that_never_returns_goes_down_and_routing_goes_on() {
    goes_down(99, "1s", "has not returned in 1s");
}
