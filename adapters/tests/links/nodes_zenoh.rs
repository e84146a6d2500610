//! Nodes that speak Zenoh.

use devsgw_adapters::{Context, Readiness};

use crate::nodes::*;
use crate::probe::*;

#[test]
fn names_that_look_like_wildcards_hear_only_their_own_frames() {
    let names = ["*", "**", "a/b $#?"];
    let network = Network::new(&names, false);
    let mut pairs = [(2, 1), (2, 0), (1, 0)].map(|(one, other)| {
        (network.start(names[one], names[other]), network.start(names[other], names[one]))
    });
    for round in 0..2 {
        for (pair, (one, other)) in pairs.iter_mut().enumerate() {
            converse(one, other, &format!("{round} {pair}"));
        }
    }
}

#[test]
fn either_node_may_start_first_and_restart() {
    for (stays, restarts) in [("a", "b"), ("b", "a")] {
        let network = Network::new(&["a", "b"], false);
        let mut staying = network.start(stays, restarts);
        for _ in 0..2 {
            assert_eq!(staying.link.readiness(0), Readiness::NoPeer);
            let mut restarting = network.start(restarts, stays);
            assert_eq!(staying.next(), Seen::Connected);
            converse(&mut staying, &mut restarting, "hello");
            assert_eq!(restarting.close(), 0);
            while staying.next() != Seen::Disconnected {}
            eventually(|| staying.link.readiness(0) == Readiness::NoPeer);
        }
    }
}

#[test]
fn a_reload_that_adds_a_node_comes_up_again() {
    // An earlier name changes the session's settings, and a later one does not.
    for added in ["a", "z"] {
        let before = Network::new(&["b", "c"], false);
        let after = before.with(added);
        let (mut old, mut cb) = (before.start("b", "c"), before.start("c", "b"));
        converse(&mut old, &mut cb, "before");
        let new = [added, "c"].map(|to| Probe::open(after.link("b", to), Context::await_address));
        old.close();
        while cb.next() != Seen::Disconnected {}
        let [mut to_added, mut bc] = new.map(Probe::start);
        converse(&mut bc, &mut cb, "after");
        converse(&mut after.start(added, "b"), &mut to_added, "new");
    }
}
