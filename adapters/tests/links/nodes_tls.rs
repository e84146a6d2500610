//! Nodes that speak Zenoh over mutual TLS.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use devsgw_adapters::write_keys;
use serde_json::json;
use tempfile::TempDir;
use zenoh::Wait;

use crate::nodes::*;
use crate::probe::*;

/// The same nodes, with keys that are made at `time` in `folder`.
fn secured(network: &Network, folder: PathBuf, time: SystemTime) -> Network {
    write_keys(&folder, &network.nodes, time, &mut |_, _| {}).unwrap();
    Network { tls: Some(folder), ..network.clone() }
}

/// Two nodes, twice, under two authorities, in the folders `ours` and `theirs`.
fn ours_and_theirs(root: &TempDir) -> [Network; 2] {
    let network = Network::new(&["a", "b"], false);
    ["ours", "theirs"].map(|name| secured(&network, root.path().join(name), SystemTime::now()))
}

#[test]
fn any_folder_and_any_name_will_do() {
    let (root, a, b) = (TempDir::new().unwrap(), "a #1; 'é'", "b.c=d");
    let mut network = Network::new(&[a, b], false);
    network.nodes[0].1 = format!("localhost:{}", network.nodes[0].1.port).parse().unwrap();
    let network = secured(&network, root.path().join("my 'keys'; #1=a"), SystemTime::now());
    converse(&mut network.start(b, a), &mut network.start(a, b), "secret");
}

#[test]
fn each_bad_file_is_named_with_its_cure() {
    let root = TempDir::new().unwrap();
    let [ours, _] = ours_and_theirs(&root);
    let refused = |network: &Network, cause: &str| {
        let refusal = Probe::refusal(network.link("a", "b"));
        assert!(refusal.contains(cause) && refusal.contains("`devsgw keys FILE`"), "{refusal}");
    };
    let theirs = |name| Some(fs::read(root.path().join("theirs").join(name)).unwrap());
    for (name, content, cause) in [
        ("authority.pem", None, "authority.pem is missing"),
        ("a.pem", None, "a.pem is missing"),
        ("a.key", None, "a.key is missing"),
        ("a.key", Some(b"text".to_vec()), "a.key is damaged"),
        ("a.pem", theirs("a.pem"), "a.pem is not signed by authority.pem"),
        ("a.key", theirs("a.key"), "a.key does not belong to its certificate"),
    ] {
        let file = root.path().join("ours").join(name);
        let sound = fs::read(&file).unwrap();
        content.map_or_else(|| fs::remove_file(&file), |it| fs::write(&file, it)).unwrap();
        refused(&ours, cause);
        fs::write(&file, sound).unwrap();
    }
    let mut moved = ours.clone();
    moved.nodes[0].1 = "127.0.0.2:7400".parse().unwrap();
    refused(&moved, "a.pem is not for the address 127.0.0.2");
    let made = |folder, seconds| {
        secured(&ours, root.path().join(folder), UNIX_EPOCH + Duration::from_secs(seconds))
    };
    refused(&made("2001", 1_000_000_000), "authority.pem expired on 2021-09-04");
    refused(&made("2020", 1_580_000_000), "a.pem expired on 2025-01-24");
    refused(&made("2096", 4_000_000_000), "is not valid before 2096-10-01");
}

#[test]
fn what_has_expired_is_renewed() {
    let (root, network) = (TempDir::new().unwrap(), Network::new(&["a", "b"], false));
    secured(&network, root.path().into(), UNIX_EPOCH + Duration::from_secs(1_000_000_000));
    let network = secured(&network, root.path().into(), SystemTime::now());
    converse(&mut network.start("a", "b"), &mut network.start("b", "a"), "renewed");
}

#[test]
fn only_the_authoritys_certificates_get_a_session() {
    let root = TempDir::new().unwrap();
    let [ours, _] = ours_and_theirs(&root);
    let ab = ours.start("a", "b");
    // Each trusts the node. A client opens only once the node has let it in.
    let join = |protocol: &str, folder: Option<&str>| {
        let file = |name| folder.map(|folder| root.path().join(folder).join(name));
        let config = json!({
            "mode": "client",
            "connect": { "endpoints": [format!("{protocol}/{}", ours.nodes[0].1)] },
            "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
            "transport": { "link": { "tls": {
                "root_ca_certificate": root.path().join("ours/authority.pem"),
                "enable_mtls": folder.is_some(),
                "connect_certificate": file("b.pem"),
                "connect_private_key": file("b.key"),
            } } },
        });
        zenoh::open(zenoh::Config::from_json5(&config.to_string()).unwrap()).wait()
    };
    assert!(join("tcp", None).is_err());
    assert!(join("tls", None).is_err());
    assert!(join("tls", Some("theirs")).is_err());
    assert_eq!(ab.so_far(), []);
    let member = join("tls", Some("ours")).unwrap();
    member.put("devsgw-nodes/from-b/to-a", "let in").wait().unwrap();
    assert_eq!(ab.next(), heard("let in"));
}

#[test]
fn both_nodes_say_why_a_certificate_is_refused() {
    let root = TempDir::new().unwrap();
    let log = root.path().join("log");
    tracing_subscriber::fmt().with_writer(File::create(&log).unwrap()).init();
    let [ours, theirs] = ours_and_theirs(&root);
    let (ab, ba) = (ours.start("a", "b"), theirs.start("b", "a"));
    let times_said =
        |log: &Path, text: &str| fs::read_to_string(log).unwrap().matches(text).count();
    let lines = ours.nodes.iter().map(|(_, address)| {
        format!("the certificate of {address} is refused, as another authority signed it")
    });
    for line in lines {
        eventually(|| times_said(&log, &line) > 0);
        assert_eq!(times_said(&log, &line), 1);
    }
    assert_eq!((ab.so_far(), ba.so_far()), (vec![], vec![]));
    assert_eq!(times_said(&log, "_private_key_"), 0);
}
