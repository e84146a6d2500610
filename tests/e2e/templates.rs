//! `init` and `adapters`, and what a program is told of its link.

use crate::foreign_frames::{console, wait_lines};
use crate::harness::*;
use crate::sockets::*;

#[test]
fn nothing_is_overwritten_without_force() {
    let lab = Lab::new();
    let read = |name| std::fs::read_to_string(lab.path(name)).unwrap();
    lab.write("README.md", "mine")
        .run(&["init", "cadmium"])
        .fails(0, &["kept README.md, which is not"]);
    lab.write("gateway.yaml", "mine").run(&["init", "cadmium"]).fails(2, &["or add --force"]);
    lab.write("adapters/c/devsgw.h", "mine")
        .run(&["adapters", "adapters"])
        .fails(2, &["nothing was written"]);
    assert_eq!(["README.md", "gateway.yaml", "adapters/c/devsgw.h"].map(read), ["mine"; 3]);
    assert!(!lab.path("adapters/python").exists());

    lab.run(&["init", "cadmium", "--force"]).ok();
    assert!(
        read("README.md").starts_with("# Cadmium") && read("gateway.yaml").contains("program:")
    );
    lab.run(&["adapters", "adapters"]).ok();
    lab.run(&["adapters", "adapters"]).fails(0, &["wrote 0 of"]);
}

#[test]
fn a_program_is_told_its_addresses_and_none_of_another_gateway_s() {
    let port = free_port();
    let says =
        r#"program: [sh, -c, 'echo "told $DEVSGW_COMPONENT $DEVSGW_GATEWAY [$DEVSGW_LISTEN]"']"#;
    let lab = Lab::new().env("DEVSGW_LISTEN", "inherited");
    for (link, told) in [
        (format!("udp: {{ listen: 127.0.0.1:{port}, peer: 127.0.0.1:9 }}"), "[127.0.0.1:9]"),
        (format!("tcp: {{ listen: 127.0.0.1:{port} }}"), "[]"),
    ] {
        let gateway = lab.gateway("g.yaml", &console(&format!("{says}, {link}"), "x: i32", ""));
        gateway.wait_log(&format!("told it 127.0.0.1:{port} {told}"));
    }
}

#[test]
fn a_double_on_an_integer_port_is_named_once_or_refused() {
    for is_exact in [false, true] {
        let (tool, address) = (Udp::new(), free_address());
        let keys =
            format!("udp: {{ listen: {address} }}, envelope: network-msg, exact: {is_exact}");
        let gateway = gateway(&console(&keys, "x: { id: 1, type: i32 }", ""));
        [0.0, 1.0, 2.0]
            .into_iter()
            .for_each(|it| tool.send(&address, network_msg(1, &doubles(&[it]))));
        tool.send(&address, network_msg(1, &7i32.to_le_bytes()));
        wait_lines(&gateway, if is_exact { "x,7" } else { "x,0 x,0 x,0 x,7" });
        let log = gateway.stop().stderr;
        let said = log.matches("it looks like f64, and the port is i32").count();
        assert!(said == 1 || (is_exact && said == 2), "{log}");
    }
}

#[test]
fn the_table_has_a_component_s_link_and_ports() {
    let lab = Lab::new().env("GATEWAY", "0.0.0.0:7000").env("TOOL", "127.0.0.1:7001");
    lab.run(&["init", "c"]).ok();
    assert_eq!(
        lab.run(&["gen", "table", "gateway.yaml", "controller"]).ok(),
        "link\tudp\ngateway\t127.0.0.1:7000\nlisten\t127.0.0.1:7001\nenvelope\tlittle\t0\t0\n\
         input\tInIR\t1\tf64x8\tlittle\noutput\tOutMotor\t2\ti32\tlittle\n"
    );
}

#[test]
fn a_reload_keeps_a_program_whose_ports_change_and_its_next_start_knows_them() {
    let lab = Lab::new();
    let script =
        r#"echo "$DEVSGW_TABLE" | tr '\t' ' '; until rm go 2>/dev/null; do sleep .02; done"#;
    let link = format!(
        "program: [sh, it.sh], restart: always, envelope: network-msg, udp: {{ listen: {} }}",
        free_address()
    );
    let file = |ty| console(&link, &format!("x: {{ id: 7, type: {ty} }}"), "");
    let gateway = lab.write("it.sh", script).gateway("g.yaml", &file("i32"));
    gateway.wait_log("output x 7 i32 little");
    lab.write("g.yaml", format!("version: 1\n{}", file("f32")));
    gateway.signal(nix::sys::signal::Signal::SIGHUP);
    gateway.wait_log("reloaded");
    lab.write("go", "");
    gateway.wait_log("output x 7 f32 little");
    assert!(gateway.log().contains("its program exited with status 0"));
}

#[test]
fn the_makefile_names_the_gateway_file_that_was_written() {
    let lab = Lab::new();
    lab.run(&["init", "c", "-o", "robot.yaml"]).ok();
    let makefile = std::fs::read_to_string(lab.path("Makefile")).unwrap();
    assert!(makefile.contains("ports.h: robot.yaml") && !makefile.contains("gateway.yaml"));
}
