//! What signals need beyond a safe crate: faults, dispositions, and stopping as Ctrl-Z does.

use std::io;
use std::mem::zeroed;
use std::os::fd::IntoRawFd;
use std::os::unix::net::UnixStream;
use std::ptr::{null, null_mut};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
use std::time::Duration;

use libc::{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP, SIGTSTP, c_int};
use nix::errno::Errno;

const FAULTS: [c_int; 7] = [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP];
/// Stands in the place of a signal's number when a thread has called `exit`.
pub const EXIT: u8 = 0;

/// The held thread may own a lock that the stop needs, so it cannot wait for ever.
const HOLD_MILLISECONDS: c_int = 5000;
const POLL_MILLISECONDS: c_int = 10;
/// How long a released thread gets to end the process in its own way.
const LAST_WORDS: Duration = Duration::from_secs(1);

static REPORTS: AtomicI32 = AtomicI32::new(-1);
/// For each of `FAULTS`. Two of them are Rust's, which tell of a stack overflow.
static FORMER_ACTIONS: OnceLock<[libc::sigaction; FAULTS.len()]> = OnceLock::new();
static IS_HELD: AtomicBool = AtomicBool::new(false);
static IS_RELEASED: AtomicBool = AtomicBool::new(false);

/// Puts `new` in place if there is one, and gives the action so far.
fn exchange(signal: c_int, new: Option<&libc::sigaction>) -> libc::sigaction {
    let mut former = action(libc::SIG_DFL);
    // SAFETY: both pointers are valid or null, and each handler is this file's or was there before.
    // The call fails only for a number that is no signal, and then changes nothing.
    unsafe { libc::sigaction(signal, new.map_or(null(), std::ptr::from_ref), &mut former) };
    former
}

fn action(handler: libc::sighandler_t) -> libc::sigaction {
    // SAFETY: a C struct of integers and optional pointers is valid when zeroed.
    let mut action: libc::sigaction = unsafe { zeroed() };
    action.sa_sigaction = handler;
    action
}

/// Whether the signal is neither ignored nor handled.
pub fn has_default_action(signal: c_int) -> bool {
    exchange(signal, None).sa_sigaction == libc::SIG_DFL
}

/// Makes the signal do nothing, also in the programs that this one starts.
pub fn ignore(signal: c_int) {
    exchange(signal, Some(&action(libc::SIG_IGN)));
}

/// From now on a thread that faults, aborts or calls `exit` is held until [`release_faults`].
///
/// The stream gets a byte each time: the signal's number, or [`EXIT`]. A fault's signal that
/// comes from `kill` is reported too, and holds nothing.
pub fn hold_faults() -> io::Result<UnixStream> {
    let (reader, writer) = UnixStream::pair()?;
    writer.set_nonblocking(true)?;
    // Never closed, since a handler may use it at any moment.
    REPORTS.store(writer.into_raw_fd(), SeqCst);
    IS_RELEASED.store(false, SeqCst);
    FORMER_ACTIONS.get_or_init(|| {
        // SAFETY: the function lasts as long as the process, and does not unwind.
        unsafe { libc::atexit(on_exit) };
        FAULTS.map(|signal| exchange(signal, None))
    });
    let mut handle = action(on_fault as *const () as libc::sighandler_t);
    // A stack that has overflowed has no room for a handler.
    handle.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
    for signal in FAULTS {
        exchange(signal, Some(&handle));
    }
    Ok(reader)
}

/// Lets a thread that is held end the process. Returns if there is none, or if it is too slow.
pub fn release_faults() {
    IS_RELEASED.store(true, SeqCst);
    if IS_HELD.load(SeqCst) {
        std::thread::sleep(LAST_WORDS);
    }
}

fn report(byte: u8) {
    let errno = Errno::last_raw();
    // SAFETY: the call reads one byte, and may be made in a handler.
    unsafe { libc::write(REPORTS.load(SeqCst), (&raw const byte).cast(), 1) };
    Errno::set_raw(errno);
}

fn report_and_hold(byte: u8) {
    if IS_RELEASED.load(SeqCst) {
        return;
    }
    IS_HELD.store(true, SeqCst);
    report(byte);
    for _ in (0..HOLD_MILLISECONDS / POLL_MILLISECONDS).take_while(|_| !IS_RELEASED.load(SeqCst)) {
        // SAFETY: with no descriptors the call only sleeps, and it may be made in a handler.
        unsafe { libc::poll(null_mut(), 0, POLL_MILLISECONDS) };
    }
}

extern "C" fn on_exit() {
    report_and_hold(EXIT);
}

extern "C" fn on_fault(signal: c_int, info: &libc::siginfo_t, _context: *mut libc::c_void) {
    if comes_from_kill(info) {
        return report(signal as u8);
    }
    report_and_hold(signal as u8);
    for (fault, former) in FAULTS.into_iter().zip(FORMER_ACTIONS.get().into_iter().flatten()) {
        exchange(fault, Some(former));
    }
    // Rust's message may block on standard error, and then the alarm ends the process.
    exchange(libc::SIGALRM, Some(&action(libc::SIG_DFL)));
    // SAFETY: neither call touches memory, and both may be made in a handler.
    unsafe {
        libc::alarm(2 * LAST_WORDS.as_secs() as libc::c_uint);
        // A bad access happens again on return, with the address that Rust's handler looks at.
        if !matches!(signal, SIGSEGV | SIGBUS) {
            libc::raise(signal);
        }
    }
}

#[cfg(target_os = "linux")]
fn comes_from_kill(info: &libc::siginfo_t) -> bool {
    matches!(info.si_code, libc::SI_USER | libc::SI_QUEUE)
}

#[cfg(not(target_os = "linux"))]
fn comes_from_kill(info: &libc::siginfo_t) -> bool {
    // SAFETY: outside Linux the sender is a plain field, which is 0 for a fault.
    let sender = unsafe { info.si_pid() };
    sender != 0 && sender != nix::unistd::getpid().as_raw()
}

/// Stops the process as SIGTSTP does by default, if that `is_still_wanted`, until it is continued.
///
/// Unlike SIGSTOP, this does nothing where no shell is left to continue the process.
pub fn stop_process(is_still_wanted: impl FnOnce() -> bool) {
    let mask = |how| {
        // SAFETY: the set is emptied before it is used, and outlives the calls.
        unsafe {
            let mut set = zeroed();
            libc::sigemptyset(&mut set);
            libc::sigaddset(&mut set, SIGTSTP);
            libc::pthread_sigmask(how, &set, null_mut());
        }
    };
    let former = exchange(SIGTSTP, Some(&action(libc::SIG_DFL)));
    // The signal is pending before the question is asked, so a SIGCONT after it cancels the stop.
    mask(libc::SIG_BLOCK);
    // SAFETY: the call touches no memory.
    unsafe { libc::raise(SIGTSTP) };
    if !is_still_wanted() {
        ignore(SIGTSTP);
    }
    mask(libc::SIG_UNBLOCK);
    exchange(SIGTSTP, Some(&former));
}
