//! `devsgw replay`

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use devsgw_engine::Registry;

use super::common::{Files, Outcome, bad_input, refuse};
use super::service::{Options, Service, Woken, tabulate};
use crate::plan::{Cues, EndpointId, EndpointKind, Plan, Script, UP};
use crate::recording::Snapshot;
use crate::runtime::logging::say;
use crate::yaml::did_you_mean;

/// How long the others get to answer the last message.
const LINGER: Duration = Duration::from_millis(500);
const PROGRESS_PERIOD: Duration = Duration::from_secs(5);
/// The memory that the outputs to be played may take.
const MAX_CUES: usize = 1 << 30;

#[derive(Args)]
pub struct Replay {
    /// What `--record` wrote
    recording: PathBuf,
    #[command(flatten)]
    files: Files,
    /// A component whose recorded outputs are played in its place
    #[arg(short, long = "component", value_name = "NAME", required = true, value_delimiter = ',')]
    components: Vec<String>,
    /// 2 is twice as fast
    #[arg(long, default_value_t = 1.0)]
    speed: f64,
    /// Start only when the components that it is coupled to are up
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    options: Options,
}

impl Replay {
    pub fn execute(self, registry: &Registry) -> Outcome {
        let (mut service, title) = (Service::new(&self.options)?, self.files.title());
        let registry = registry.clone();
        let (plan, length) = service.prepare(move || self.load(&registry))?;
        service.start(plan, title)?;
        let (started, mut shown) = (Instant::now(), Instant::now());
        while service.wait(Some(Duration::from_millis(50))) == Woken::Tick {
            if service.live.with(|gateway| gateway.is_playing() || gateway.router.has_waiting())
                != Some(true)
            {
                service.wait(Some(LINGER));
                break;
            } else if shown.elapsed() >= PROGRESS_PERIOD {
                shown = Instant::now();
                say(format_args!("{:.0} s of {length:.0} s", started.elapsed().as_secs_f64()));
            }
        }
        service.stop(tabulate)
    }

    /// Gives the plan to run, and how many seconds it plays.
    fn load(&self, registry: &Registry) -> Outcome<(Plan, f64)> {
        let mut plan = self.files.load_part(registry, None)?;
        if !(1e-6..=1e6).contains(&self.speed) {
            refuse!("--speed is from 1e-6 to 1e6");
        }
        let length = self.substitute(&mut plan)?.as_secs_f64() / self.speed;
        plan.files.push(self.recording.clone());
        Ok((plan, length))
    }

    /// Turns the chosen components into scripts, and gives the time of their last output.
    fn substitute(&self, plan: &mut Plan) -> Outcome<Duration> {
        let (mut slots, mut presence) = (HashMap::new(), HashMap::new());
        let mut cues = HashMap::<EndpointId, Cues>::new();
        for name in &self.components {
            let Some(component) = plan.components.iter().find(|it| it.name == *name) else {
                refuse!(
                    "the file has no component `{name}`; {}",
                    did_you_mean(name, plan.components.iter().map(|it| &*it.name))
                );
            };
            presence.extend(component.endpoints.first().map(|it| (name.clone(), *it)));
            for endpoint in component.endpoints.clone() {
                cues.entry(endpoint).or_default();
                for (slot, output) in plan.endpoints[endpoint].outputs.iter().enumerate() {
                    slots.insert(plan.outputs[*output].port.to_string(), (endpoint, slot));
                }
            }
        }
        let (mut length, mut played, mut unknown) =
            (Duration::ZERO, BTreeSet::new(), BTreeSet::new());
        Snapshot::open(&self.recording)
            .map_err(bad_input)?
            .messages(|entry| {
                let endpoint =
                    presence.get(&entry.port.component).filter(|_| entry.port.name == UP);
                // A replayed component is up from the start, whenever it came up in the recording.
                if let Some(endpoint) = endpoint.filter(|_| played.contains(&entry.port.component))
                {
                    cues.entry(*endpoint).or_default().push((entry.at, Script::UP, entry.value));
                } else if !entry.is_input
                    && !entry.port.is_built_in()
                    && self.components.contains(&entry.port.component)
                {
                    let name = entry.port.to_string();
                    let Some((endpoint, slot)) = slots.get(&name) else {
                        unknown.insert(name);
                        return Ok(());
                    };
                    cues.entry(*endpoint).or_default().push((entry.at, *slot, entry.value));
                    played.insert(entry.port.component.clone());
                    length = entry.at;
                    anyhow::ensure!(
                        cues.values().map(Cues::size).sum::<usize>() <= MAX_CUES,
                        "the outputs to replay pass the limit of 1 GiB, {length:.0?} in"
                    );
                }
                Ok(())
            })
            .map_err(bad_input)?;
        unknown.iter().for_each(|name| {
            say(format_args!(
                "warning: the file has no output `{name}`, so its recording is left out"
            ))
        });
        if let Some(silent) = self.components.iter().find(|name| !played.contains(*name)) {
            refuse!("{} holds no output of `{silent}`", self.recording.display());
        }
        for (endpoint, cues) in cues {
            let endpoint = &mut plan.endpoints[endpoint];
            let script = Script {
                title: "replay".into(),
                cues: cues.into(),
                expects: None,
                speed: self.speed,
                wait: self.wait,
            };
            (endpoint.kind, endpoint.link) = (EndpointKind::Script(script), None);
            let component = &mut plan.components[endpoint.component];
            (component.timeout, component.program, component.is_gateway) = (None, None, false);
            endpoint.inputs.iter().for_each(|input| plan.inputs[*input].is_toward_gateway = false);
        }
        // A robot that is replayed no longer stands in the arena.
        if plan.endpoints.iter().all(|it| !matches!(it.kind, EndpointKind::Robot(_))) {
            plan.world.robots.clear();
        }
        Ok(length)
    }
}
