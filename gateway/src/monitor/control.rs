//! The gateway's side of the control socket.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::time::timeout;

use super::protocol::{Identity, Reply, Request};
use super::sockets;

use crate::plan::{InputId, Pattern, Reason};
use crate::router::Arrival;
use crate::runtime::{Gateway, Live};
use crate::yaml::did_you_mean;

const MAX_REQUEST: u64 = 1 << 20;
const TAP_TURN: Duration = Duration::from_millis(20);

/// Removes the socket when it is dropped.
pub struct ControlSocket(PathBuf);

impl Drop for ControlSocket {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

/// Must be called within a Tokio runtime.
pub fn serve(live: &Arc<Live>, files: String) -> anyhow::Result<ControlSocket> {
    let socket = ControlSocket(sockets::folder()?.join(format!("{}.sock", std::process::id())));
    let _ = std::fs::remove_file(&socket.0);
    let (listener, live) = (UnixListener::bind(&socket.0)?, live.clone());
    std::fs::set_permissions(&socket.0, Permissions::from_mode(0o600))?;
    tokio::spawn(async move {
        loop {
            match listener.accept().await {
                Ok((stream, _)) => {
                    drop(tokio::spawn(converse(stream, live.clone(), files.clone())))
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(200)).await,
            }
        }
    });
    Ok(socket)
}

async fn reply(
    stream: &mut UnixStream,
    replies: impl IntoIterator<Item = Reply>,
) -> io::Result<()> {
    let mut lines = Vec::new();
    for reply in replies {
        serde_json::to_writer(&mut lines, &reply)?;
        lines.push(b'\n');
    }
    stream.write_all(&lines).await
}

async fn converse(mut stream: UnixStream, live: Arc<Live>, files: String) -> io::Result<()> {
    if stream.peer_cred()?.uid() != nix::unistd::geteuid().as_raw() {
        return Ok(());
    }
    let mut line = String::new();
    BufReader::new((&mut stream).take(MAX_REQUEST)).read_line(&mut line).await?;
    let broke = || Reply::Failed("the gateway broke".into());
    let answer = match serde_json::from_str(&line) {
        Ok(Request::Identify) => {
            let components = live.plan().components.iter().map(|it| it.name.clone()).collect();
            Reply::Identity(Identity { pid: std::process::id(), files, components })
        }
        Ok(Request::Status) => Reply::Status(live.status()),
        Ok(Request::Hold) => match tokio::task::spawn_blocking(move || live.hold()).await? {
            Some(undelivered) if undelivered.is_empty() => Reply::Note(format!("{files}: held")),
            Some(undelivered) => {
                Reply::Failed(format!("{files} is held, but {}", undelivered.join("; ")))
            }
            None => broke(),
        },
        Ok(Request::Release) => match live.release() {
            Some(true) => Reply::Note(format!("{files}: released")),
            Some(false) => Reply::Refused(format!("{files} is not held")),
            None => broke(),
        },
        Ok(Request::Send { port, value }) => {
            live.with(|gateway| send(gateway, &port, &value)).unwrap_or_else(broke)
        }
        Ok(Request::Tap { pattern, frames, json }) => {
            return tap(stream, &live, pattern.as_deref(), frames, json).await;
        }
        Err(_) => Reply::Refused(
            "the running gateway does not know this request: is it another version?".into(),
        ),
    };
    reply(&mut stream, [answer]).await
}

/// To an input, the value is delivered. To an output, it is routed as if the component had sent it.
fn send(gateway: &mut Gateway, name: &str, text: &str) -> Reply {
    let plan = gateway.plan.clone();
    let owner = name.split('.').next().unwrap_or_default();
    let owner = plan.components.iter().find(|it| it.name.eq_ignore_ascii_case(owner));
    // An output of it would reach only the inputs of this node.
    if let Some(owner) = owner.filter(|it| it.elsewhere.is_some() || it.is_node)
        && let Some(node) = owner.node
    {
        let (owner, node) = (&owner.name, &plan.network.nodes[node].name);
        return Reply::Refused(format!("`{owner}` runs on the node `{node}`: send it there"));
    }
    let names: Vec<_> = plan.ports().map(ToString::to_string).collect();
    let exact = names.iter().position(|known| known == name);
    let found = exact.or_else(|| names.iter().position(|known| known.eq_ignore_ascii_case(name)));
    let Some((index, port)) = found.and_then(|index| Some((index, plan.ports().nth(index)?)))
    else {
        return Reply::Refused(format!(
            "there is no port `{name}`; {}",
            did_you_mean(name, names.iter().map(|it| &**it))
        ));
    };
    let value = match port.parse(text) {
        Ok(value) => value,
        Err(cause) if port.names.is_empty() => return Reply::Refused(format!("{port}: {cause}")),
        Err(cause) => {
            return Reply::Refused(format!(
                "{port}: {cause}; {}",
                did_you_mean(text, port.names.iter().map(|it| &*it.0))
            ));
        }
    };
    let shown = port.show(&value);
    if let Some(output) = index.checked_sub(plan.inputs.len()) {
        gateway.router.route(
            output.into(),
            &value,
            Arrival { is_operators: true, ..Arrival::default() },
        );
        gateway.router.end_bag();
        return Reply::Note(format!("{port} -> {shown}"));
    }
    let index = InputId::from(index);
    let before: Vec<_> = gateway.router.counters.inputs[index].drops().collect();
    gateway.router.inject(index, value);
    gateway.dispatch();
    match gateway.router.counters.inputs[index]
        .drops()
        .find(|drop| !before.contains(drop) && drop.0 != Reason::Merged)
    {
        Some((reason, _)) => {
            let refusal =
                gateway.router.counters.recent_refusals.back().filter(|_| reason.is_fault());
            let cure = if reason == Reason::Held {
                "; `devsgw release` ends the emergency stop"
            } else {
                ""
            };
            let plain = || format!("{port}: dropped ({}){cure}", reason.name());
            Reply::Failed(refusal.map_or_else(plain, |(_, refusal)| refusal.describe(0)))
        }
        None => Reply::Note(format!("{port} <- {shown}")),
    }
}

async fn tap(
    mut stream: UnixStream,
    live: &Live,
    written: Option<&str>,
    frames: bool,
    json: bool,
) -> io::Result<()> {
    let (pattern, plan) = (Pattern::new(written), live.plan());
    let ports = plan.ports();
    let chosen: Vec<_> =
        ports.clone().filter(|port| pattern.matches(&port.component, Some(&port.name))).collect();
    if chosen.is_empty() {
        let (written, names) =
            (written.unwrap_or_default(), ports.map(ToString::to_string).collect::<Vec<_>>());
        let help = did_you_mean(
            written,
            plan.components.iter().map(|it| &*it.name).chain(names.iter().map(|it| &**it)),
        );
        return reply(
            &mut stream,
            [Reply::Refused(format!("no port matches `{written}`; {help}"))],
        )
        .await;
    }
    let Some(mut watcher) = live.with(|gateway| gateway.router.counters.feed.watch(frames)) else {
        return Ok(());
    };
    reply(&mut stream, [Reply::Note(format!("watching {} ports", chosen.len()))]).await?;
    // The client says nothing more, so anything but silence means that it has gone.
    while timeout(TAP_TURN, stream.read_u8()).await.is_err() {
        let (mut samples, lost) = watcher.take();
        samples.retain(|sample| match sample.place() {
            (component, None) if chosen.iter().any(|port| port.component == component) => true,
            (component, port) => pattern.matches(component, port),
        });
        for samples in samples.chunks(256) {
            let lines = samples
                .iter()
                .map(|it| Reply::Line(if json { it.json() } else { it.text(frames) }));
            reply(&mut stream, lines).await?;
        }
        reply(
            &mut stream,
            (lost > 0)
                .then(|| Reply::Note(format!("{lost} samples were lost: this tap was too slow"))),
        )
        .await?;
    }
    Ok(())
}
