//! Zenoh sessions: closed by default, and opened by whichever link needs one first.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use devsgw_codecs::user_text;
use parking_lot::Mutex;
use serde_json::{Value as Json, json};
use zenoh::{Config, Session, Wait};

use super::aliases::Aliases;
use super::endpoint::{ZenohEndpoint, zenoh_address};
use super::oversize::LARGEST_MESSAGE;
use super::settings::SessionSettings;
use super::{devices, names};
use crate::address::Address;
use crate::background::{Background, OPEN_TIME};
use crate::link::OpenError;
use crate::serial;

/// The settings that name a file, which Zenoh would look for in the working folder.
const PATH_KEYS: [&str; 5] = [
    "transport/link/tls/root_ca_certificate",
    "transport/link/tls/listen_private_key",
    "transport/link/tls/listen_certificate",
    "transport/link/tls/connect_private_key",
    "transport/link/tls/connect_certificate",
];
const LONGEST_PUT_KEY: &str = "transport/link/tx/queue/congestion_control/block/wait_before_close";
const OPEN_TIMEOUT_KEY: &str = "transport/unicast/open_timeout";
/// How long a closing session may go on writing to a serial device that it listens on.
const LAST_WORDS: Duration = Duration::from_millis(300);
const NO_ADDRESS: &str = "this machine does not have the address";
const NO_NAME: &str = "cannot listen";

/// A session that is opened by whichever link needs it first, and closed after the last.
pub(super) struct SharedSession {
    settings: SessionSettings,
    longest_put: Duration,
    session: Mutex<Option<OpenSession>>,
}

struct OpenSession {
    session: Session,
    aliases: Option<Aliases>,
    /// What the names in `listen` meant when it opened.
    named: Vec<SocketAddr>,
}

impl Drop for OpenSession {
    fn drop(&mut self) {
        let close = |session: &Session| {
            if let Err(error) = session.close().wait() {
                tracing::warn!(
                    "closing a Zenoh session: {}",
                    without_internals(&error.to_string())
                );
            }
        };
        let Some(aliases) = self.aliases.take() else { return close(&self.session) };
        let session = self.session.clone();
        if let Ok(closing) = Background::start("zenoh-close", move || close(&session)) {
            closing.wait_until(Instant::now() + LAST_WORDS);
            drop(aliases);
            closing.wait_unless(|| false);
        }
    }
}

impl SharedSession {
    pub(super) fn new(settings: &SessionSettings, longest_put: Duration) -> Arc<Self> {
        let shared =
            Arc::new(Self { settings: settings.clone(), longest_put, session: Mutex::new(None) });
        settings.devices().into_iter().for_each(|path| devices::watch(&shared, path));
        // A client fails to open, and says why.
        let connect = if settings.is_client() { Vec::new() } else { settings.names("connect") };
        names::watch(&shared, settings.names("listen"), connect);
        shared
    }

    /// Names a serial device that another program has.
    pub(super) fn busy_device(self: &Arc<Self>) -> Option<OpenError> {
        let (shared, devices) = (self.clone(), self.settings.devices());
        if devices.is_empty() {
            return None;
        }
        // Opening a Bluetooth port waits for the radio.
        let looking = Background::start("serial-lock", move || {
            // A session that is open, or is opening, has them itself.
            let _unopened = shared.session.try_lock().filter(|session| session.is_none())?;
            devices.iter().find(|it| serial::is_held_by_another(it)).map(|it| serial::in_use(it))
        });
        looking.ok()?.wait_until(Instant::now() + OPEN_TIME)?
    }

    /// The next link that needs the session opens it anew.
    pub(super) fn close(&self) {
        *self.session.lock() = None;
    }

    /// Whether it is open, and none of its names in `listen` meant this address then.
    pub(super) fn misses(&self, address: SocketAddr) -> bool {
        let session = self.session.try_lock();
        session.is_some_and(|it| it.as_ref().is_some_and(|open| !open.named.contains(&address)))
    }

    fn device_trouble(&self) -> Option<OpenError> {
        self.settings.devices().iter().find_map(|path| {
            let busy = || serial::is_held_by_another(path).then(|| serial::in_use(path));
            serial::why_unusable(path).map(OpenError::Other).or_else(busy)
        })
    }

    /// Takes the addresses to listen on, and says what waiting would not cure.
    pub(super) fn claim(self: &Arc<Self>) -> Option<OpenError> {
        if self.settings.is_client() {
            return None;
        }
        let opened = if self.settings.has_host_names() {
            self.open_in_background().ok()?.wait_until(Instant::now() + OPEN_TIME)?
        } else {
            self.open()
        };
        opened.err().filter(is_lasting)
    }

    /// Nothing, if the link is closed first.
    pub(super) fn open_unless(
        self: &Arc<Self>,
        is_closed: impl Fn() -> bool,
    ) -> Option<Result<Session, OpenError>> {
        match self.open_in_background() {
            Ok(opening) => opening.wait_unless(is_closed),
            Err(error) => Some(Err(OpenError::Other(format!("cannot start a thread: {error}")))),
        }
    }

    /// Zenoh looks up names as it opens, and cannot be interrupted.
    fn open_in_background(self: &Arc<Self>) -> io::Result<Background<Result<Session, OpenError>>> {
        let shared = self.clone();
        Background::start("zenoh-open", move || shared.open())
    }

    /// Blocks; a client fails for as long as no router answers.
    fn open(&self) -> Result<Session, OpenError> {
        let mut session = self.session.lock();
        if let Some(open) = &*session {
            return Ok(open.session.clone());
        }
        let mut config = self.settings.config().map_err(OpenError::Other)?;
        let named = self.settings.resolve("listen");
        let named = named.map_err(|error| OpenError::Other(format!("{NO_NAME}: {error}")))?;
        if let Ok(micros) = i64::try_from(self.longest_put.as_micros()) {
            set(&mut config, LONGEST_PUT_KEY, &json!(micros)).map_err(OpenError::Other)?;
        }
        let [listen, connect] = ["listen", "connect"].map(|side| {
            let endpoints = endpoints(&config, side, &mode(&config));
            without_internals(&endpoints.join(" or "))
        });
        let mut listeners = endpoints(&config, "listen", &mode(&config));
        let aliases = Aliases::replace(&mut listeners).map_err(|error| {
            let folder = std::env::temp_dir();
            OpenError::Other(format!(
                "listening on `serial/` needs to write in {}: {error}; set TMPDIR",
                folder.display()
            ))
        })?;
        if aliases.is_some() {
            set(&mut config, "listen/endpoints", &json!(listeners)).map_err(OpenError::Other)?;
        }
        let opened = zenoh::open(config).wait().map_err(|error| {
            let cause = without_internals(&error.to_string());
            if cause.contains("in use") {
                OpenError::InUse(listen)
            } else if cause.contains("assign requested address") {
                OpenError::Other(format!("{NO_ADDRESS} {listen}"))
            } else if cause.contains("Unable to connect") {
                let hint = if connect.contains("tls/") { ", or TLS fails" } else { "" };
                let unresolved = || {
                    self.settings
                        .resolve("connect")
                        .err()
                        .map(|it| OpenError::Other(it.to_string()))
                };
                self.device_trouble().or_else(unresolved).unwrap_or_else(|| {
                    OpenError::Other(format!("no Zenoh router or peer answers at {connect}{hint}"))
                })
            } else {
                OpenError::Other(cause)
            }
        })?;
        Ok(session.insert(OpenSession { session: opened, aliases, named }).session.clone())
    }
}

/// Whether waiting would not help. An address or a name may come with the network.
fn is_lasting(error: &OpenError) -> bool {
    ![NO_ADDRESS, NO_NAME].iter().any(|it| error.to_string().starts_with(it))
}

/// Zenoh ends each cause with the place in its own source that raised it,
/// and an endpoint with its settings, which may hold a key.
fn without_internals(message: &str) -> String {
    let mut words: Vec<&str> = Vec::new();
    for word in message.split_whitespace() {
        if word.contains(".rs:") {
            words.pop_if(|previous| *previous == "at");
        } else {
            words.extend(word.split('#').next());
        }
    }
    words.join(" ")
}

fn get(config: &Config, key: &str) -> Json {
    config.get_json(key).ok().and_then(|json| serde_json::from_str(&json).ok()).unwrap_or_default()
}

/// Those of `listen` or `connect`, which a file may give for each mode.
fn endpoints(config: &Config, side: &str, mode: &str) -> Vec<String> {
    let given = get(config, &format!("{side}/endpoints"));
    let list = given.get(mode).unwrap_or(&given).as_array().into_iter().flatten();
    list.map(|it| it.as_str().map_or_else(|| it.to_string(), String::from)).collect()
}

/// Whether Zenoh does not send again what gets lost on the way.
fn is_lossy(endpoint: &str) -> bool {
    endpoint.starts_with("udp/") || endpoint.starts_with("serial/")
}

fn mode(config: &Config) -> String {
    get(config, "mode").as_str().unwrap_or("peer").to_owned()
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
    // Zenoh would ignore these settings, and let everyone in.
    if get(&config, "transport/auth") != get(&Config::default(), "transport/auth") {
        return Err(format!(
            "{}: devsgw has no passwords or RSA keys (`transport/auth`): use mutual TLS",
            path.display()
        ));
    }
    for key in PATH_KEYS {
        if let Some(file) =
            get(&config, key).as_str().map(|file| path.with_file_name("").join(file))
        {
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
        .map_err(|_| without_internals(&format!("Zenoh does not accept {value} as `{key}`")))
}

impl SessionSettings {
    /// Says what Zenoh would refuse, and opens nothing.
    pub fn check(&self) -> Result<(), String> {
        self.config().map(drop)
    }

    /// The configuration file, and the certificates and keys that it names.
    pub fn files(&self) -> Result<Vec<PathBuf>, String> {
        let Some(path) = &self.config else { return Ok(Vec::new()) };
        let config = read_config(path)?;
        let named =
            PATH_KEYS.iter().filter_map(|key| get(&config, key).as_str().map(PathBuf::from));
        Ok(named.chain([path.clone()]).collect())
    }

    /// An endpoint over which messages can get lost, also one of the configuration file.
    pub fn lossy_endpoint(&self) -> Option<String> {
        self.all_endpoints().iter().find(|it| is_lossy(it)).map(|it| without_internals(it))
    }

    fn all_endpoints(&self) -> Vec<String> {
        let Ok(config) = self.config() else { return Vec::new() };
        ["listen", "connect"].map(|side| endpoints(&config, side, &mode(&config))).concat()
    }

    fn devices(&self) -> Vec<PathBuf> {
        let device = |endpoint: &String| match endpoint.parse() {
            Ok(ZenohEndpoint::Serial(path)) => Some(path),
            _ => None,
        };
        self.all_endpoints().iter().filter_map(device).collect()
    }

    fn is_client(&self) -> bool {
        self.config().is_ok_and(|config| mode(&config) == "client")
    }

    /// Whether a second session with these settings would be as good as the first.
    pub(super) fn only_connects(&self) -> bool {
        self.config().is_ok_and(|config| {
            let mode = mode(&config);
            mode != "router"
                && endpoints(&config, "listen", &mode).is_empty()
                && get(&config, "scouting/multicast/enabled") != true
                && get(&config, "id").is_null()
                && self.devices().is_empty()
        })
    }

    /// Those that it listens on or connects to, leaving aside a configuration file.
    pub(super) fn ports(&self) -> Vec<u16> {
        let endpoints = self.listen.iter().chain(&self.connect);
        endpoints.filter_map(|it| zenoh_address(it)).map(|address| address.port).collect()
    }

    /// The host names in the endpoints of `listen` or `connect`.
    fn names(&self, side: &str) -> Vec<Address> {
        let Ok(config) = self.config() else { return Vec::new() };
        let all = endpoints(&config, side, &mode(&config));
        all.iter().filter_map(|it| zenoh_address(it)).filter(|it| it.ip().is_none()).collect()
    }

    /// Waits for the name server.
    fn resolve(&self, side: &str) -> io::Result<Vec<SocketAddr>> {
        let found: io::Result<Vec<_>> = self.names(side).iter().map(Address::resolve_all).collect();
        Ok(found?.concat())
    }

    fn has_host_names(&self) -> bool {
        let all = self.all_endpoints();
        let mut on_network = all.iter().filter(|it| !it.starts_with("serial/"));
        on_network.any(|it| zenoh_address(it).is_none_or(|it| it.ip().is_none()))
    }

    /// How long Zenoh lets a put wait before it drops the message, and the connection with it.
    pub(super) fn longest_put(&self) -> Duration {
        let micros = self.config().ok().and_then(|config| get(&config, LONGEST_PUT_KEY).as_u64());
        micros.map_or(Duration::MAX, Duration::from_micros)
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
            ("transport/unicast/max_sessions", json!(256)),
            ("transport/link/tx/lease", json!(3000)),
            ("transport/link/rx/max_message_size", json!(LARGEST_MESSAGE)),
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
        // Zenoh greets once for each try, and would wait 10 s for the answer to a lost greeting.
        if endpoints(&config, "connect", &mode(&config)).iter().any(|it| is_lossy(it))
            && get(&config, OPEN_TIMEOUT_KEY) == get(&stock, OPEN_TIMEOUT_KEY)
        {
            set(&mut config, OPEN_TIMEOUT_KEY, &json!(2000))?;
        }
        // A router passes nothing between two peers: it expects them to find each other, which
        // takes gossip and a listener. A client gets through routers and peers alike.
        let count = |side| endpoints(&config, side, "peer").len();
        let scouts = get(&config, "scouting/multicast/enabled") == true;
        if get(&config, "mode").is_null()
            && !scouts
            && (count("listen"), count("connect")) == (0, 1)
        {
            set(&mut config, "mode", &json!("client"))?;
        }
        Ok(config)
    }
}
