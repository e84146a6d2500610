//! The channel between gateways on Zenoh.

use devsgw_adapters::{
    Context, LinkSettings, Publication, Readiness, STATE_CHANNEL, SessionSettings, ZenohSettings,
};

use crate::probe::*;

/// One endpoint, and sessions on it that differ as those of separate gateways do.
struct Network {
    endpoint: String,
    clients: usize,
}

impl Network {
    fn new() -> Self {
        Self { endpoint: format!("tcp/{}", free_address()), clients: 0 }
    }

    fn listener(&self, mode: &str) -> SessionSettings {
        let listen = vec![self.endpoint.clone()];
        SessionSettings { mode: Some(mode.into()), listen, ..SessionSettings::default() }
    }

    fn client(&mut self) -> SessionSettings {
        self.clients += 1;
        let connect = vec![format!("{}#so_rcvbuf={}", self.endpoint, 65_000 + self.clients)];
        SessionSettings { connect, ..SessionSettings::default() }
    }
}

fn settings(session: SessionSettings, publish: &[&str], subscribe: &[&str]) -> LinkSettings {
    LinkSettings::Zenoh(ZenohSettings {
        session,
        publish: publish.iter().map(|key| Publication::new(*key)).collect(),
        subscribe: subscribe.iter().map(|key| key.to_string()).collect(),
        ..ZenohSettings::default()
    })
}

fn gateway(session: SessionSettings, publish: &[&str], subscribe: &[&str]) -> Probe {
    Probe::open(settings(session, publish, subscribe), Context::use_state_channel).start()
}

fn wait_ready(probe: &Probe, channel: usize) {
    eventually(|| probe.link.readiness(channel) == Readiness::Ready);
}

fn next_but_connected(probe: &Probe) -> Seen {
    std::iter::repeat_with(|| probe.next()).find(|seen| *seen != Seen::Connected).unwrap()
}

fn tell(from: &mut Probe, to: &Probe, bytes: &[u8]) {
    wait_ready(from, STATE_CHANNEL);
    from.send(STATE_CHANNEL, bytes);
    assert_eq!(next_but_connected(to), Seen::Received(STATE_CHANNEL, bytes.to_vec()));
}

#[test]
fn state_goes_both_ways_once_between_a_link_that_only_puts_and_one_that_only_subscribes() {
    for is_routed in [false, true] {
        let mut network = Network::new();
        let _router = is_routed.then(|| gateway(network.listener("router"), &[], &[]));
        let session = if is_routed { network.client() } else { network.listener("peer") };
        let mut putting = gateway(session, &["a", "b"], &[]);
        assert_eq!(putting.link.readiness(STATE_CHANNEL), Readiness::NoPeer);
        let mut subscribing = gateway(network.client(), &[], &["a", "b"]);
        assert_eq!([putting.next(), subscribing.next()], [Seen::Connected, Seen::Connected]);
        for bytes in [b"1", b"2"] {
            tell(&mut putting, &subscribing, bytes);
            tell(&mut subscribing, &putting, bytes);
        }
        assert_eq!(subscribing.close(), 0);
        assert_eq!(next_but_connected(&putting), Seen::Disconnected);
        assert_eq!(putting.link.readiness(STATE_CHANNEL), Readiness::NoPeer);
    }
}

#[test]
fn state_reaches_neither_a_fellow_subscriber_nor_a_program_nor_the_same_gateway() {
    let mut network = Network::new();
    let mut putting = gateway(network.listener("peer"), &["a"], &[]);
    let beside = gateway(network.listener("peer"), &[], &["a"]);
    let logger = Probe::open(settings(network.client(), &[], &["**"]), |_| {}).start();
    let plain = Probe::open(settings(network.client(), &[], &["a"]), |_| {}).start();
    let [mut one, mut other] = [(); 2].map(|()| gateway(network.client(), &[], &["a"]));
    tell(&mut one, &putting, b"one");
    tell(&mut other, &putting, b"other");
    // Each has declared its subscriber before it asked for the token that connects it.
    assert_eq!([logger.next(), plain.next()], [Seen::Connected, Seen::Connected]);
    putting.send(STATE_CHANNEL, b"state");
    putting.send(0, b"value");
    for gateway in [&one, &other] {
        assert_eq!(next_but_connected(gateway), Seen::Received(STATE_CHANNEL, b"state".to_vec()));
    }
    for anyone in [&one, &other, &logger, &plain] {
        assert_eq!(next_but_connected(anyone), Seen::Received(0, b"value".to_vec()));
    }
    putting.close();
    assert_eq!(beside.link.readiness(STATE_CHANNEL), Readiness::NoPeer);
}

#[test]
fn a_further_gateway_is_announced_and_the_last_one_outweighs_a_logger() {
    let mut network = Network::new();
    let putting = gateway(network.listener("peer"), &["a"], &[]);
    let _logger = Probe::open(settings(network.client(), &[], &["**"]), |_| {}).start();
    assert_eq!(putting.next(), Seen::Connected);
    let subscribing = gateway(network.client(), &[], &["a"]);
    assert_eq!(putting.next(), Seen::Connected);
    subscribing.close();
    assert_eq!(putting.next(), Seen::Disconnected);
}
