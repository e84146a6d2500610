//! `devsgw hold` and `devsgw release`: the emergency stop.

use anyhow::{Context, anyhow};
use clap::Args;

use super::common::{Outcome, bad_input, refuse};
use crate::monitor::protocol::{Reply, Request};
use crate::monitor::sockets::{Running, ask_all};
use crate::runtime::logging::say;

#[derive(Args)]
pub struct Gateways {
    /// Only this gateway: its process id, or a part of its file's name. By default all of yours
    #[arg(short, long)]
    gateway: Option<String>,
}

impl Gateways {
    /// In an emergency there is no time to choose among several.
    fn ask(&self, request: &Request) -> Outcome<Vec<Reply>> {
        let Some(choice) = &self.gateway else { return ask_all(request).map_err(bad_input) };
        let replies = Running::find(Some(choice)).map_err(bad_input)?.ask(request);
        let reply = replies.ok().and_then(|mut replies| replies.next()?.ok());
        Ok(vec![reply.context("the gateway did not answer")?])
    }

    pub fn hold(self) -> Outcome {
        let (done, refusals, mut failures) = sort(self.ask(&Request::Hold)?);
        done.iter().for_each(say);
        failures.extend(refusals);
        if failures.is_empty() { Ok(()) } else { Err(anyhow!(failures.join("\n")).into()) }
    }

    pub fn release(self) -> Outcome {
        let (done, refusals, failures) = sort(self.ask(&Request::Release)?);
        done.iter().for_each(say);
        if !failures.is_empty() {
            return Err(anyhow!(failures.join("\n")).into());
        } else if done.is_empty() {
            refuse!("nothing is held: {}", refusals.join("; "));
        }
        Ok(())
    }
}

/// What was done, what was refused, and what failed.
fn sort(replies: Vec<Reply>) -> (Vec<String>, Vec<String>, Vec<String>) {
    let (mut done, mut refusals, mut failures) = (Vec::new(), Vec::new(), Vec::new());
    for reply in replies {
        match reply {
            Reply::Note(note) => done.push(note),
            Reply::Refused(cause) => refusals.push(cause),
            Reply::Failed(cause) => failures.push(cause),
            _ => failures.push("a gateway gave an answer to another question".into()),
        }
    }
    (done, refusals, failures)
}
