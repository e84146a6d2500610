//! Zenoh sessions: closed by default, and shared between links with equal settings.

use std::path::Path;
use std::sync::{Arc, Weak};

use devsgw_codecs::user_text;
use parking_lot::Mutex;
use serde_json::{Value as Json, json};
use zenoh::{Config, Session, Wait};

use super::settings::SessionSettings;
use crate::link::OpenError;

/// The settings that name a file, which Zenoh would look for in the working folder.
const PATH_KEYS: [&str; 6] = [
    "transport/link/tls/root_ca_certificate",
    "transport/link/tls/listen_private_key",
    "transport/link/tls/listen_certificate",
    "transport/link/tls/connect_private_key",
    "transport/link/tls/connect_certificate",
    "transport/auth/usrpwd/dictionary_file",
];

/// A session that is opened by whichever link needs it first, and closed after the last.
pub(super) struct SharedSession {
    settings: SessionSettings,
    session: Mutex<Option<Session>>,
}

impl SharedSession {
    pub(super) fn with(settings: &SessionSettings) -> Arc<Self> {
        static ALL: Mutex<Vec<Weak<SharedSession>>> = Mutex::new(Vec::new());
        let mut all = ALL.lock();
        all.retain(|shared| shared.strong_count() > 0);
        all.iter()
            .filter_map(Weak::upgrade)
            .find(|shared| shared.settings == *settings)
            .unwrap_or_else(|| {
                let shared =
                    Arc::new(Self { settings: settings.clone(), session: Mutex::new(None) });
                all.push(Arc::downgrade(&shared));
                shared
            })
    }

    /// Blocks; a client fails for as long as no router answers.
    pub(super) fn open(&self) -> Result<Session, OpenError> {
        let mut session = self.session.lock();
        if let Some(session) = &*session {
            return Ok(session.clone());
        }
        let config = self.settings.config().map_err(OpenError::Other)?;
        let opened = zenoh::open(config).wait().map_err(|error| {
            let cause = without_source_lines(&error.to_string());
            if cause.contains("in use") {
                OpenError::InUse(self.settings.listen.join(" or "))
            } else {
                OpenError::Other(cause)
            }
        })?;
        Ok(session.insert(opened).clone())
    }
}

/// Zenoh ends each cause with the place in its own source that raised it.
fn without_source_lines(message: &str) -> String {
    let mut words: Vec<&str> = Vec::new();
    for word in message.split_whitespace() {
        if word.contains(".rs:") {
            words.pop_if(|previous| *previous == "at");
        } else {
            words.push(word);
        }
    }
    words.join(" ")
}

fn read_config(path: &Path) -> Result<Config, String> {
    let bytes =
        std::fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let mut config = Config::from_json5(&user_text::decode(&bytes)).map_err(|error| {
        // Zenoh's message may quote the file, which may hold a key: only its place is passed on.
        let message = error.to_string();
        let number_after = |word| {
            let rest = message.split_once(word)?.1.trim_start_matches([':', ' ']);
            rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok()
        };
        let line = number_after(" line").or_else(|| number_after("-->"));
        let place = line.map(|line| format!(" at line {line}")).unwrap_or_default();
        format!("{} is not a valid Zenoh configuration (JSON5){place}", path.display())
    })?;
    for key in PATH_KEYS {
        let named =
            config.get_json(key).ok().and_then(|json| serde_json::from_str::<String>(&json).ok());
        if let Some(file) = named.map(|file| path.with_file_name("").join(file)) {
            if !file.is_file() {
                return Err(format!(
                    "{}: the file that `{key}` names is not there",
                    path.display()
                ));
            }
            set(&mut config, key, &json!(file.to_string_lossy()))?;
        }
    }
    Ok(config)
}

fn set(config: &mut Config, key: &str, value: &Json) -> Result<(), String> {
    config
        .insert_json5(key, &value.to_string())
        .map_err(|_| format!("Zenoh does not accept {value} as `{key}`"))
}

impl SessionSettings {
    /// Says what Zenoh would refuse, and opens nothing.
    pub fn check(&self) -> Result<(), String> {
        self.config().map(drop)
    }

    pub(super) fn is_client(&self) -> bool {
        self.config()
            .is_ok_and(|config| config.get_json("mode").is_ok_and(|mode| mode == "\"client\""))
    }

    fn config(&self) -> Result<Config, String> {
        let stock = Config::default();
        let mut config = self.config.as_deref().map_or(Ok(stock.clone()), read_config)?;
        let scouting = json!(self.scouting.unwrap_or(false));
        // Where the file leaves Zenoh's own defaults, these take their place.
        let defaults = [
            ("scouting/multicast/enabled", scouting.clone()),
            ("scouting/gossip/enabled", scouting),
            (
                "connect/retry",
                json!({"period_init_ms": 100, "period_max_ms": 1000, "period_increase_factor": 2}),
            ),
            ("open/return_conditions/connect_scouted", json!(false)),
            ("open/return_conditions/declares", json!(false)),
            ("transport/unicast/open_timeout", json!(3000)),
            ("transport/unicast/max_sessions", json!(256)),
            ("transport/link/tx/lease", json!(3000)),
            ("transport/link/rx/max_message_size", json!(1 << 20)),
        ];
        // Those who scout must also be reachable by those who find them.
        let closed = (self.scouting != Some(true)).then(|| ("listen/endpoints", json!([])));
        for (key, value) in defaults.into_iter().chain(closed) {
            if config.get_json(key).ok() == stock.get_json(key).ok() {
                set(&mut config, key, &value)?;
            }
        }
        let given = [
            ("mode", self.mode.as_ref().map(|mode| json!(mode))),
            ("listen/endpoints", (!self.listen.is_empty()).then(|| json!(self.listen))),
            ("connect/endpoints", (!self.connect.is_empty()).then(|| json!(self.connect))),
            ("scouting/multicast/enabled", self.scouting.map(Json::from)),
            ("scouting/gossip/enabled", self.scouting.map(Json::from)),
        ];
        for (key, value) in given {
            value.map_or(Ok(()), |value| set(&mut config, key, &value))?;
        }
        Ok(config)
    }
}
