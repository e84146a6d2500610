//! What a child process does between `fork` and `exec`, where it must neither allocate nor lock.

use std::io::{self, Cursor, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::Command;

use libc::{SIG_DFL, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU};

/// Keeps the gateway's ignored signals and its real-time priority from the child.
pub(crate) fn start_afresh(command: &mut Command) {
    let reset = || {
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU] {
            // SAFETY: the default action runs none of this program's code.
            unsafe { libc::signal(signal, SIG_DFL) };
        }
        #[cfg(target_os = "linux")]
        leave_real_time();
        Ok(())
    };
    // SAFETY: the closure makes only system calls.
    unsafe { command.pre_exec(reset) };
}

/// By raw system calls, since musl's wrappers of these do nothing.
#[cfg(target_os = "linux")]
fn leave_real_time() {
    let priority: libc::c_int = 0;
    // SAFETY: the kernel only reads its `sched_param`, which is one integer.
    unsafe {
        let policy = libc::syscall(libc::SYS_sched_getscheduler, 0) as libc::c_int;
        if matches!(policy, libc::SCHED_FIFO | libc::SCHED_RR) {
            libc::syscall(libc::SYS_sched_setscheduler, 0, libc::SCHED_OTHER, &raw const priority);
        }
    }
}

/// Makes the child write its process id to `pipe`, as a line, before its program runs.
pub(crate) fn announce_id(command: &mut Command, pipe: &impl AsFd) -> io::Result<()> {
    let pipe = pipe.as_fd().try_clone_to_owned()?;
    let announce = move || {
        let mut line = Cursor::new([0; 16]);
        writeln!(line, "{}", std::process::id())?;
        nix::unistd::write(&pipe, &line.get_ref()[..line.position() as usize])?;
        Ok(())
    };
    // SAFETY: the closure formats a number on the stack, and makes two system calls.
    unsafe { command.pre_exec(announce) };
    Ok(())
}
