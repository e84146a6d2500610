use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::plan::Reason;
use crate::router::Counts;

const STEPS: &[&str] = &[
    "on_change",
    "round",
    "scale: 0.5",
    "clamp: { max: 2 }",
    "throttle: 30ms",
    "debounce: 10ms",
    "delay: { time: 40ms, jitter: 30ms }",
    "loss: 30%",
    "map: { 1: 5, 2: 6 }",
];
const QUEUES: &[&str] = &["3", "keep_latest", "{ depth: 2, policy: drop_newest }"];
const OPTIONS: &[&str] =
    &["priority: 1", "priority: 7", "max_age: 20ms", "when: a.o0", "unless: a.o1"];

#[derive(Clone, Debug)]
enum Act {
    Send(usize, u8),
    Wait(u64),
    Stall(bool),
    NoPeer,
}

fn files() -> impl Strategy<Value = String> {
    let coupling = (
        0..3,
        0..3,
        prop::collection::vec(prop::sample::select(STEPS), 0..3),
        prop::sample::select(OPTIONS),
    );
    let coupling = coupling.prop_map(|(from, to, steps, option)| {
        format!("{{ from: a.o{from}, to: b.i{to}, {option}, steps: [{}] }}", steps.join(", "))
    });
    (prop::collection::vec(coupling, 0..6), prop::array::uniform3(prop::sample::select(QUEUES))).prop_map(|(couplings, [p, q, r])| {
        let inputs = format!(
            "{{ i0: {{ type: u8, queue: {p}, failsafe: 0 }}, i1: {{ type: u8, queue: {q} }}, i2: {{ type: f64, queue: {r} }}, \
             all: u8x3 }}, pace: 3ms"
        );
        let couplings = [&couplings[..], &["{ gather: [a.o0, a.o1], to: b.all, steps: [pick: [0, 1, 0]] }".into()]].concat();
        pair("{ o0: u8, o1: u8, o2: u8 }, timeout: 60ms", &inputs, &couplings.join(", "))
    })
}

fn acts() -> impl Strategy<Value = Act> {
    prop_oneof![
        6 => (0..3usize, 0..4u8).prop_map(|(output, value)| Act::Send(output, value)),
        3 => (0..80u64).prop_map(Act::Wait),
        1 => any::<bool>().prop_map(Act::Stall),
        1 => Just(Act::NoPeer),
    ]
}

fn dropped(counts: &Counts) -> u64 {
    counts.drops().map(|(_, count)| count).sum()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_message_is_delivered_merged_or_dropped_under_a_reason(
        file in files(),
        acts in prop::collection::vec(acts(), 0..200),
    ) {
        let (mut rig, mut now, mut sent) = (Rig::new(&file), 0, [0; 3]);
        for act in acts {
            match act {
                Act::Send(output, value) => {
                    sent[output] += 1;
                    rig.send(&format!("o{output}={value}"));
                }
                Act::Wait(millis) => now = rig.at(now + millis).router.now().as_millis() as u64,
                Act::Stall(stalled) => rig.stalled = stalled,
                Act::NoPeer => rig.router.not_sent(1.into(), Reason::NoPeer),
            }
        }
        rig.router.stop();
        rig.router.close();

        let (plan, counters) = (&rig.router.plan, &rig.router.counters);
        prop_assert_eq!([1, 2, 3].map(|output| counters.outputs.raw[output].taken), sent);
        // `$up` speaks once at the start, then once for each rise and each fall.
        let falls = (counters.outputs.raw[0].taken - 1) / 2;
        for (index, counts) in counters.inputs.iter_enumerated() {
            let sources = plan.couplings.iter().filter(|it| it.to == index).flat_map(|it| &it.from);
            let routed: u64 = sources.map(|from| counters.outputs[*from].taken - dropped(&counters.outputs[*from])).sum();
            // One at shutdown; one for a fall, unless its couplings are off; one more if that found nobody.
            let failsafes = counts.taken - routed;
            let possible = if index == 0.into() { 1..=1 + 2 * falls } else { 0..=0 };
            prop_assert!(possible.contains(&failsafes), "{failsafes} failsafes");
            let name = format!(" {} ", plan.inputs[index].port.name);
            let delivered = rig.delivered.iter().filter(|line| line.contains(&name)).count() as u64;
            prop_assert_eq!(routed + failsafes, delivered + dropped(counts), "{}", name);
            prop_assert_eq!(counts.sent, delivered);
        }
    }
}
