//! Where running gateways are found: one socket each, in a folder that only their user can enter.

use std::fs::DirBuilder;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail};

use super::protocol::{Identity, Reply, Request};

const PATIENCE: Duration = Duration::from_secs(3);
const NONE_RUNNING: &str = "no gateway of this user is running";

pub fn folder() -> anyhow::Result<PathBuf> {
    let user = nix::unistd::geteuid().as_raw();
    let variable = |name| std::env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
    let folder = variable("DEVSGW_RUNTIME_DIR")
        .or_else(|| Some(variable("XDG_RUNTIME_DIR")?.join("devsgw")));
    let folder = folder.unwrap_or_else(|| std::env::temp_dir().join(format!("devsgw-{user}")));
    let made = DirBuilder::new().recursive(true).mode(0o700).create(&folder);
    let found = made
        .and_then(|()| folder.symlink_metadata())
        .with_context(|| format!("cannot make {}", folder.display()))?;
    if !found.is_dir() || found.uid() != user || found.mode() & 0o022 != 0 {
        bail!(
            "others can write to {}: set DEVSGW_RUNTIME_DIR to a folder of your own",
            folder.display()
        );
    }
    Ok(folder)
}

fn sockets() -> anyhow::Result<Vec<PathBuf>> {
    let paths = std::fs::read_dir(folder()?)?.flatten().map(|entry| entry.path());
    let mut sockets: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|it| it == "sock")).collect();
    sockets.sort();
    Ok(sockets)
}

/// Asks every gateway of this user at once, so that a frozen one delays no other.
pub fn ask_all(request: &Request) -> anyhow::Result<Vec<Reply>> {
    let ask_one = |socket: &PathBuf| match ask(socket, request, Some(PATIENCE))
        .map(|mut it| it.next())
    {
        Ok(Some(Ok(reply))) => Some(reply),
        // It was killed, or has just ended.
        Err(error)
            if matches!(
                error.kind(),
                io::ErrorKind::ConnectionRefused | io::ErrorKind::NotFound
            ) =>
        {
            None
        }
        _ => {
            let pid = socket.file_stem().unwrap_or_default().display();
            Some(Reply::Failed(format!("the gateway with the process id {pid} does not answer")))
        }
    };
    let sockets = sockets()?;
    let replies: Vec<_> = std::thread::scope(|scope| {
        let asking: Vec<_> = sockets.iter().map(|socket| scope.spawn(|| ask_one(socket))).collect();
        asking.into_iter().filter_map(|thread| thread.join().ok()?).collect()
    });
    if replies.is_empty() {
        bail!(NONE_RUNNING);
    }
    Ok(replies)
}

/// A gateway that answers.
pub struct Running {
    pub identity: Identity,
    socket: PathBuf,
}

fn ask(
    socket: &Path,
    request: &Request,
    patience: Option<Duration>,
) -> io::Result<impl Iterator<Item = io::Result<Reply>> + use<>> {
    let mut stream = UnixStream::connect(socket)?;
    stream.set_read_timeout(patience)?;
    writeln!(stream, "{}", serde_json::to_string(request)?)?;
    Ok(BufReader::new(stream).lines().map(|line| Ok(serde_json::from_str(&line?)?)))
}

impl Running {
    /// The one that `choice` names by its process id or a part of its file's name, or the only one.
    pub fn find(choice: Option<&str>) -> anyhow::Result<Self> {
        let mut all: Vec<_> = sockets()?.into_iter().filter_map(Self::at).collect();
        all.sort_by_key(|it| it.identity.pid);
        let line = |it: &Self| {
            format!(
                "\n  {:>7}  {}  ({})",
                it.identity.pid,
                it.identity.files,
                it.identity.components.join(", ")
            )
        };
        let list: String = all.iter().map(line).collect();
        if let Some(choice) = choice {
            let by_pid = all.iter().any(|it| it.identity.pid.to_string() == choice);
            all.retain(|it| {
                if by_pid {
                    it.identity.pid.to_string() == choice
                } else {
                    it.identity.files.contains(choice)
                }
            });
        }
        match (all.pop(), all.is_empty()) {
            (Some(only), true) => Ok(only),
            (None, _) if list.is_empty() => bail!(NONE_RUNNING),
            (None, _) => bail!("no running gateway matches; there are:{list}"),
            _ => bail!(
                "several gateways are running; choose one with --gateway PID or a part of its file's name:{list}"
            ),
        }
    }

    fn at(socket: PathBuf) -> Option<Self> {
        match ask(&socket, &Request::Identify, Some(PATIENCE)).map(|mut replies| replies.next()) {
            Ok(Some(Ok(Reply::Identity(identity)))) => Some(Self { identity, socket }),
            // A gateway that was killed leaves its socket behind.
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                std::fs::remove_file(socket).ok().and(None)
            }
            _ => None,
        }
    }

    pub fn ask(
        &self,
        request: &Request,
    ) -> io::Result<impl Iterator<Item = io::Result<Reply>> + use<>> {
        ask(
            &self.socket,
            request,
            (!matches!(request, Request::Tap { .. })).then_some(Duration::from_secs(5)),
        )
    }
}
