//! `sniff`, then `check` and `run` of what it printed, on the same traffic.

use std::io::Write;
use std::net::TcpListener;

use nix::sys::signal::Signal;

use crate::field_faults::plug_in;
use crate::harness::*;
use crate::sockets::*;

/// Runs the file that a `sniff` printed, which `check` must take without a word.
fn run_guess(sniff: Process) -> Process {
    let lab = sniff.lab.clone();
    let checked = lab.write("guess.yaml", sniff.wait().ok()).run(&["check", "guess.yaml"]);
    assert_eq!((checked.status, &*checked.stderr), (0, ""));
    lab.start(&["run", "guess.yaml"])
}

fn hoverboard(steer: i16, speed: i16) -> Vec<u8> {
    let start = 0xabcd_u16 as i16;
    [start, steer, speed, start ^ steer ^ speed].map(i16::to_le_bytes).concat()
}

#[test]
fn datagrams_with_an_id_and_a_value() {
    let (port, sender) = (free_port().to_string(), Udp::new());
    let address = format!("127.0.0.1:{port}");
    let sniff = Lab::new().start(&["sniff", "udp", &port, "--count", "30"]);
    sniff.wait_log(&format!("give 0.0.0.0:{port}"));
    (0..30).for_each(|n| {
        sender.send(&address, network_msg(1 + n % 2, &doubles(&[0.37 * f64::from(n)])))
    });
    sniff.wait_log("reads 30 of 30 frames");
    let gateway = run_guess(sniff);
    sender.send(&address, network_msg(2, &doubles(&[-1234.5])));
    gateway.wait_output("kind2_value1,-1234.5");
}

#[test]
fn a_tcp_server_that_is_joined_in_the_middle_of_a_frame() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let sniff = Lab::new().start(&["sniff", "--tcp", &server.local_addr().unwrap().to_string()]);
    let traffic: Vec<_> = (0..40).flat_map(|n| hoverboard(n * n - 300, 500 - 7 * n)).collect();
    let mut connection = Tcp::accept(&server);
    connection.send(&traffic[3..]);
    connection.0.get_ref().shutdown(std::net::Shutdown::Write).unwrap();
    assert_eq!(connection.line(), "", "sniff sends nothing");
    sniff.wait_output("checksum: xor16");
    let gateway = run_guess(sniff);
    // `sniff` may have dialled again before it ended.
    let mut connections = Vec::new();
    server.set_nonblocking(true).unwrap();
    eventually(
        || gateway.log(),
        || {
            if let Ok((mut connection, _)) = server.accept() {
                _ = connection.write_all(&hoverboard(10, -20));
                connections.push(connection);
            }
            gateway.output().contains("value1,10\nvalue2,-20\n").then_some(())
        },
    );
}

#[test]
fn a_tcp_client_that_writes_json() {
    let address = free_address();
    let sniff = Lab::new().start(&["sniff", "tcp", &address, "--listen"]);
    Tcp::connect(&address).send("{\"air\":{\"t\":21},\"amp\":null}\n".repeat(5));
    let gateway = run_guess(sniff);
    let mut client = Tcp::connect(&address);
    client.send("{\"air\":{\"t\":21.5},\"amp\":3.5}\n");
    gateway.wait_output("air_t,21.5\namp,3.5");
}

#[test]
fn a_sketch_on_a_serial_port() {
    let lab = Lab::new();
    let (mut board, _port) = plug_in(&lab, "tty");
    let sniff = lab.start(&["sniff", "serial", "tty", "--baud", "9600", "--count", "20"]);
    // Opening a port discards what it holds, so the board goes on printing as a real one does.
    let mut print_until = |line: &str, is_done: &dyn Fn() -> bool| {
        eventually(
            || format!("an effect of {line}"),
            || board.write_all(line.as_bytes()).ok().filter(|()| is_done()),
        )
    };
    print_until("temp:23.4,hum:55.1\r\n", &|| sniff.output().contains("baud: 9600"));
    let gateway = run_guess(sniff);
    print_until("temp:-1.5,hum:60.5\r\n", &|| gateway.output().contains("temp,-1.5\nhum,60.5"));
}

#[test]
fn ctrl_c_ends_it_and_the_wire_steers_no_terminal() {
    let address = free_address();
    let sniff = Lab::new().start(&["sniff", "udp", &address, "--for", "1h"]);
    Udp::new().send(&address, "\x1b[2J\u{202e}${NOWHERE}\n#\"a:1");
    sniff.wait_log("1b 5b 32 4a");
    sniff.signal(Signal::SIGINT);
    sniff.wait_output("couplings:");
    let said = sniff.log() + &sniff.output();
    assert!(said.chars().all(|c| c == '\n' || c == ' ' || c.is_ascii_graphic()), "{said}");
    run_guess(sniff);
}

#[test]
fn silence_and_mistakes_are_explained() {
    let (lab, address) = (Lab::new(), free_address());
    let silent = lab.run(&["sniff", "udp", &address, "--for", "10ms"]);
    assert_eq!(silent.stdout, "");
    silent.fails(1, &["nothing arrived", "sniff sends nothing", "0.0.0.0"]);
    lab.run(&["sniff", "udp", "70000"]).fails(2, &["a port is from 1 to 65535"]);
    lab.run(&["sniff", "udp", &address, "--baud", "9600"]).fails(2, &["--baud is for `serial`"]);
    let holder = Udp::new();
    lab.run(&["sniff", "udp", &holder.address().to_string()]).fails(1, &["is in use"]);
}
