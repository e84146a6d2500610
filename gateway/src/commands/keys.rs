//! `devsgw keys`: the certificates for mutual TLS between a file's nodes.

use std::fmt::Write;
use std::time::SystemTime;

use devsgw_adapters::{KeysError, write_keys};
use devsgw_engine::Registry;

use super::common::{Files, Outcome, bad_input, print, refuse};
use crate::file::has_extension;
use crate::recording::ensure_unclaimed;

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
    // A recording may lie among the keys, but not under a name that a key could take.
    let present = folder.read_dir().into_iter().flatten().flatten().map(|it| it.path());
    let mut replaceable = present.filter(|it| !has_extension(it, &["mcap"]));
    replaceable.try_for_each(|it| ensure_unclaimed(&it)).map_err(bad_input)?;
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
