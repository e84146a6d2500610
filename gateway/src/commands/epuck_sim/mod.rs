//! `devsgw epuck-sim`

mod hosts;
mod served;

use std::num::ParseFloatError;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::Context;
use clap::{Args, ValueEnum};
use devsgw_codecs::user_text::parse_duration;
use devsgw_devices::{Arena, ArenaSpec, Firmware, Pose, Protocol, RobotSpec};

use self::hosts::{Door, News, Reporter, serve_pty, serve_tcp};
use self::served::Served;
use super::common::{Outcome, bad_input, refuse, show};
use super::signals::stop_flag;
use crate::file::load_arena;
use crate::yaml::Report;

/// One thread moves them all in real time, and each sees every other.
const MAX_ROBOTS: usize = 32;
/// How soon the order to stop is seen.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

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
    /// How many robots share the arena, up to 32; TCP ports count up, and a pty's link gets a number
    #[arg(long, value_name = "N", default_value_t = 1)]
    robots: usize,
    /// Where it starts: metres, metres and degrees; once for each robot
    #[arg(long, value_name = "X,Y,HEADING", value_parser = numbers, allow_hyphen_values = true)]
    at: Vec<Numbers>,
    /// Seed its start and its sensors' noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Stop after this long
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration)]
    duration: Option<Duration>,
}

/// What one `--at` gives.
#[derive(Clone)]
struct Numbers(Vec<f64>);

fn numbers(text: &str) -> Result<Numbers, ParseFloatError> {
    text.split(',').map(str::parse).collect::<Result<_, _>>().map(Numbers)
}

impl EpuckSim {
    fn is_wifi(&self) -> bool {
        self.protocol.map_or(self.tcp.is_some(), |protocol| protocol == Speech::Wifi)
    }

    /// A place for each robot, or for none.
    fn starts(&self) -> Outcome<Vec<Pose>> {
        let mut places: Vec<_> = self.at.iter().map(|numbers| numbers.0.clone()).collect();
        // One robot's three numbers may be spread over several `--at`.
        if self.robots == 1 && places.iter().any(|place| place.len() != 3) {
            places = vec![places.concat()];
        }
        let mut starts = Vec::new();
        for place in places {
            let [x, y, heading] = place[..] else {
                refuse!("--at takes three numbers, as in 0.5,0.5,90")
            };
            starts.push(Pose { x, y, heading: heading.to_radians() });
        }
        if !starts.is_empty() && starts.len() != self.robots {
            refuse!(
                "--robots is {}, and the number of --at is {}: give one for each robot, or none",
                self.robots,
                starts.len()
            );
        }
        Ok(starts)
    }

    fn add_robots(&self, arena: &mut Arena) -> Outcome<Vec<Served>> {
        if !(1..=MAX_ROBOTS).contains(&self.robots) {
            refuse!("--robots is from 1 to {}", MAX_ROBOTS);
        }
        let (starts, mut spec) = (self.starts()?, RobotSpec::default());
        spec.firmware =
            if self.firmware == Generation::Epuck1 { Firmware::Epuck1 } else { Firmware::Epuck2 };
        if self.is_wifi() {
            spec.protocol = Protocol::Wifi;
        }
        let add = |index: usize| {
            let name = (self.robots > 1).then(|| format!("robot{}", index + 1));
            name.iter().for_each(|name| spec.name.clone_from(name));
            spec.start = starts.get(index).copied();
            Ok(Served::new(arena.add_robot(&spec).map_err(bad_input)?, name))
        };
        (0..self.robots).map(add).collect()
    }

    fn open_doors(&self, news: &SyncSender<(usize, News)>) -> Outcome<Vec<Door>> {
        let reporter = |robot| Reporter { robot, news: news.clone() };
        let Some(address) = &self.tcp else {
            let open = |robot: usize| {
                let mut link = self.pty.clone().flatten();
                if let Some(link) = link.as_mut().filter(|_| self.robots > 1) {
                    link.as_mut_os_string().push((robot + 1).to_string());
                }
                Ok(serve_pty(link.as_deref(), reporter(robot))?)
            };
            return (0..self.robots).map(open).collect();
        };
        let port = address.rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
        if port.is_some_and(|port| usize::from(port) + self.robots - 1 > u16::MAX.into()) {
            refuse!("the ports of {} robots from {address} would pass 65535", self.robots);
        }
        let (door, first) = serve_tcp(address, reporter(0))?;
        let mut doors = vec![door];
        for robot in 1..self.robots {
            let port = if port == Some(0) { 0 } else { first.port() + robot as u16 };
            let mut next = first;
            next.set_port(port);
            doors.push(serve_tcp(&next.to_string(), reporter(robot))?.0);
        }
        Ok(doors)
    }

    pub fn execute(self) -> Outcome {
        let empty = || (Some(ArenaSpec::default()), Report::default());
        let (spec, report) = self.arena.as_deref().map_or_else(empty, load_arena);
        show(&report);
        let mut arena =
            Arena::new(&spec.context("the arena cannot be used").map_err(bad_input)?, self.seed)?;
        let mut robots = self.add_robots(&mut arena)?;
        let ((_signals, stop), (sender, inbox)) = (stop_flag()?, sync_channel(64));
        let doors = self.open_doors(&sender)?;
        let protocol = if self.is_wifi() { "wifi" } else { "sercom" };
        for (robot, Door { line, .. }) in robots.iter().zip(&doors) {
            robot.announce(format_args!("{{ device: epuck, protocol: {protocol}, {line} }}"));
        }

        let started = Instant::now();
        while !stop.load(Relaxed)
            && self.duration.is_none_or(|duration| started.elapsed() < duration)
        {
            let wake = robots.iter().filter_map(|robot| arena.next_wake(robot.id)).min();
            let wait = wake.map_or(Duration::MAX, |at| at.saturating_sub(started.elapsed()));
            let mut news = inbox.recv_timeout(wait.min(LONGEST_WAIT)).ok();
            let now = started.elapsed();
            for (index, robot) in robots.iter_mut().enumerate() {
                let own = news.take_if(|(to, _)| *to == index);
                robot.turn(&mut arena, now, own.map(|(_, news)| news));
            }
            for (robot, seen) in robots.iter_mut().zip(arena.snapshot(now).robots) {
                robot.print_change(now, &seen)?;
            }
        }
        drop(doors);
        for (robot, seen) in robots.iter().zip(arena.snapshot(started.elapsed()).robots) {
            robot.sum_up(&seen);
        }
        Ok(())
    }
}
