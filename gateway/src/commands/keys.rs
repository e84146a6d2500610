//! `devsgw keys`: the certificates for mutual TLS between a file's nodes.

use std::fmt::Write;
use std::time::SystemTime;

use devsgw_adapters::{KeysError, write_keys};
use devsgw_engine::Registry;

use super::common::{Files, Outcome, bad_input, print, refuse};

pub fn execute(files: &Files, registry: &Registry) -> Outcome {
    let plan = files.load(registry)?;
    let nodes: Vec<_> =
        plan.network.nodes.iter().map(|node| (node.name.clone(), node.address.clone())).collect();
    if nodes.is_empty() {
        refuse!(
            "{} has no nodes to make keys for: add `nodes`, and `network: {{ tls: keys }}`",
            files.title()
        );
    }
    let Some(folder) = &plan.network.tls else {
        refuse!("{} names no folder for the keys: add `network: {{ tls: keys }}`", files.title());
    };
    let mut done = String::new();
    let outcome = write_keys(folder, &nodes, SystemTime::now(), &mut |file, action| {
        let _ = writeln!(done, "{}: {action}", file.display());
    });
    // What was done before a failure is told too, and a closed pipe hides no failure.
    let printed = print(done);
    match outcome {
        Ok(()) => printed,
        Err(error @ KeysError::Refused(_)) => Err(bad_input(error)),
        Err(error) => Err(error.into()),
    }
}
