//! DEVStone against its closed-form counts.

use std::sync::atomic::Ordering;

use crate::devstone_models::{Counts, DevStone, Topology};

fn counts(topology: Topology, width: u64, depth: u64) -> [u64; 4] {
    let (width, depth) = (width as usize, depth as usize);
    let model = DevStone { topology, width, depth, counts: Counts::default() };
    DevStone::run(&mut model.build().unwrap()).unwrap();
    model.counts.each_ref().map(|count| count.load(Ordering::Relaxed))
}

#[test]
fn every_topology_gives_its_closed_form() {
    for (w, d) in (1..=8).flat_map(|w| (1..=8).map(move |d| (w, d))).chain([(3, 200), (70, 2)]) {
        let (atomics, pairs) = ((w - 1) * (d - 1) + 1, w * (w - 1) / 2);
        assert_eq!(counts(Topology::Li, w, d), [atomics; 4], "LI {w} {d}");
        let chained = (d - 1) * pairs + 1;
        for topology in [Topology::Hi, Topology::Ho] {
            assert_eq!(counts(topology, w, d), [atomics, chained, chained, chained], "{w} {d}");
        }
        let level = |k| (1 + k * (w - 1)) * pairs + (w - 1) * (w + k * (w - 1));
        let transitions = 1 + (0..d - 1).map(level).sum::<u64>();
        let expected = [(w - 1 + pairs) * (d - 1) + 1, transitions, transitions];
        assert_eq!(counts(Topology::HoMod, w, d)[..3], expected, "HOmod {w} {d}");
    }
    assert_eq!(counts(Topology::HoMod, 10, 10), [487, 18_712, 18_712, 92_764]);
}
