//! `devsgw keys`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::harness::*;

const TWO_NODES: &str = "lab: { address: 127.0.0.1:7400 }, desk: { address: 127.0.0.2:7400 }";

fn write_system(lab: &Lab, nodes: &str, network: &str) {
    let components = "components: { robot: { node: lab, device: epuck, simulated: {} } }";
    lab.write(
        "site/system.yaml",
        format!("version: 1\nnodes: {{ {nodes} }}\n{network}\n{components}\n"),
    );
}

fn keys(lab: &Lab, nodes: &str) -> Ended {
    write_system(lab, nodes, "network: { tls: keys }");
    lab.run(&["keys", "site/system.yaml"])
}

#[track_caller]
fn assert_says(output: &str, lines: &[&str]) {
    lines.iter().for_each(|line| assert!(output.contains(line), "no `{line}` in:\n{output}"));
}

#[test]
fn keys_are_written_beside_the_file_and_for_the_owner_only() {
    let lab = Lab::new();
    write_system(&lab, TWO_NODES, "network: { tls: keys }");
    lab.run(&["check", "site/system.yaml"]).ok();
    let output = keys(&lab, TWO_NODES).ok();
    let mode = |name: &str| fs::metadata(lab.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!(mode("site/keys"), 0o700);
    for name in ["authority", "lab", "desk"] {
        assert_eq!(mode(&format!("site/keys/{name}.key")), 0o600);
        assert_says(&output, &[&format!("{name}.pem: written"), &format!("{name}.key: written")]);
    }
    assert_says(&fs::read_to_string(lab.path("site/keys/.gitignore")).unwrap(), &["*.key\n"]);
    assert_eq!(fs::read_dir(lab.path("site/keys")).unwrap().count(), 7);
}

#[test]
fn a_second_run_keeps_adds_and_renews() {
    let lab = Lab::new();
    keys(&lab, TWO_NODES).ok();
    let read = |name: &str| fs::read(lab.path("site/keys").join(name)).unwrap();
    let kept = || ["authority.pem", "authority.key", "lab.pem", "lab.key"].map(read);
    let (before, desk) = (kept(), read("desk.pem"));
    let nodes = TWO_NODES.replace("127.0.0.2", "127.0.0.3") + ", pi: { address: pi.test:7400 }";
    let renewed = "desk.pem: renewed, because desk.pem is not for the address 127.0.0.3";
    assert_says(&keys(&lab, &nodes).ok(), &["lab.pem: kept", "pi.pem: written", renewed]);
    assert!(kept() == before && read("desk.pem") != desk);
    let third = keys(&lab, &nodes).ok();
    assert_eq!(third.lines().filter(|line| line.ends_with(": kept")).count(), 9, "{third}");
}

#[test]
fn without_the_authoritys_key_nothing_is_signed_and_the_authority_stays() {
    let lab = Lab::new();
    keys(&lab, TWO_NODES).ok();
    fs::remove_file(lab.path("site/keys/authority.key")).unwrap();
    let authority = fs::read(lab.path("site/keys/authority.pem")).unwrap();
    keys(&lab, &format!("{TWO_NODES}, pi: {{ address: pi.test:7400 }}"))
        .fails(1, &["authority.key is missing", "where the keys were made"]);
    assert_eq!(fs::read(lab.path("site/keys/authority.pem")).unwrap(), authority);
    assert!(!lab.path("site/keys/pi.key").exists());
}

#[test]
fn a_file_that_can_have_no_keys_is_refused_with_the_cure() {
    let lab = Lab::new();
    lab.write("one.yaml", "version: 1\ncomponents: { robot: { device: epuck, simulated: {} } }\n");
    lab.run(&["keys", "one.yaml"]).fails(2, &["add `nodes`"]);
    write_system(&lab, TWO_NODES, "");
    lab.run(&["keys", "site/system.yaml"]).fails(2, &["add `network: { tls: keys }`"]);
    keys(&lab, &TWO_NODES.replace("desk", "authority")).fails(2, &["`authority`", "rename it"]);
    keys(&lab, &TWO_NODES.replace("127.0.0.2:7400", "'[::1]:7400'")).fails(2, &["a host name"]);
    assert!(!lab.path("site/keys").exists());
}
