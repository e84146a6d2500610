//! `devsgw epuck-sim`

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use clap::{Args, ValueEnum};
use devsgw_codecs::user_text::parse_duration;
use devsgw_devices::{Arena, ArenaSpec, Firmware, Pose, Protocol, RobotSpec};

use super::common::{Outcome, bad_input, print, refuse, show};
use super::signals::stop_flag;
use crate::file::load_arena;
use crate::runtime::logging::say;
use crate::yaml::Report;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Generation {
    Epuck1,
    Epuck2,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Speech {
    /// What Bluetooth and USB carry
    Sercom,
    /// The e-puck 2's WiFi stream
    Wifi,
}

#[derive(Args)]
pub struct EpuckSim {
    /// Serve on this TCP address
    #[arg(long, value_name = "ADDR")]
    tcp: Option<String>,
    /// Serve on a pty, which is the default; with a path, link to it from there
    #[arg(long, value_name = "PATH", conflicts_with = "tcp")]
    pty: Option<Option<PathBuf>>,
    /// By default `wifi` on TCP and `sercom` on a pty, as with a real robot
    #[arg(long, value_enum)]
    protocol: Option<Speech>,
    /// Which robot it is
    #[arg(long, value_enum, default_value = "epuck2")]
    firmware: Generation,
    /// A file that describes the arena; an empty square metre by default
    #[arg(long, value_name = "FILE")]
    arena: Option<PathBuf>,
    /// Where it starts: metres, metres and degrees
    #[arg(long, value_name = "X,Y,HEADING", value_delimiter = ',', allow_hyphen_values = true)]
    at: Vec<f64>,
    /// Seed its start and its sensors' noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Stop after this long
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration)]
    duration: Option<Duration>,
}

/// What the host does.
enum News {
    Connected(Box<dyn Write + Send>),
    Sent(Vec<u8>),
    Gone,
}

fn listen_to(mut host: impl Read, news: &SyncSender<News>) {
    let mut buffer = [0; 512];
    while let Ok(len @ 1..) = host.read(&mut buffer) {
        let _ = news.send(News::Sent(buffer[..len].to_vec()));
    }
    let _ = news.send(News::Gone);
}

/// One client at a time, like the robot. Gives the link's line for a gateway file.
fn serve_tcp(address: &str, news: SyncSender<News>) -> anyhow::Result<String> {
    let listener = TcpListener::bind(address)
        .map_err(|error| anyhow!("cannot listen on {address}: {}", error.kind()))?;
    let line = format!("tcp: {{ connect: \"{}\" }}", listener.local_addr()?);
    std::thread::spawn(move || {
        for host in listener.incoming().flatten() {
            let tuned = host
                .set_nodelay(true)
                .and(host.set_write_timeout(Some(Duration::from_millis(200))));
            if let Ok(writer) = tuned.and_then(|()| host.try_clone()) {
                let _ = news.send(News::Connected(Box::new(writer)));
                listen_to(&host, &news);
            }
            let _ = host.shutdown(Shutdown::Both);
        }
    });
    Ok(line)
}

#[cfg(unix)]
fn serve_pty(link: Option<&PathBuf>, news: SyncSender<News>) -> anyhow::Result<String> {
    use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};
    let pty = nix::pty::openpty(None, None).context("cannot make a pty")?;
    // An echoing terminal would feed the robot its own replies as commands.
    let mut settings = tcgetattr(&pty.slave)?;
    cfmakeraw(&mut settings);
    tcsetattr(&pty.slave, SetArg::TCSANOW, &settings)?;
    let path = nix::unistd::ttyname(&pty.slave)?;
    if let Some(link) = link {
        if link.read_link().is_ok_and(|target| target.starts_with("/dev")) {
            std::fs::remove_file(link)?;
        }
        std::os::unix::fs::symlink(&path, link)
            .with_context(|| format!("cannot make the link {}", link.display()))?;
    }
    let master = std::fs::File::from(pty.master);
    let _ = news.send(News::Connected(Box::new(master.try_clone()?)));
    std::thread::spawn(move || {
        // While this end stays open, hosts can come and go without ending the pty.
        let _slave = pty.slave;
        listen_to(master, &news);
    });
    Ok(format!("serial: {{ path: {:?} }}", link.unwrap_or(&path)))
}

#[cfg(not(unix))]
fn serve_pty(_link: Option<&PathBuf>, _news: SyncSender<News>) -> anyhow::Result<String> {
    None.context("this system has no ptys: use --tcp")
}

impl EpuckSim {
    fn robot(&self) -> Outcome<RobotSpec> {
        let mut robot = RobotSpec::default();
        robot.firmware =
            if self.firmware == Generation::Epuck1 { Firmware::Epuck1 } else { Firmware::Epuck2 };
        if self.protocol.map_or(self.tcp.is_some(), |protocol| protocol == Speech::Wifi) {
            robot.protocol = Protocol::Wifi;
        }
        robot.start = match self.at[..] {
            [] => None,
            [x, y, heading] => Some(Pose { x, y, heading: heading.to_radians() }),
            _ => refuse!("--at takes three numbers, as in 0.5,0.5,90"),
        };
        Ok(robot)
    }

    pub fn execute(self) -> Outcome {
        let report = Report::default();
        let spec = self
            .arena
            .as_deref()
            .map_or(Some(ArenaSpec::default()), |path| load_arena(path, &report));
        show(&report);
        let mut arena =
            Arena::new(&spec.context("the arena cannot be used").map_err(bad_input)?, self.seed)?;
        let spec = self.robot()?;
        let robot = arena.add_robot(&spec).map_err(bad_input)?;
        let ((_signals, stop), (sender, news)) = (stop_flag()?, sync_channel(64));
        let link = self.pty.clone().flatten();
        let line = match &self.tcp {
            Some(address) => serve_tcp(address, sender)?,
            None => serve_pty(link.as_ref(), sender)?,
        };
        let protocol = if spec.protocol == Protocol::Wifi { "wifi" } else { "sercom" };
        say(format_args!("ready: {{ device: epuck, protocol: {protocol}, {line} }}"));

        let (started, mut host, mut wheels) = (Instant::now(), None, [0, 0]);
        while !stop.load(Relaxed)
            && self.duration.is_none_or(|duration| started.elapsed() < duration)
        {
            let until_packet = arena
                .next_wake(robot)
                .map_or(Duration::MAX, |at| at.saturating_sub(started.elapsed()));
            let (mut request, mut reply) = (Vec::new(), Vec::new());
            match news.recv_timeout(until_packet.min(Duration::from_millis(100))) {
                Ok(News::Connected(writer)) => host = Some(writer),
                Ok(News::Sent(bytes)) => request = bytes,
                Ok(News::Gone) => arena.hang_up(robot),
                Err(_) => {}
            }
            let now = started.elapsed();
            arena.exchange(robot, now, &request, &mut reply);
            host.take_if(|host| host.write_all(&reply).is_err());
            if let Some(seen) =
                arena.snapshot(now).robots.pop().filter(|seen| seen.wheels != wheels)
            {
                wheels = seen.wheels;
                print(format_args!(
                    "{:.3} wheels {} {} at {:.3} {:.3}\n",
                    now.as_secs_f64(),
                    wheels[0],
                    wheels[1],
                    seen.pose.x,
                    seen.pose.y
                ))?;
            }
        }
        link.iter().for_each(|link| drop(std::fs::remove_file(link)));
        for seen in arena.snapshot(started.elapsed()).robots {
            say(format_args!("travelled {:.2} m, collisions {}", seen.travelled, seen.collisions));
        }
        Ok(())
    }
}
