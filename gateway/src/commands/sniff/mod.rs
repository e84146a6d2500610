//! `devsgw sniff`: listens to traffic, and writes a gateway file that reads it.

mod binary;
mod capture;
mod draft;
mod guess;
mod listening;
mod source;
mod spelling;
#[cfg(test)]
mod tests;
mod text;
mod trial;

use std::time::Duration;

use anyhow::anyhow;
use clap::Args;
use devsgw_codecs::user_text::parse_duration;

use super::common::{Outcome, print};
use crate::runtime::logging::say;
use source::{Place, Source};

#[derive(Args)]
#[command(after_help = "Examples:
  devsgw sniff udp 5000 > gateway.yaml
  devsgw sniff tcp 192.168.4.1:23
  devsgw sniff serial /dev/ttyACM0 --baud 9600")]
pub struct Sniff {
    #[command(flatten)]
    place: Place,
    /// Listen for this long; by default, until enough has come
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_duration)]
    duration: Option<Duration>,
    /// Stop after this many frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    count: Option<u32>,
}

impl Sniff {
    pub fn execute(self) -> Outcome {
        let source = Source::try_from(self.place)?;
        let capture = listening::listen(&source, self.duration, self.count)?;
        if capture.bytes.is_empty() {
            return Err(anyhow!("nothing arrived. {}", source.causes_of_silence()).into());
        }
        let (draft, trial) = guess::best(&source, &capture)?;
        say(format_args!("this file {}", trial.summary()));
        print(draft.render(&source, Some(&trial)))
    }
}
