//! The benchmark's peer: half of a UDP, Zenoh, UDP chain, written directly on the zenoh crate.
//!
//! `zenoh_relay put UDP_PORT ENDPOINT` or `zenoh_relay subscribe UDP_PORT ENDPOINT`

use std::net::UdpSocket;

use zenoh::Wait;
use zenoh::qos::CongestionControl;

fn main() -> zenoh::Result<()> {
    let [_, role, port, endpoint] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: zenoh_relay put|subscribe UDP_PORT ENDPOINT".into());
    };
    let (puts, address) = (role == "put", format!("127.0.0.1:{port}"));
    let (named, unused) = if puts { ("connect", "listen") } else { ("listen", "connect") };
    let config = format!(
        "{{ scouting: {{ multicast: {{ enabled: false }}, gossip: {{ enabled: false }} }}, \
         {named}: {{ endpoints: ['{endpoint}'] }}, {unused}: {{ endpoints: [] }} }}"
    );
    let session = zenoh::open(zenoh::Config::from_json5(&config)?).wait()?;
    let socket = UdpSocket::bind(if puts { &address } else { "127.0.0.1:0" })?;
    if puts {
        let publisher = session
            .declare_publisher("bench/ir")
            .congestion_control(CongestionControl::Block)
            .wait()?;
        let mut frame = [0; 2048];
        eprintln!("ready");
        loop {
            let len = socket.recv(&mut frame)?;
            publisher.put(&frame[..len]).wait()?;
        }
    }
    socket.connect(address)?;
    let forward =
        move |sample: zenoh::sample::Sample| drop(socket.send(&sample.payload().to_bytes()));
    let _subscriber = session.declare_subscriber("bench/ir").callback(forward).wait()?;
    eprintln!("ready");
    loop {
        std::thread::park();
    }
}
