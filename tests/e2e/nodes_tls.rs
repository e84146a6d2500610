//! Nodes with the keys of `devsgw keys`. The links' own tests try each bad file and handshake.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use crate::harness::*;
use crate::nodes::*;

fn with_keys(network: &Network) -> Lab {
    let machine = network.machine(PARTS);
    machine.run(&["keys", "system.yaml"]).ok();
    machine
}

/// A machine with only the three files that `node` needs.
fn equipped(network: &Network, node: &str, from: &Lab) -> Lab {
    let machine = network.machine(PARTS);
    for name in ["authority.pem".to_owned(), format!("{node}.pem"), format!("{node}.key")] {
        let path = format!("keys/{name}");
        machine.write(&path, fs::read(from.path(&path)).unwrap());
    }
    machine
}

#[test]
fn a_node_with_other_keys_is_refused_and_one_with_the_right_keys_is_heard() {
    let network = Network::patient("tls: keys");
    let ours = with_keys(&network);
    let mut lab = start(&equipped(&network, "lab", &ours), "lab");

    let mut stranger = start(&with_keys(&network), "desk");
    stranger.type_line("y,9");
    lab.type_line("back,9");
    [&stranger, &lab].into_iter().for_each(|node| node.wait_log("another authority signed it"));
    assert!(!lab.log().contains("node desk is up"), "{}", lab.log());
    assert_eq!(stranger.stop().stdout, "");

    let mut desk = start(&equipped(&network, "desk", &ours), "desk");
    meet(&desk, &lab);
    converse(&mut desk, &mut lab, 1);
    assert!(!lab.output().contains("lamp"), "{}", lab.output());
}

#[test]
fn missing_or_expired_keys_give_one_message_whose_cure_works() {
    let machine = Network::patient("tls: keys").machine(PARTS);
    let refused = |cause: &str| {
        let ended = machine.run(&["run", "system.yaml", "--node", "lab"]);
        ended.fails(1, &[cause, "run `devsgw keys FILE`"]);
        assert_eq!(ended.stderr.lines().count(), 1, "{}", ended.stderr);
    };
    refused("authority.pem is missing");

    let nodes = [("lab".to_owned(), "127.0.0.1:7400".parse().unwrap())];
    let in_2020 = UNIX_EPOCH + Duration::from_secs(1_580_000_000);
    devsgw_adapters::write_keys(&machine.path("keys"), &nodes, in_2020, &mut |_, _| {}).unwrap();
    refused("lab.pem expired on 2025-01-24");

    machine.run(&["keys", "system.yaml"]).ok();
    start(&machine, "lab").stop().ok();
}
