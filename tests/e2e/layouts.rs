//! Layouts on the other links, and in the rest of the product.

use crate::foreign_frames::{console, wait_dropped, wait_lines};
use crate::harness::*;
use crate::sockets::*;

#[test]
fn a_program_s_pipes_carry_layouts_both_ways() {
    let keys =
        r#"program: [cat], stdio: {}, sends: [json: { got: a.1 }], expects: [json: { n: a.1 }]"#;
    let mut gateway = gateway(&console(keys, "got: i32", "n: i32"));
    gateway.wait_up("it", true);
    gateway.type_line("n,7");
    wait_lines(&gateway, "got,7");
}

#[test]
fn a_pause_on_standard_input_ends_a_frame() {
    let tool = Udp::new();
    let mut gateway = gateway(&format!(
        r#"components:
  it: {{ stdio: {{}}, framing: pause, outputs: {{ x: i32 }}, sends: [text: "x={{x}}"] }}
  tool: {{ udp: {{ peer: {} }}, codec: text, inputs: {{ x: i32 }} }}
couplings: [it.x -> tool.x]"#,
        tool.address()
    ));
    std::io::Write::write_all(gateway.child.stdin.as_mut().unwrap(), b"x=12").unwrap();
    assert_eq!(tool.text(), "12");
}

#[test]
fn a_framing_cuts_the_stream_for_the_layouts_and_counters_count_gaps() {
    let address = free_address();
    let layouts = "sends: [fields: [counter: u8, note]], expects: [fields: [counter: u8, say, const: \"\\n\"]]";
    let keys =
        format!("tcp: {{ listen: {address} }}, framing: {{ length: {{ bytes: 1 }} }}, {layouts}");
    let mut gateway = gateway(&console(&keys, "note: string", "say: string"));
    let mut tool = Tcp::connect(&address);
    tool.send(b"\x03\x07hi\x00\x02\x0a!");
    wait_lines(&gateway, r#"note,"hi" note,"!""#);
    wait_dropped(&gateway, "undecodable", 1);
    assert_eq!(gateway.component("it")["figures"]["missing_frames"], 2.0);
    gateway.type_line("say,\"a\"\nsay,\"bc\"");
    assert_eq!([tool.line(), tool.line()], ["\x03\x00a", "\x04\x01bc"]);
}

#[test]
fn a_layout_may_have_a_link_of_its_own() {
    let (tool, first, second) = (Udp::new(), free_address(), free_address());
    let keys = format!(
        "udp: {{ listen: {first} }}, sends: [fields: [a], {{ fields: [b], udp: {{ listen: {second} }} }}]"
    );
    let gateway = gateway(&console(&keys, "a: u8, b: u8", ""));
    tool.send(&second, [2]);
    gateway.wait_output("b,2");
    tool.send(&first, [1]);
    wait_lines(&gateway, "b,2 a,1");
}

#[test]
#[cfg(feature = "zenoh")]
fn on_zenoh_a_layout_has_a_key() {
    let endpoint = format!("tcp/{}", free_address());
    let layouts = r#"sends: [{ text: "{a}", zenoh: { key: far/expects } }, { text: "{b}", zenoh: { key: lab/b } }]"#;
    let near = gateway(&console(
        &format!("zenoh: {{ listen: {endpoint} }}, {layouts}"),
        "a: i32, b: i32",
        "",
    ));
    let layouts = r#"expects: [text: "{a}", { text: "{b}", zenoh: { key: lab/b } }]"#;
    let keys = format!("zenoh: {{ connect: {endpoint}, prefix: far }}, {layouts}");
    let mut far = gateway(&console(&keys, "", "a: { type: i32 }, b: { type: i32 }"));
    for line in ["a,1", "b,2"] {
        eventually(
            || near.log(),
            || {
                far.type_line(line);
                near.output().contains(line).then_some(())
            },
        );
    }
    assert!(near.output().lines().all(|line| matches!(line, "a,1" | "b,2")));
}

#[test]
fn the_new_types_are_recorded_and_exported_in_their_columns() {
    let (tool, address) = (Udp::new(), free_address());
    let outputs = "v: { points: [{ x: i8, y: i8 }, ..2], tag: string3 }";
    let file =
        console(&format!("udp: {{ listen: {address} }}, sends: [json: {{ v: v }}]"), outputs, "");
    let lab = Lab::new();
    let gateway = lab
        .write("g.yaml", format!("version: 1\n{file}"))
        .start(&["run", "g.yaml", "--record", "r.mcap"]);
    tool.send(&address, r#"{"v": {"tag": "abc", "points": [{"x": 1, "y": 2, "z": 3}]}}"#);
    gateway.wait_output("abc");
    gateway.stop().ok();
    let rows = lab.run(&["export", "r.mcap", "it.v"]).ok();
    assert!(rows.ends_with(",it,v,output,1,2,,,abc\n"), "{rows}");
}

#[test]
fn an_overlay_puts_a_model_or_an_envelope_in_place_of_layouts() {
    let lab = Lab::new();
    lab.write(
        "g.yaml",
        r#"version: 1
components:
  orders: { events: orders.ev }
  board:
    serial: { path: tty }
    inputs: { in: { type: f64, initial: 0 } }
    outputs: { out: { type: f64, optional: true } }
    sends: [text: "{out}"]
    expects: [text: "{in}\n"]
couplings: [orders.in -> board.in]"#,
    );
    lab.write("orders.ev", "00:00:01:000 in 4\n");
    lab.write("model.yaml", "components: { board: { model: Processor } }");
    assert!(lab.run(&["simulate", "g.yaml", "model.yaml"]).ok().contains("board.out"));
    lab.write("envelope.yaml", "components: { board: { envelope: text } }");
    lab.run(&["check", "g.yaml", "envelope.yaml"]).fails(0, &["`initial` does nothing here"]);
}

#[test]
fn a_frame_that_waits_says_so_and_its_values_do_not_count_as_sent() {
    let keys = format!(r#"udp: {{ peer: {} }}, expects: [text: "{{a}} {{c}}"]"#, free_address());
    let mut gateway = gateway(&console(&keys, "", "a: { type: i16, failsafe: 0 }, c: i16"));
    gateway.type_line("a,5\na,6");
    gateway.wait_log("the frame with `a` waits for `c`");
    gateway.stop().fails(0, &["merged 2, shutdown 1"]);
}

#[test]
fn each_line_of_a_datagram_is_a_frame() {
    let address = free_address();
    let gateway = gateway(&console(
        &format!(r#"udp: {{ listen: {address} }}, sends: [text: "a={{a}}"]"#),
        "a: u8",
        "",
    ));
    Udp::new().send(&address, "a=1\r\nboot\na=2\n");
    wait_lines(&gateway, "a,1 a,2");
    wait_dropped(&gateway, "undecodable", 1);
}
