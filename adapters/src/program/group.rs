//! A program with all of its children, none of which outlives the gateway.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::system::children;

/// From SIGTERM to SIGKILL, here and in the watcher.
const GRACE: Duration = Duration::from_secs(1);
const GLANCE: Duration = Duration::from_millis(5);

/// Reads the group's id, and ends the group when the pipe closes, as it does however the gateway
/// dies. `PR_SET_PDEATHSIG` would reach no grandchild, and only Linux has it.
const WATCHER: &str = r#"trap '' HUP INT QUIT TERM
read -r group || exit
read -r nothing
kill -s TERM -- "-$group" || exit
sleep "$1"
kill -s KILL -- "-$group""#;

/// A process group, which a terminal's Ctrl-C does not reach. Dropping it ends all that are in it.
pub(super) struct Group {
    id: Pid,
    _watcher: Watcher,
}

struct Watcher(Child);

impl Watcher {
    fn spawn() -> io::Result<Self> {
        let mut command = Command::new("/bin/sh");
        command.args(["-c", WATCHER, "devsgw-watcher", &GRACE.as_secs().to_string()]);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        children::start_afresh(command.current_dir("/").process_group(0));
        let spawned = command.spawn().map(Self);
        spawned.map_err(|error| io::Error::other(format!("its watcher needs /bin/sh: {error}")))
    }
}

impl Drop for Watcher {
    /// Killed before its pipe closes, since the group's id may soon be somebody else's.
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Group {
    /// The caller must wait for the child, which counts as a member until then.
    pub(super) fn spawn(mut command: Command) -> io::Result<(Self, Child)> {
        let watcher = Watcher::spawn()?;
        let pipe = watcher.0.stdin.as_ref().ok_or(io::ErrorKind::BrokenPipe)?;
        // The child itself tells the watcher, so there is no moment at which it runs unwatched.
        children::announce_id(command.process_group(0), pipe)?;
        children::start_afresh(&mut command);
        let child = command.spawn()?;
        Ok((Self { id: Pid::from_raw(child.id().cast_signed()), _watcher: watcher }, child))
    }

    /// Gives whether anyone is left in it.
    fn signal(&self, signal: impl Into<Option<Signal>>) -> bool {
        killpg(self.id, signal).is_ok()
    }

    fn empties_within(&self, time: Duration) -> bool {
        let deadline = Instant::now() + time;
        while self.signal(None) {
            if Instant::now() >= deadline {
                return false;
            }
            std::thread::sleep(GLANCE);
        }
        true
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        // One that is stopped sees SIGTERM only once it is continued.
        let has_members = self.signal(Signal::SIGTERM) && self.signal(Signal::SIGCONT);
        if has_members && !self.empties_within(GRACE) {
            self.signal(Signal::SIGKILL);
            // Its ports are free for the next start only once it is gone.
            self.empties_within(GRACE / 4);
        }
    }
}
