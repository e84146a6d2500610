//! `devsgw tap` and `devsgw send`

use anyhow::{Context, anyhow};
use clap::Args;

use super::common::{Outcome, bad_input, print, refuse};
use crate::monitor::protocol::{Reply, Request};
use crate::monitor::sockets::Running;
use crate::runtime::logging::say;

#[derive(Args)]
pub struct Choice {
    /// Which gateway, if several run: its process id, or a part of its file's name
    #[arg(short, long)]
    gateway: Option<String>,
}

impl Choice {
    pub fn is_given(&self) -> bool {
        self.gateway.is_some()
    }

    pub fn find(&self) -> Outcome<Running> {
        Running::find(self.gateway.as_deref()).map_err(bad_input)
    }

    /// Shows the replies to a request until the gateway has no more.
    fn relay(&self, request: &Request) -> Outcome {
        for reply in self.find()?.ask(request).context("cannot reach the gateway")? {
            match reply {
                Ok(Reply::Line(line)) => print(format_args!("{line}\n"))?,
                Ok(Reply::Note(note)) => say(note),
                Ok(Reply::Refused(cause)) => refuse!(cause),
                Ok(Reply::Failed(cause)) => return Err(anyhow!(cause).into()),
                // A gateway that exits may leave half a line.
                _ if matches!(request, Request::Tap { .. }) => break,
                _ => return Err(anyhow!("the gateway did not answer").into()),
            }
        }
        Ok(())
    }
}

#[derive(Args)]
pub struct Tap {
    /// A component, a component.port, or either with * and ?; all ports by default
    pattern: Option<String>,
    /// Print JSON lines
    #[arg(long)]
    json: bool,
    /// Also print each frame's bytes, refused ones included
    #[arg(long)]
    hex: bool,
    #[command(flatten)]
    choice: Choice,
}

impl Tap {
    pub fn execute(self) -> Outcome {
        self.choice.relay(&Request::Tap {
            pattern: self.pattern,
            frames: self.hex,
            json: self.json,
        })?;
        say("the gateway has stopped");
        Ok(())
    }
}

#[derive(Args)]
pub struct Send {
    /// An input to deliver to, or an output to speak in place of
    #[arg(value_name = "COMPONENT.PORT")]
    port: String,
    /// Numbers, a value's name, text, or JSON for a record
    #[arg(required = true, allow_negative_numbers = true)]
    value: Vec<String>,
    #[command(flatten)]
    choice: Choice,
}

impl Send {
    pub fn execute(self) -> Outcome {
        self.choice.relay(&Request::Send { port: self.port, value: self.value.join(" ") })
    }
}
