//! Streams and files that block the gateway.

use super::*;

/// A pipe that nobody reads.
pub struct Pipe {
    reader: PipeReader,
    writer: PipeWriter,
}

impl Pipe {
    pub fn empty() -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        Self { reader, writer }
    }

    pub fn full() -> Self {
        let pipe = Self::empty();
        pipe.fill();
        pipe
    }

    fn fill(&self) {
        // Opened anew, so that the gateway's end still blocks.
        let mut end = open_to_write(format!("/proc/self/fd/{}", self.writer.as_raw_fd())).unwrap();
        while end.write(b"\n").is_ok() {}
    }

    pub fn end(&self) -> PipeWriter {
        self.writer.try_clone().unwrap()
    }
}

/// Fails for a FIFO that nobody reads, where a plain `open` would wait.
fn open_to_write(path: impl AsRef<Path>) -> std::io::Result<File> {
    OpenOptions::new().write(true).custom_flags(libc::O_NONBLOCK).open(path)
}

#[test]
fn standard_error_blocked_from_the_start_holds_up_no_stop() {
    let (mut track, stderr) = (Track::new(), Pipe::full());
    let gateway = track.lab.adopt(track.lab.command(RUN).stderr(stderr.end()));
    track.drive(300);
    gateway.stop().ok();
    track.wait_stopped();

    let status = |args| track.lab.adopt(track.lab.command(args).stderr(stderr.end())).wait().status;
    assert_eq!(status(&["run", "g.yaml", "--for", "10ms"]), 0);
    assert_eq!(status(&["run", "missing.yaml"]), 2);
    assert_eq!(status(&["replay", "missing.mcap", "g.yaml", "-c", "pilot"]), 2);
}

#[test]
fn standard_error_blocked_during_a_reload_holds_up_neither_it_nor_the_stop() {
    let (mut track, stderr) = (Track::new(), Pipe::empty());
    let gateway = track.lab.adopt(track.lab.command(RUN).stderr(stderr.end()));
    track.drive(300);
    stderr.fill();
    track.lab.write("g.yaml", track.file("spare", ""));
    gateway.signal(Signal::SIGHUP);
    track.drive_by("spare", 200);
    gateway.stop().ok();
    track.wait_stopped();
}

#[test]
fn standard_error_that_is_read_again_gets_every_line_in_order() {
    let (mut track, Pipe { reader, writer }) = (Track::new(), Pipe::full());
    // The time limit ends the reading if a line never comes.
    let words = [DEVSGW, "run", "g.yaml", "--for", "30s"];
    let gateway = track.lab.adopt(track.command(&words).stderr(writer));
    track.drive(300);
    let mut lines = BufReader::new(reader).lines().map(Result::unwrap);
    let mut expect = |part| assert!(lines.any(|line| line.contains(part)), "no `{part}`");
    expect("warning");
    expect("robot is up");
    gateway.signal(Signal::SIGUSR1);
    expect("robot.speed  ");
    expect("error: stopped by SIGUSR1");
}

#[test]
fn a_model_that_panics_while_standard_error_is_blocked_still_goes_down() {
    let (mut track, stderr) = (Track::in_lab(Lab::example("faulty-models")), Pipe::full());
    let file = track.file("speed", "fragile: { model: Fragile, stuck_after: 1h }");
    let file = file.replace("spare: i16x2", "ask: i32").replace("]", ", pilot.ask -> fragile.in]");
    let gateway =
        track.lab.adopt(track.lab.write("g.yaml", file).command(RUN).stderr(stderr.end()));
    track.drive(300);
    track.pilot.as_ref().unwrap().write_all(b"ask,13\n").unwrap();
    let socket = track.lab.path(&format!("run/{}.sock", gateway.child.id()));
    eventually(|| "the control socket".into(), || UnixStream::connect(&socket).ok());
    gateway.wait_up("fragile", false);
    gateway.stop();
    track.wait_stopped();
}

#[test]
fn the_demo_ends_though_both_its_streams_are_blocked() {
    let (lab, pipe) = (Lab::new(), Pipe::full());
    let mut command = lab.command(&["demo", "--no-ui", "--for", "300ms"]);
    lab.adopt(command.stdout(pipe.end()).stderr(pipe.end())).wait().ok();
}

/// Makes `g.yaml` a FIFO, so that loading it lasts as long as the test likes.
fn make_file_hang(lab: &Lab) {
    let _ = std::fs::remove_file(lab.path("g.yaml"));
    mkfifo(&lab.path("g.yaml"), Mode::S_IRWXU).unwrap();
}

/// Returns once the gateway reads the FIFO. Its load ends when this is dropped.
fn wait_loading(lab: &Lab) -> File {
    eventually(|| "the file to be read".into(), || open_to_write(lab.path("g.yaml")).ok())
}

#[test]
fn a_reload_that_hangs_holds_up_neither_the_routing_nor_the_stop() {
    let mut track = Track::new();
    let gateway = track.lab.start(RUN);
    make_file_hang(&track.lab);
    gateway.signal(Signal::SIGHUP);
    let _never_written = wait_loading(&track.lab);
    track.drive(300);
    gateway.stop().ok();
    track.wait_stopped();
}

#[test]
fn a_reload_that_is_asked_for_during_another_or_during_the_start_is_not_lost() {
    let mut track = Track::new();
    make_file_hang(&track.lab);
    let gateway = track.lab.spawn(RUN);
    let mut loading = wait_loading(&track.lab);
    for _ in ["the start", "a reload"] {
        make_file_hang(&track.lab);
        gateway.signal(Signal::SIGHUP);
        loading.write_all(track.file("speed", "").as_bytes()).unwrap();
        drop(loading);
        loading = wait_loading(&track.lab);
    }
    loading.write_all(track.file("spare", "").as_bytes()).unwrap();
    drop(loading);
    track.drive_by("spare", 200);
}

#[test]
fn a_start_that_hangs_holds_up_no_stop() {
    let lab = Lab::new();
    make_file_hang(&lab);
    let gateway = lab.spawn(RUN);
    let _never_written = wait_loading(&lab);
    gateway.stop().fails(0, &["stopped before it was ready"]);
    let timed = lab.run(&["run", "g.yaml", "--for", "10ms"]);
    timed.fails(1, &["--for ran out before the gateway was ready"]);
}
