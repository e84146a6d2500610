//! Putting to and subscribing to one component's keys.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use devsgw_codecs::{MAX_FRAME, WireError};
use zenoh::key_expr::KeyExpr;
use zenoh::pubsub::Publisher;
use zenoh::qos::CongestionControl;
use zenoh::sample::{Locality, Sample, SampleKind};
use zenoh::{Session, Wait};

use super::mismatch::{self, Heard};
use super::presence::Presence;
use super::session::SharedSession;
use super::settings::{Encoding, Publication, ZenohSettings};
use super::sharing::Membership;
use super::state_channel::{Inboxes, StateKeys};
use crate::background::sleep_unless;
use crate::context::{Backoff, Context, Entered};
use crate::link::{Event, Frame, Link, OpenError, Opened, Readiness, STATE_CHANNEL};
use crate::outlet::{Order, Outlet, OutletLink, OwnedFrame};

const WINDOW: usize = 256 * 1024;
/// A gateway holds the token `<key>/@devsgw/<its id>` for each key that it puts to.
/// No wildcard matches a chunk that starts with `@`, so other programs never see these.
pub(super) const TOKEN: &str = "@devsgw";
/// Starts the attachment that carries the hop count, which is its last byte.
const HOPS: &[u8] = b"devsgw-hops:";
/// Zenoh sends the end of a token ahead of messages. The last message needs this head start, or
/// the other side would take it for a return.
const HEAD_START: Duration = Duration::from_millis(30);

struct ZenohLink {
    outlet: OutletLink,
    presence: Arc<Presence>,
    inboxes: Arc<Inboxes>,
}

impl Link for ZenohLink {
    fn readiness(&self, channel: usize) -> Readiness {
        let has_peer = match channel {
            STATE_CHANNEL => !self.inboxes.is_empty(),
            _ => self.presence.has_subscriber(channel),
        };
        if has_peer { self.outlet.readiness(channel) } else { Readiness::NoPeer }
    }

    fn send(&mut self, frame: Frame<'_>) {
        self.outlet.send(frame);
    }

    fn holds_frames(&self) -> bool {
        self.outlet.holds_frames()
    }
}

/// A view of a link for another thread.
pub(crate) struct Observer {
    outlet: Arc<Outlet>,
    presence: Arc<Presence>,
}

impl Observer {
    pub(crate) fn is_closed(&self) -> bool {
        self.outlet.is_closed()
    }

    /// Whether anyone subscribes to the first key that it puts to.
    pub(crate) fn has_peer(&self) -> bool {
        self.presence.has_subscriber(0)
    }
}

impl ZenohSettings {
    pub(crate) fn open(&self, context: &Arc<Context>) -> Result<Opened, OpenError> {
        self.open_with(self.session.longest_put(), false, context).map(|(opened, _)| opened)
    }

    /// For a link that has one subscriber, who is given up if a put waits for `longest_put`.
    pub(crate) fn open_to_one_peer(
        &self,
        longest_put: Duration,
        context: &Arc<Context>,
    ) -> Result<(Opened, Observer), OpenError> {
        self.open_with(longest_put, true, context)
    }

    fn open_with(
        &self,
        longest_put: Duration,
        has_one_peer: bool,
        context: &Arc<Context>,
    ) -> Result<(Opened, Observer), OpenError> {
        let outlet = Outlet::new(WINDOW, context);
        let membership = Membership::new(self, longest_put, &outlet);
        // The link that this one replaces lets go of its devices later.
        if !context.awaits_address() {
            context.judge(membership.session().and_then(|shared| shared.busy_device()))?;
        }
        context.judge(membership.session().and_then(|shared| shared.claim()))?;
        let hasty_ports = if has_one_peer { self.session.ports() } else { Vec::new() };
        let worker = Worker {
            settings: self.clone(),
            longest_put,
            has_one_peer,
            outlet,
            membership,
            presence: Presence::new(self.publish.len(), hasty_ports, context),
            inboxes: Arc::default(),
            heard: self.subscribe.iter().map(|_| AtomicBool::new(false)).collect(),
        };
        worker.outlet.set_connected(true);
        let link = ZenohLink {
            outlet: OutletLink(worker.outlet.clone()),
            presence: worker.presence.clone(),
            inboxes: worker.inboxes.clone(),
        };
        let observer =
            Observer { outlet: worker.outlet.clone(), presence: worker.presence.clone() };
        let context = context.clone();
        let opened = Opened::new(link, move || {
            let starting = context.starting.enter();
            worker.membership.gather();
            // `put` blocks while a peer is slow, so each link has a thread to block.
            context.spawn_thread("zenoh-put", move || worker.run(starting));
        });
        Ok((opened, observer))
    }
}

type Publishers = Arc<[Publisher<'static>]>;
/// Something that Zenoh keeps up until this is dropped.
pub(super) type Declared = Box<dyn Any>;

/// What the link's thread works with.
struct Worker {
    settings: ZenohSettings,
    longest_put: Duration,
    has_one_peer: bool,
    outlet: Arc<Outlet>,
    membership: Membership,
    presence: Arc<Presence>,
    inboxes: Arc<Inboxes>,
    heard: Heard,
}

impl Worker {
    fn run(&self, starting: Entered) {
        let (mut starting, mut backoff) = (Some(starting), Backoff::default());
        let (is_closed, mut has_failed) = (|| self.outlet.is_closed(), false);
        while let (Some(shared), false) = (self.membership.session(), is_closed()) {
            if let Err(error) = self.serve(&shared, &mut starting, &mut has_failed) {
                starting = None;
                self.outlet.context.trouble(error);
                has_failed = true;
                sleep_unless(backoff.next(), is_closed);
            }
            if !is_closed() {
                self.inboxes.clear();
                self.presence.start_over("the gateway is changing its Zenoh session");
            }
        }
        self.outlet.set_connected(false);
    }

    /// Returns when the link is closed, or belongs in another session.
    fn serve(
        &self,
        shared: &Arc<SharedSession>,
        starting: &mut Option<Entered>,
        has_failed: &mut bool,
    ) -> zenoh::Result<()> {
        let Some(session) = shared.open_unless(|| self.outlet.is_closed()).transpose()? else {
            return Ok(());
        };
        let publishers = self.publishers(&session)?;
        let _declared = self.declare(&session, &publishers)?;
        *starting = None;
        if std::mem::take(has_failed) {
            self.outlet.context.forget_trouble();
        }
        loop {
            self.put_all(&session, &publishers);
            let stays = self.membership.session().is_some_and(|it| Arc::ptr_eq(&it, shared));
            if self.outlet.is_closed() || !stays || session.is_closed() {
                return Ok(());
            }
        }
    }

    fn publishers(&self, session: &Session) -> zenoh::Result<Publishers> {
        let declare = |(channel, Publication { key, .. }): (usize, &Publication)| {
            let publisher = session
                .declare_publisher(key.clone())
                .allowed_destination(Locality::Remote)
                .wait()?;
            let presence = self.presence.clone();
            let listener = publisher
                .matching_listener()
                .callback(move |status| presence.set_subscribed(channel, status.matching()));
            // It ends with its publisher.
            listener.background().wait()?;
            Ok(publisher)
        };
        self.settings.publish.iter().enumerate().map(declare).collect()
    }

    /// In this order, whoever hears of the other side can already speak to it.
    fn declare(&self, session: &Session, publishers: &Publishers) -> zenoh::Result<Vec<Declared>> {
        let ZenohSettings { subscribe, publish, .. } = &self.settings;
        let state = if self.outlet.context.has_state_channel.load(Relaxed) {
            StateKeys::new(&self.settings, session)
        } else {
            StateKeys::default()
        };
        let mut declared = Vec::new();
        let inboxes = state.inboxes.iter().map(|key| (STATE_CHANNEL, key));
        for (channel, key) in subscribe.iter().enumerate().chain(inboxes) {
            declared.push(self.subscribe(session, publishers, key, channel)?);
        }
        for pattern in subscribe.iter().map(|key| format!("{key}/{TOKEN}/*")).chain(state.watched) {
            declared.push(self.watch_tokens(session, publishers, pattern)?);
        }
        let tokens = publish.iter().map(|it| format!("{}/{TOKEN}/{}", it.key, session.zid()));
        for token in tokens.chain(state.inboxes) {
            declared.push(Box::new(session.liveliness().declare_token(token).wait()?));
        }
        // Nodes make their keys from one file.
        if !self.has_one_peer {
            declared.extend(mismatch::watch(session, &self.settings, &self.presence, &self.heard)?);
        }
        Ok(declared)
    }

    fn subscribe(
        &self,
        session: &Session,
        publishers: &Publishers,
        key: &str,
        channel: usize,
    ) -> zenoh::Result<Declared> {
        let (presence, publishers) = (self.presence.clone(), Arc::downgrade(publishers));
        let heard = self.heard.clone();
        let subscriber =
            session.declare_subscriber(key.to_owned()).allowed_origin(Locality::Remote);
        let subscriber = subscriber.callback(move |sample| {
            if sample.kind() == SampleKind::Put {
                presence.catch_up(&publishers);
                // Whoever sends its state has a token, which tells when it leaves too.
                if channel != STATE_CHANNEL {
                    presence.hear();
                    heard[channel].store(true, Relaxed);
                }
                receive(&presence.context, channel, &sample);
            }
        });
        Ok(Box::new(subscriber.wait()?))
    }

    fn watch_tokens(
        &self,
        session: &Session,
        publishers: &Publishers,
        pattern: String,
    ) -> zenoh::Result<Declared> {
        let (presence, publishers) = (self.presence.clone(), Arc::downgrade(publishers));
        let (inboxes, own) = (self.inboxes.clone(), session.zid().to_string());
        let tokens = session.liveliness().declare_subscriber(pattern).history(true);
        let tokens = tokens.callback(move |sample| {
            let token = sample.key_expr().as_str();
            if token.rsplit(['/', '-']).next() == Some(&own) {
                return;
            }
            let is_there = sample.kind() == SampleKind::Put;
            inboxes.update(token, is_there);
            if is_there {
                presence.catch_up(&publishers);
                presence.add_token(token);
            } else {
                presence.remove_token(token);
            }
        });
        Ok(Box::new(tokens.wait()?))
    }

    fn put_all(&self, session: &Session, publishers: &Publishers) {
        let mut latest_put = None;
        while let Order::Send(frames) = self.outlet.next_order_blocking() {
            for frame in &frames {
                if let Err(error) = self.put_frame(session, publishers, frame) {
                    self.outlet.context.lose(1, error);
                }
            }
            self.outlet.sent(&frames);
            latest_put = Some(Instant::now());
        }
        if let Some(latest_put) = latest_put {
            std::thread::sleep(HEAD_START.saturating_sub(latest_put.elapsed()));
        }
    }

    fn put_frame(
        &self,
        session: &Session,
        publishers: &Publishers,
        frame: &OwnedFrame,
    ) -> zenoh::Result<()> {
        if frame.channel == STATE_CHANNEL {
            let inboxes = self.inboxes.one_for_each_link();
            let mut outcome =
                if inboxes.is_empty() { Err("the other gateway left".into()) } else { Ok(()) };
            for inbox in inboxes {
                outcome = outcome.and(self.put(
                    session,
                    &inbox.try_into()?,
                    true,
                    Encoding::Bytes,
                    frame,
                ));
            }
            return outcome;
        }
        if !self.presence.has_subscriber(frame.channel) {
            return Err("its subscriber left".into());
        }
        let Publication { express, encoding, .. } = self.settings.publish[frame.channel];
        self.put(session, publishers[frame.channel].key_expr(), express, encoding, frame)
    }

    /// Through the session, because a publisher has one priority and each message has its own.
    fn put(
        &self,
        session: &Session,
        key: &KeyExpr<'_>,
        express: bool,
        encoding: Encoding,
        frame: &OwnedFrame,
    ) -> zenoh::Result<()> {
        let since = Instant::now();
        session
            .put(key, &frame.bytes)
            .encoding(match encoding {
                Encoding::Bytes => zenoh::bytes::Encoding::ZENOH_BYTES,
                Encoding::Text => zenoh::bytes::Encoding::TEXT_PLAIN,
                Encoding::Json => zenoh::bytes::Encoding::APPLICATION_JSON,
            })
            .attachment((!self.settings.omits_attachment).then(|| [HOPS, &[frame.hops]].concat()))
            .priority(frame.priority.level().try_into()?)
            .express(express)
            // Zenoh's own dropping is silent. Blocking fills the gateway's queue, which counts.
            .congestion_control(CongestionControl::Block)
            .allowed_destination(Locality::Remote)
            .wait()?;
        // Zenoh reports success also when it has given up.
        if since.elapsed() >= self.longest_put {
            // Until Zenoh has closed the connection, it would drop frames without a word.
            if self.has_one_peer {
                self.presence.start_over("it has stopped reading");
            }
            return Err("a subscriber or router is not reading".into());
        }
        Ok(())
    }
}

fn receive(context: &Context, channel: usize, sample: &Sample) {
    let length = sample.payload().len();
    if length > MAX_FRAME {
        let frame = Frame { channel, ..Frame::default() };
        return context.tell(Event::Unframed(frame, WireError::TooLong(length)));
    }
    let attached = sample.attachment().map(|attachment| attachment.to_bytes());
    let hops = attached.and_then(|bytes| bytes.strip_prefix(HOPS)?.first().copied()).unwrap_or(0);
    let bytes = &sample.payload().to_bytes();
    context.tell(Event::Received(Frame { bytes, channel, hops, ..Frame::default() }));
}
