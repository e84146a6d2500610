//! The sockets and ptys that hosts reach the simulated robots by. The arena never waits for them.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Sender, SyncSender, channel};

use anyhow::{Context, anyhow};

/// How many bytes may wait for a host beyond what the system holds. A picture is less.
const MAX_UNREAD: usize = 64 << 10;

/// What a host does.
pub enum News {
    Connected(Host),
    Sent(Vec<u8>),
    Gone,
}

/// Tells the arena of the hosts of one robot.
pub struct Reporter {
    pub robot: usize,
    pub news: SyncSender<(usize, News)>,
}

impl Reporter {
    fn tell(&self, news: News) {
        let _ = self.news.send((self.robot, news));
    }

    fn listen_to(&self, mut host: impl Read) {
        let mut buffer = [0; 512];
        while let Ok(len @ 1..) = host.read(&mut buffer) {
            self.tell(News::Sent(buffer[..len].to_vec()));
        }
        self.tell(News::Gone);
    }
}

/// The way to a host, which a thread of its own writes to.
pub struct Host {
    replies: Sender<Vec<u8>>,
    unread: Arc<AtomicUsize>,
}

impl Host {
    fn new(mut stream: impl Write + Send + 'static) -> Self {
        let ((replies, waiting), unread) = (channel::<Vec<u8>>(), Arc::new(AtomicUsize::new(0)));
        let host = Self { replies, unread: unread.clone() };
        std::thread::spawn(move || {
            for reply in waiting {
                // The reader tells of a host that has gone.
                let _ = stream.write_all(&reply);
                unread.fetch_sub(reply.len(), Relaxed);
            }
        });
        host
    }

    /// False if the reply is dropped, because the host has left too much unread.
    pub fn send(&self, reply: Vec<u8>) -> bool {
        if self.unread.load(Relaxed) >= MAX_UNREAD {
            return false;
        }
        self.unread.fetch_add(reply.len(), Relaxed);
        self.replies.send(reply).is_ok()
    }
}

/// Where a robot is served. A pty's link is removed with it.
pub struct Door {
    /// The link, as a gateway file has it.
    pub line: String,
    symlink: Option<PathBuf>,
}

impl Drop for Door {
    fn drop(&mut self) {
        self.symlink.iter().for_each(|link| drop(std::fs::remove_file(link)));
    }
}

/// One client at a time, like the robot. Also gives the address that it has got.
pub fn serve_tcp(address: &str, reporter: Reporter) -> anyhow::Result<(Door, SocketAddr)> {
    let listener = TcpListener::bind(address)
        .map_err(|error| anyhow!("cannot listen on {address}: {}", error.kind()))?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || {
        for host in listener.incoming().flatten() {
            if let Ok(writer) = host.set_nodelay(true).and_then(|()| host.try_clone()) {
                reporter.tell(News::Connected(Host::new(writer)));
                reporter.listen_to(&host);
            }
            let _ = host.shutdown(Shutdown::Both);
        }
    });
    Ok((Door { line: format!("tcp: {{ connect: \"{address}\" }}"), symlink: None }, address))
}

#[cfg(unix)]
pub fn serve_pty(link: Option<&Path>, reporter: Reporter) -> anyhow::Result<Door> {
    use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};
    let pty = nix::pty::openpty(None, None).context("cannot make a pty")?;
    // An echoing terminal would feed the robot its own replies as commands.
    let mut settings = tcgetattr(&pty.slave)?;
    cfmakeraw(&mut settings);
    tcsetattr(&pty.slave, SetArg::TCSANOW, &settings)?;
    let path = nix::unistd::ttyname(&pty.slave)?;
    let master = std::fs::File::from(pty.master);
    let host = Host::new(master.try_clone()?);
    if let Some(link) = link {
        if link.read_link().is_ok_and(|target| target.starts_with("/dev")) {
            std::fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(&path, link)
            .with_context(|| format!("cannot make the link {}", link.display()))?;
    }
    std::thread::spawn(move || {
        // While this end stays open, hosts can come and go without ending the pty.
        let _slave = pty.slave;
        reporter.tell(News::Connected(host));
        reporter.listen_to(master);
    });
    let line = format!("serial: {{ path: {:?} }}", link.unwrap_or(&path));
    Ok(Door { line, symlink: link.map(Path::to_owned) })
}

#[cfg(not(unix))]
pub fn serve_pty(_link: Option<&Path>, _reporter: Reporter) -> anyhow::Result<Door> {
    None.context("this system has no ptys: use --tcp")
}
