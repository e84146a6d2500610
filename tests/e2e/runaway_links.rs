//! A serial port has one gateway, and no second one waits to drive off with the robot.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::OpenOptionsExt;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::signal::Signal;

use crate::field_faults::plug_in;
use crate::harness::*;
use crate::sockets::*;

fn open_port(lab: &Lab) -> File {
    File::options().read(true).custom_flags(OFlag::O_NOCTTY.bits()).open(lab.path("tty")).unwrap()
}

fn echoes(mut device: &File, number: usize) {
    writeln!(device, "x,{number}").unwrap();
    assert_eq!(BufReader::new(device).lines().next().unwrap().unwrap(), format!("y,{number}"));
}

#[test]
fn a_second_gateway_on_a_serial_port_refuses_to_start() {
    let lab = Lab::new();
    let (device, _held_open) = plug_in(&lab, "tty");
    let first = lab.gateway("g.yaml", &echo("serial: { path: tty }, envelope: text"));
    first.wait_up("tool", true);
    lab.run(&["run", "g.yaml"])
        .fails(1, &["tool: the serial port tty is in use: stop the gateway"]);
    echoes(&device, 1);
    first.stop().ok();
    lab.start(&["run", "g.yaml"]).wait_up("tool", true);
}

#[test]
fn a_reload_hands_a_serial_port_to_the_new_link_under_any_name() {
    let lab = Lab::new();
    let (device, _held_open) = plug_in(&lab, "tty");
    std::os::unix::fs::symlink("tty", lab.path("alias")).unwrap();
    let file = |serial| echo(&format!("serial: {{ {serial} }}, envelope: text"));
    let gateway = lab.gateway("g.yaml", &file("path: tty"));
    gateway.wait_up("tool", true);
    for (reloads, serial) in (1..).zip(["path: tty, baud: 9600", "path: alias"]) {
        lab.write("g.yaml", format!("version: 1\n{}", file(serial)));
        gateway.signal(Signal::SIGHUP);
        gateway.wait_log_times("reloaded", reloads);
        gateway.wait_up("tool", true);
        echoes(&device, reloads);
    }
}

#[test]
fn a_serial_port_stays_locked_while_a_silent_robot_is_dialled_again() {
    let lab = Lab::new();
    let (silent, _held_open) = plug_in(&lab, "tty");
    let gateway =
        lab.gateway("g.yaml", "components:\n  robot: { device: epuck, serial: { path: tty } }");
    fcntl(silent.as_raw_fd(), FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    let is_asked = || (&silent).read(&mut [0; 4096]).is_ok();
    eventually(|| "a first request".into(), || is_asked().then_some(()));
    let (rival, cause) = (open_port(&lab), || gateway.component("robot")["down"].clone());
    let is_locked_until = |reached: &dyn Fn() -> bool| {
        eventually(
            || format!("the next step, after {}", cause()),
            || {
                assert!(rival.try_lock().is_err(), "the lock was free");
                reached().then_some(())
            },
        )
    };
    is_locked_until(&|| cause() == "starting over");
    while is_asked() {}
    is_locked_until(&is_asked);
}

#[test]
fn a_serial_port_that_comes_late_and_is_busy_is_named_and_tried_again() {
    let lab = Lab::new();
    let gateway = lab.gateway("g.yaml", &echo("serial: { path: late }"));
    let _device = plug_in(&lab, "tty");
    let terminal = open_port(&lab);
    terminal.lock().unwrap();
    std::os::unix::fs::symlink("tty", lab.path("late")).unwrap();
    gateway.wait_log("is busy: close the program that has it");
    drop(terminal);
    gateway.wait_up("tool", true);
}
