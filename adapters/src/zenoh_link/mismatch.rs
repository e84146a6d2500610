//! Warning of gateways that reach each other, and whose keys never meet.
//!
//! Each gateway holds a token for each key that it puts or subscribes to. Other programs hold none,
//! so a key that has a subscriber, or has brought a message, is fine whatever the tokens say.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use devsgw_codecs::user_text::{closest, excerpt};
use parking_lot::Mutex;
use zenoh::sample::SampleKind;
use zenoh::{Session, Wait};

use super::keys::{Declared, TOKEN};
use super::presence::Presence;
use super::settings::ZenohSettings;

/// `<key>/@devsgw-sub/<id>` is the token of a gateway that subscribes to a key.
const SUBSCRIBER_TOKEN: &str = "@devsgw-sub";
/// A gateway declares its keys one by one, so nothing is judged until the tokens have come to rest.
const REST: Duration = Duration::from_secs(1);
/// Tokens beyond these are passed over.
const MAX_USES: usize = 4096;

/// The id of each watch's session. A gateway may have several, and is not another gateway for that.
static OWN_SESSIONS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// One gateway's use of one key.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    key: String,
    puts: bool,
    session: String,
}

impl Use {
    fn of(token: &str) -> Option<Self> {
        let (rest, session) = token.rsplit_once('/')?;
        let (key, role) = rest.rsplit_once('/')?;
        Some(Self { key: key.to_owned(), puts: role == TOKEN, session: session.to_owned() })
    }
}

/// For each key that is subscribed to, whether a message has come.
pub(super) type Heard = Arc<[AtomicBool]>;

/// The watch ends when what this returns is dropped.
pub(super) fn watch(
    session: &Session,
    settings: &ZenohSettings,
    presence: &Arc<Presence>,
    heard: &Heard,
) -> zenoh::Result<Vec<Declared>> {
    let (own, (news, changes)) = (session.zid().to_string(), channel());
    let mut declared = Vec::<Declared>::new();
    for key in &settings.subscribe {
        let token = format!("{key}/{SUBSCRIBER_TOKEN}/{own}");
        declared.push(Box::new(session.liveliness().declare_token(token).wait()?));
    }
    for role in [TOKEN, SUBSCRIBER_TOKEN] {
        let news = news.clone();
        let tokens = session.liveliness().declare_subscriber(format!("**/{role}/*")).history(true);
        let tokens = tokens.callback(move |sample| {
            if let Some(found) = Use::of(sample.key_expr().as_str()) {
                let _ = news.send((found, sample.kind() == SampleKind::Put));
            }
        });
        declared.push(Box::new(tokens.wait()?));
    }
    let (settings, presence, heard) = (settings.clone(), presence.clone(), heard.clone());
    OWN_SESSIONS.lock().push(own.clone());
    let watch = Watch { settings, presence, heard, own, uses: BTreeSet::new() };
    std::thread::Builder::new().name("zenoh-keys".into()).spawn(move || watch.run(&changes))?;
    Ok(declared)
}

struct Watch {
    settings: ZenohSettings,
    presence: Arc<Presence>,
    heard: Heard,
    /// The id of this link's session.
    own: String,
    uses: BTreeSet<Use>,
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut sessions = OWN_SESSIONS.lock();
        if let Some(at) = sessions.iter().position(|it| *it == self.own) {
            sessions.swap_remove(at);
        }
    }
}

impl Watch {
    fn run(mut self, changes: &Receiver<(Use, bool)>) {
        let mut told = None;
        while let Ok(mut change) = changes.recv() {
            // A gateway that leaves must not make the keys of the others look wrong.
            let mut has_arrival = false;
            loop {
                let (found, is_there) = change;
                has_arrival |= is_there;
                if !is_there {
                    self.uses.remove(&found);
                } else if self.uses.len() < MAX_USES {
                    self.uses.insert(found);
                }
                change = match changes.recv_timeout(REST) {
                    Ok(next) => next,
                    Err(RecvTimeoutError::Timeout) => break,
                    Err(RecvTimeoutError::Disconnected) => return,
                };
            }
            let advice = has_arrival.then(|| self.advice()).flatten();
            if let Some(advice) = advice.filter(|it| told.as_ref() != Some(it)) {
                self.presence.context.warn(&advice);
                told = Some(advice);
            }
        }
    }

    fn is_met(&self, it: &Use) -> bool {
        let start = Use { key: it.key.clone(), puts: !it.puts, session: String::new() };
        let opposite = self.uses.range(&start..);
        opposite
            .take_while(|other| other.key == it.key && other.puts != it.puts)
            .any(|other| other.session != it.session)
    }

    /// For the first of the link's keys that carries nothing, and has a likely cause.
    fn advice(&self) -> Option<String> {
        let ZenohSettings { publish, subscribe, .. } = &self.settings;
        let own = |key: &String, puts| Use { key: key.clone(), puts, session: self.own.clone() };
        let puts = publish.iter().enumerate().filter(|(at, _)| !self.presence.has_subscriber(*at));
        let hears = subscribe.iter().zip(&*self.heard).filter(|(_, heard)| !heard.load(Relaxed));
        let idle =
            puts.map(|(_, it)| own(&it.key, true)).chain(hears.map(|(it, _)| own(it, false)));
        let idle: Vec<_> = idle.filter(|it| !self.is_met(it)).collect();
        let unmet: Vec<_> = self.uses.iter().filter(|it| !self.is_met(it)).collect();
        let is_all_idle = idle.len() == publish.len() + subscribe.len();
        idle.iter().find_map(|own| explain(own, &unmet, is_all_idle))
    }
}

fn prefix_and_port(key: &str) -> (&str, &str) {
    key.rsplit_once('/').unwrap_or(("", key))
}

fn explain(own: &Use, unmet: &[&Use], is_all_idle: bool) -> Option<String> {
    let verb = |puts| if puts { "puts to" } else { "subscribes to" };
    let (prefix, port) = prefix_and_port(&own.key);
    let own_sessions = OWN_SESSIONS.lock().clone();
    let others = || unmet.iter().filter(|it| !own_sessions.contains(&it.session));
    let facing = || others().filter(|it| it.puts != own.puts);
    let beside = || facing().filter(|it| prefix_and_port(&it.key).0 == prefix);
    let misspelt = || {
        let name = closest(port, beside().map(|it| prefix_and_port(&it.key).1))?;
        beside().find(|it| prefix_and_port(&it.key).1 == name)
    };
    let (other, cure) = if let Some(it) = facing().find(|it| prefix_and_port(&it.key).1 == port) {
        (it, "give both links the same `prefix`, which by default is the component's name")
    } else if let Some(it) = misspelt().or(beside().next().filter(|_| is_all_idle)) {
        (it, "give both ports the same name, or the same `key`")
    } else if let Some(it) = others().find(|it| it.key == own.key).filter(|_| is_all_idle) {
        (it, "make the port an input in one file, and an output in the other")
    } else if let Some(it) = facing().next().filter(|_| is_all_idle) {
        (it, "give both links the same `prefix`, and both ports the same name")
    } else {
        let is_looped = own.puts && unmet.iter().any(|it| it.key == own.key && !it.puts);
        return is_looped.then(|| {
            format!(
                "only this gateway subscribes to `{}`, and it never hears its own puts; \
                 if its components are meant to talk, couple them",
                own.key
            )
        });
    };
    Some(format!(
        "nobody {} `{}`, and another gateway {} `{}`; if they are meant to talk, {cure}",
        verb(!own.puts),
        own.key,
        verb(other.puts),
        excerpt(&other.key),
    ))
}
