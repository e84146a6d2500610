//! Frames of other people's programs and boards, through the real binary.

use std::fs::File;
use std::io::{Read, Write};
use std::time::Duration;

use crate::field_faults::plug_in;
use crate::harness::*;
use crate::sockets::*;

/// A file in which the component `it` has these keys and ports, and the console is its other side.
pub fn console(keys: &str, outputs: &str, inputs: &str) -> String {
    let names = |ports: &str| -> Vec<String> {
        let (mut depth, mut names) = (0, Vec::new());
        for word in ports.split_whitespace() {
            names.extend(word.strip_suffix(':').filter(|_| depth == 0).map(String::from));
            depth +=
                word.matches(['{', '[']).count() as i32 - word.matches(['}', ']']).count() as i32;
        }
        names
    };
    let heard = names(outputs).into_iter().map(|name| format!("it.{name} -> me.{name}"));
    let couplings =
        heard.chain(names(inputs).into_iter().map(|name| format!("me.{name} -> it.{name}")));
    let own = inputs.replace(", initial: 0", "").replace(", failsafe: 0", "");
    format!(
        "components:
  it: {{ {keys}, outputs: {{ {outputs} }}, inputs: {{ {inputs} }} }}
  me: {{ stdio: {{}}, codec: json, envelope: text, inputs: {{ {outputs} }}, outputs: {{ {own} }} }}
couplings: [{}]",
        couplings.collect::<Vec<_>>().join(", ")
    )
}

/// Waits until so many frames of `it` have been counted under this reason.
pub fn wait_dropped(gateway: &Process, reason: &str, count: u64) {
    let has = || (gateway.component("it")["dropped"][reason] == count).then_some(());
    eventually(
        || format!("{count} {reason} in {}\n{}", gateway.component("it"), gateway.log()),
        has,
    );
}

/// Waits until the console has printed these lines, and no others.
pub fn wait_lines(gateway: &Process, lines: &str) {
    gateway.wait_output(&lines.replace(' ', "\n"));
    assert_eq!(gateway.output().trim_end().replace('\n', " "), lines);
}

struct Board {
    gateway: Process,
    line: File,
    _kept_open: File,
}

impl Board {
    fn new(keys: &str, outputs: &str, inputs: &str) -> Self {
        let lab = Lab::new();
        let (line, _kept_open) = plug_in(&lab, "tty");
        let gateway = lab.gateway(
            "g.yaml",
            &console(&format!("serial: {{ path: tty }}{keys}"), outputs, inputs),
        );
        gateway.wait_up("it", true);
        Self { gateway, line, _kept_open }
    }

    fn send(&mut self, bytes: impl AsRef<[u8]>) -> &Process {
        self.line.write_all(bytes.as_ref()).unwrap();
        &self.gateway
    }

    fn expect(&mut self, bytes: &[u8]) {
        let mut read = vec![0; bytes.len()];
        self.line.read_exact(&mut read).unwrap();
        assert_eq!(read.escape_ascii().to_string(), bytes.escape_ascii().to_string());
    }
}

/// Starts a gateway on UDP, and sends it these datagrams.
fn datagrams(keys: &str, outputs: &str, frames: &[&[u8]]) -> Process {
    let (tool, address) = (Udp::new(), free_address());
    let gateway = gateway(&console(&format!("udp: {{ listen: {address} }}, {keys}"), outputs, ""));
    frames.iter().for_each(|frame| tool.send(&address, frame));
    gateway
}

fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

#[test]
fn an_arduino_prints_labelled_numbers() {
    let layouts = r#", sends: [text: "temp:{temp},hum:{hum}", text: "P: {p}", text: "{temp};{hum}", text: "temp={temp} hum={hum}"]"#;
    let mut board = Board::new(layouts, "temp: f64, hum: f64, p: f64", "");
    let gateway = board.send("temp:23.4,hum:55.1\r\nP: 1.25\r\ntemp:1,hum:\x1b[2J\r\n23.5;55.2\r\ntemp=23.6 hum=55.3\r\n");
    wait_lines(gateway, "temp,23.4 hum,55.1 p,1.25 temp,23.5 hum,55.2 temp,23.6 hum,55.3");
    wait_dropped(gateway, "undecodable", 1);
    gateway.wait_log(
        r"`temp:1,hum:\u{1b}[2J` fits no layout: the nearest, with `temp`, cannot read `hum` at character 12",
    );
    gateway.wait_log("[15 bytes: 74 65 6d 70 3a 31");
}

#[test]
fn a_motor_board_ends_its_lines_with_cr_alone() {
    let layouts = r#", sends: [text: "{a} {b}\r"], expects: [text: "m {l} {r}\r"]"#;
    let mut board = Board::new(layouts, "a: i32, b: i32", "l: i16, r: i16");
    board.gateway.type_line("l,20\nr,20");
    board.expect(b"m 20 20\r");
    wait_lines(board.send("5 -6\r"), "a,5 b,-6");
    wait_lines(Board::new(", codec: text", "a: i32x2", "").send("5 -6\r"), "a,[5,-6]");
}

#[test]
fn a_sensor_hub_starts_each_line_with_the_sensor_s_number() {
    let layouts = r#", sends: [text: "0 {accel}", text: "1 {gyro}", text: "10 {light}"]"#;
    let mut board = Board::new(layouts, "accel: i32x3, gyro: i32x3, light: i32", "");
    let gateway = board.send("0 76 -99 9863\n2 1 1 1\n1 4 5 6\n10 7\n");
    wait_lines(gateway, "accel,[76,-99,9863] gyro,[4,5,6] light,7");
    wait_dropped(gateway, "undecodable", 1);
}

#[test]
fn a_hoverboard_s_damaged_frame_is_counted_and_the_next_is_found() {
    let frame =
        |a, b| format!("[fields: [{{ const: 0xABCD, type: u16 }}, {a}, {b}, checksum: xor16]]");
    let layouts = format!(", sends: {}, expects: {}", frame("a", "b"), frame("l", "r"));
    let mut board = Board::new(&layouts, "a: i16, b: i16", "l: i16, r: i16");
    let good = b"\xcd\xab\x0a\x00\x14\x00\xd3\xab";
    board.gateway.type_line("l,10\nr,20");
    board.expect(good);
    let gateway = board.send(
        [good, &b"\xcd\xab\x0b\x00\x14\x00\xd3\xab"[..], good, &good[..3], &good[4..], good]
            .concat(),
    );
    wait_lines(gateway, "a,10 b,20 a,10 b,20 a,10 b,20");
    wait_dropped(gateway, "undecodable", 2);
    gateway.wait_log("needs the checksum d2 ab at byte 6, not d3 ab");
}

#[test]
fn an_esp8266_s_boot_noise_ends_at_the_pause() {
    for (keys, outputs, lines) in [
        ("", "v: f32x2", "v,[20.5,1.0]"),
        (", sends: [fields: [a, b]]", "a: f32, b: f32", "a,20.5 b,1.0"),
    ] {
        let mut board = Board::new(keys, outputs, "");
        board.gateway.wait_log("nothing but a pause could find the next frame");
        wait_dropped(board.send(b"\x72\x6c\x00\x9c\x9e"), "undecodable", 1);
        wait_lines(board.send(floats(&[20.5, 1.0])), lines);
    }
}

#[test]
fn x_plane_s_rows_go_to_ports_by_their_index() {
    let row = |index: i32, first: f32| {
        [index.to_le_bytes().into(), floats(&[first, 2.0]), vec![0; 24]].concat()
    };
    let layout = "sends: [fields: [const: DATA, skip: 1, { rows: i32, size: 32, ports: { 3: speed, 17: [pitch, roll], 20: [] } }]]";
    let frames = [
        [&b"DATA*"[..], &row(3, 90.0), &row(17, 5.5), &row(20, 1.0)].concat(),
        [&b"RREF,"[..], &row(17, 6.5)].concat(),
        [&b"DATA*"[..], &row(17, 7.5)[..30]].concat(),
        [&b"DATA@"[..], &row(4, 1.0), &row(3, 91.0)].concat(),
    ];
    let gateway = datagrams(
        layout,
        "speed: f32, pitch: f32, roll: f32",
        &frames.each_ref().map(|it| &it[..]),
    );
    wait_lines(&gateway, "speed,90.0 pitch,5.5 roll,2.0 speed,91.0");
    wait_dropped(&gateway, "undecodable", 2);
    wait_dropped(&gateway, "unknown_port", 1);
    gateway.wait_log("needs 44 41 54 41 at byte 0, not 52 52 45 46");
}

#[test]
fn a_real_time_simulator_gets_held_values_at_its_rate() {
    let tool = Udp::new();
    let keys = format!(
        "udp: {{ peer: {} }}, expects: [{{ fields: [setpoint, speed], every: 10ms }}]",
        tool.address()
    );
    let mut gateway = gateway(&console(
        &keys,
        "",
        "setpoint: f64, speed: { type: f64, initial: 0, failsafe: 0 }",
    ));
    gateway.type_line("setpoint,5");
    (0..3).for_each(|_| assert_eq!(tool.receive(), doubles(&[5.0, 0.0])));
    for speed in [1.0, 2.0, 3.0] {
        gateway.type_line(&format!("speed,{speed}"));
        while tool.receive() != doubles(&[5.0, speed]) {}
    }
    gateway.stop().ok();
    tool.0.set_read_timeout(Some(Duration::from_millis(1))).unwrap();
    let mut last = [0; 16];
    while tool.0.recv(&mut last).is_ok() {}
    assert_eq!(last[..], doubles(&[5.0, 0.0]));
}

#[test]
fn simulink_s_byte_pack_aligns_each_signal() {
    let frame = [&[1, 0, 0, 0, 2, 0, 0, 0][..], &doubles(&[1.5])].concat();
    let record = "v: { a: u8, b: u8, c: f64 }";
    datagrams("codec: raw", record, &[&frame]).wait_log("set `codec: { raw: { align: 4 } }`");
    wait_lines(
        &datagrams("codec: { raw: { align: 4 } }", record, &[&frame]),
        r#"v,{"a":1,"b":2,"c":1.5}"#,
    );
    let layout = "sends: [{ align: 4, fields: [a, b, c] }]";
    wait_lines(&datagrams(layout, "a: u8, b: u8, c: f64", &[&frame]), "a,1 b,2 c,1.5");
}

#[test]
fn a_json_logger_has_further_keys_and_nulls() {
    let frame = br#"{"timestamp":1.5,"volt":24.8,"amp":null}"#;
    let gateway =
        datagrams("sends: [json: { volt: volt, amp: amp }]", "volt: f64, amp: f64", &[frame]);
    wait_lines(&gateway, r#"volt,24.8 amp,"nan""#);
}

#[test]
fn a_c_struct_has_a_char_array_and_a_count() {
    let layout = "sends: [fields: [id, tag, count: u8, values, last]]";
    let frames: [&[u8]; 3] = [
        b"\x01ab\0\0\x02\x05\0\xfa\xff\x09",
        b"\x02abcd\x04\0\0\0\0\0\0\0\0\x09",
        b"\x03abcd\0\x08",
    ];
    let gateway = datagrams(layout, "id: u8, tag: string4, values: i16x..3, last: u8", &frames);
    wait_lines(&gateway, r#"id,1 tag,"ab" values,[5,-6] last,9 id,3 tag,"abcd" values,[] last,8"#);
    gateway.wait_log("at most 3 items, and the count at byte 5 is 4");
}

#[test]
fn python_prints_tuples_and_true() {
    let gateway = datagrams("envelope: text", "v: i32x2, on: bool", &[b"v,(1, 2)", b"on,True"]);
    wait_lines(&gateway, "v,[1,2] on,true");
}

#[test]
fn an_empty_cell_of_a_csv_line_is_refused() {
    for keys in ["codec: text", r#"sends: [text: "{v}"]"#] {
        let gateway = datagrams(keys, "v: f64x3", &[b"1,,3,4", b"1,2,3"]);
        wait_lines(&gateway, "v,[1.0,2.0,3.0]");
        gateway.wait_log("a cell is empty");
    }
}
