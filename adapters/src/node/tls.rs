//! Nodes that speak Zenoh over mutual TLS.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::certificates::{BadFile, Credentials, Flaw, check_node, date};
use super::refusals::Inquiry;
use super::{NodeSettings, session};
use crate::context::Context;
use crate::link::{OpenError, Opened};

pub(super) fn open(
    settings: &NodeSettings,
    folder: &Path,
    context: &Arc<Context>,
) -> Result<Opened, OpenError> {
    for (name, address) in &settings.nodes {
        check_node(name, address).map_err(OpenError::Other)?;
    }
    let ((name, address), now) = (&settings.nodes[settings.own], SystemTime::now());
    let credentials =
        Credentials::read(folder, name, address, now).map_err(|bad| with_cure(&bad, now))?;
    let inquiry = Inquiry::new(settings, &credentials)?;
    let options = endpoint_options(&credentials);
    let zenoh = session::zenoh_settings(settings, |address| format!("tls/{address}#{options}"));
    let (Opened { link, start }, observer) =
        zenoh.open_to_one_peer(session::LONGEST_PUT, context)?;
    let context = context.clone();
    let start = Box::new(move || {
        start();
        context.clone().spawn_thread("tls-inquiry", move || inquiry.run(&observer, &context));
    });
    Ok(Opened { link, start })
}

fn with_cure(bad: &BadFile, now: SystemTime) -> OpenError {
    const CURE: &str = "run `devsgw keys FILE`";
    OpenError::Other(match bad.flaw {
        Flaw::NotYetValid(_) => format!(
            "{bad}, and this machine's clock says {}: set the clock, or if it is right, {CURE}",
            date(&now.into())
        ),
        Flaw::Unreadable(_) => format!("{bad}: let this user read it, or {CURE} as this user"),
        _ => format!("{bad}: {CURE}"),
    })
}

/// The files' contents, since Zenoh would cut a path at a `;`, and read the file anew, unchecked,
/// for each connection.
fn endpoint_options(credentials: &Credentials) -> String {
    let Credentials { authority, certificate, key, .. } = credentials;
    let [authority, certificate, key] =
        [&authority.text, &certificate.text, &key.text].map(|text| BASE64_STANDARD.encode(text));
    let [listen, connect] = ["listen", "connect"].map(|side| {
        format!("{side}_certificate_base64={certificate};{side}_private_key_base64={key}")
    });
    format!("enable_mtls=true;root_ca_certificate_base64={authority};{listen};{connect}")
}
