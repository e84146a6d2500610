//! The last stop over WiFi, with a radio that pauses as the vendor's does.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use devsgw_devices::{Emulator, Firmware, Protocol, Senses};
use nix::sys::signal::Signal;

use crate::harness::*;

#[derive(Clone, Copy, PartialEq)]
enum Ailment {
    /// It pauses just before the first stop that follows a start.
    PausesAtStop,
    FreezesAtStop,
}

/// Serves one host, and runs on after that has gone.
fn serve(ailment: Ailment) -> (String, Arc<Mutex<Emulator>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let shared = Arc::new(Mutex::new(Emulator::new(Firmware::Epuck2, Protocol::Wifi).unwrap()));
    let robot = Arc::downgrade(&shared);
    std::thread::spawn(move || {
        let (mut host, started) = (listener.accept().unwrap().0, Instant::now());
        host.set_read_timeout(Some(Duration::from_millis(2))).unwrap();
        let (mut skipped, mut is_ailing) = (Duration::ZERO, false);
        while let Some(robot) = robot.upgrade() {
            let (mut buffer, mut reply) = ([0; 21 * 20], Vec::new());
            let read = host.read(&mut buffer);
            let mut robot = robot.lock().unwrap();
            let request = match read {
                Ok(len @ 1..) => &buffer[..len],
                Err(error) if error.kind() == ErrorKind::WouldBlock => &[],
                _ => {
                    robot.hang_up();
                    std::thread::sleep(Duration::from_millis(2));
                    &[][..]
                }
            };
            if !is_ailing && robot.wheels() != [0, 0] && request.get(3..7) == Some(&[0; 4]) {
                is_ailing = true;
                robot.upset_radio();
                skipped = Duration::from_millis(100);
                robot.exchange(
                    started.elapsed() + skipped,
                    &[],
                    &mut Senses::default(),
                    &mut reply,
                );
            }
            if !(is_ailing && ailment == Ailment::FreezesAtStop) {
                let now = started.elapsed() + skipped;
                robot.exchange(now, request, &mut Senses::default(), &mut reply);
            }
            let _ = host.write_all(&reply);
        }
    });
    (address, shared)
}

fn driving(ailment: Ailment) -> (Process, Arc<Mutex<Emulator>>) {
    let (address, robot) = serve(ailment);
    let mut gateway = gateway(&format!(
        "components:
  robot: {{ device: epuck, tcp: {{ connect: {address} }}, reply_timeout: 10s }}
  me: {{ stdio: {{}}, outputs: {{ speed: i16x2 }} }}
couplings: [me.speed -> robot.speed]"
    ));
    gateway.wait_up("robot", true);
    gateway.type_line("speed,300 300");
    eventually(|| gateway.log(), || (robot.lock().unwrap().wheels() == [300, 300]).then_some(()));
    (gateway, robot)
}

#[test]
fn the_gateway_outwaits_a_pause_at_ctrl_c() {
    let (gateway, robot) = driving(Ailment::PausesAtStop);
    gateway.signal(Signal::SIGINT);
    let ended = gateway.wait();
    assert_eq!(robot.lock().unwrap().wheels(), [0, 0]);
    assert!(ended.status == 0 && !ended.stderr.contains("confirmed"), "{}", ended.stderr);
}

#[test]
fn a_reload_that_takes_the_robot_away_outwaits_a_pause_too() {
    let (gateway, robot) = driving(Ailment::PausesAtStop);
    gateway.lab.write(
        "gateway.yaml",
        "version: 1\ncomponents:\n  me: { stdio: {}, outputs: { speed: i16x2 } }",
    );
    gateway.signal(Signal::SIGHUP);
    gateway.wait_log("reloaded");
    assert_eq!(robot.lock().unwrap().wheels(), [0, 0]);
}

#[test]
fn a_stop_that_is_never_confirmed_is_a_warning_and_a_failure() {
    let (gateway, _robot) = driving(Ailment::FreezesAtStop);
    gateway.signal(Signal::SIGINT);
    gateway.wait().fails(1, &["robot: the last stop was not confirmed", "may still be moving"]);
}
