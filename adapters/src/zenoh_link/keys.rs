//! Putting to and subscribing to one component's keys.

use std::any::Any;
use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use zenoh::pubsub::Publisher;
use zenoh::qos::CongestionControl;
use zenoh::sample::{Locality, Sample, SampleKind};
use zenoh::{Session, Wait};

use super::session::{SharedSession, is_lasting};
use super::settings::ZenohSettings;
use crate::context::{Backoff, Context, Entered};
use crate::link::{Event, Frame, Link, OpenError, Opened, Readiness};
use crate::outlet::{Order, Outlet, OutletLink, OwnedFrame};

const WINDOW: usize = 256 * 1024;
/// A gateway holds the token `<key>/@devsgw/<its id>` for each key that it puts to.
/// No wildcard matches a chunk that starts with `@`, so other programs never see these.
const TOKEN: &str = "@devsgw";
/// Starts the attachment that carries the hop count, which is its last byte.
const HOPS: &[u8] = b"devsgw-hops:";

/// Who is on the other side.
struct Presence {
    /// For each key that is put to, whether anyone subscribes.
    matched: Vec<AtomicBool>,
    /// The other gateways' tokens, and whether the component was last reported as connected.
    tokens: Mutex<(HashSet<String>, bool)>,
    context: Arc<Context>,
}

impl Presence {
    fn update(&self, change: impl FnOnce(&mut HashSet<String>)) {
        // The link never takes this lock, so holding it while delivering only keeps events in order.
        let (tokens, reported) = &mut *self.tokens.lock();
        change(tokens);
        let heard = !self.matched.is_empty() && self.matched.iter().all(|key| key.load(Relaxed));
        let present = heard || !tokens.is_empty();
        match (std::mem::replace(reported, present), present) {
            (false, true) => self.context.connected(),
            (true, false) => self.context.tell(Event::Disconnected("it left the Zenoh network")),
            _ => self.context.tell(Event::Writable),
        }
    }

    /// Zenoh tells of a new subscriber on another thread, so its first message or its token can
    /// come sooner. The answer to those must not be dropped for want of a peer.
    fn catch_up(&self, publishers: &Weak<[Publisher<'static>]>) {
        for (channel, matched) in self.matched.iter().enumerate() {
            let ask = || publishers.upgrade()?[channel].matching_status().wait().ok();
            if !matched.load(Relaxed) && ask().is_some_and(|status| status.matching()) {
                self.update(|_| matched.store(true, Relaxed));
            }
        }
    }
}

struct ZenohLink {
    outlet: OutletLink,
    presence: Arc<Presence>,
}

impl Link for ZenohLink {
    fn readiness(&self, channel: usize) -> Readiness {
        match self.presence.matched.get(channel) {
            Some(matched) if matched.load(Relaxed) => self.outlet.readiness(channel),
            _ => Readiness::NoPeer,
        }
    }

    fn send(&mut self, frame: Frame<'_>) {
        self.outlet.send(frame);
    }
}

impl ZenohSettings {
    pub(crate) fn open(&self, context: &Arc<Context>) -> Result<Opened, OpenError> {
        let shared = SharedSession::with(&self.session);
        if !self.session.is_client() {
            context.judge(shared.open().err().filter(is_lasting))?;
        }
        let outlet = Outlet::new(WINDOW, context);
        outlet.set_connected(true);
        let presence = Arc::new(Presence {
            matched: self.publish.iter().map(|_| AtomicBool::new(false)).collect(),
            tokens: Mutex::default(),
            context: context.clone(),
        });
        let link = ZenohLink { outlet: OutletLink(outlet.clone()), presence: presence.clone() };
        let (settings, context) = (self.clone(), context.clone());
        Ok(Opened::new(link, move || {
            let starting = context.starting.enter();
            // `put` blocks while a peer is slow, so each link has a thread to block.
            context.spawn_thread("zenoh-put", move || {
                settings.run(&shared, &outlet, &presence, starting)
            });
        }))
    }

    fn run(
        &self,
        shared: &SharedSession,
        outlet: &Outlet,
        presence: &Arc<Presence>,
        starting: Entered,
    ) {
        let (mut starting, mut backoff) = (Some(starting), Backoff::default());
        while !outlet.is_closed() {
            let served = shared.open().map_err(zenoh::Error::from).and_then(|session| {
                // In this order, whoever hears of the other side can already speak to it.
                let publishers = self.publishers(&session, presence)?;
                let mut declared = self.subscribe(&session, presence, &publishers)?;
                for (key, _) in &self.publish {
                    let token = format!("{key}/{TOKEN}/{}", session.zid());
                    declared.push(Box::new(session.liveliness().declare_token(token).wait()?));
                }
                starting = None;
                while let Order::Send(frames) = outlet.next_order_blocking() {
                    for frame in &frames {
                        if let Err(error) = self.put(&session, &publishers[frame.channel], frame) {
                            outlet.context.lose(1, error);
                        }
                    }
                    outlet.sent(&frames);
                }
                Ok(())
            });
            if let Err(error) = served {
                starting = None;
                outlet.context.trouble(error);
                std::thread::sleep(backoff.next());
            }
        }
    }

    fn publishers(
        &self,
        session: &Session,
        presence: &Arc<Presence>,
    ) -> zenoh::Result<Arc<[Publisher<'static>]>> {
        let declare = |(channel, (key, _)): (usize, &(String, bool))| {
            let publisher = session
                .declare_publisher(key.clone())
                .allowed_destination(Locality::Remote)
                .wait()?;
            let presence = presence.clone();
            let listener = publisher.matching_listener().callback(move |status| {
                presence.update(|_| presence.matched[channel].store(status.matching(), Relaxed));
            });
            // It ends with its publisher.
            listener.background().wait()?;
            Ok(publisher)
        };
        self.publish.iter().enumerate().map(declare).collect()
    }

    fn subscribe(
        &self,
        session: &Session,
        presence: &Arc<Presence>,
        publishers: &Arc<[Publisher<'static>]>,
    ) -> zenoh::Result<Vec<Box<dyn Any>>> {
        let mut declared: Vec<Box<dyn Any>> = Vec::new();
        let handles = || (presence.clone(), Arc::downgrade(publishers));
        for (channel, key) in self.subscribe.iter().enumerate() {
            let (presence, publishers) = handles();
            let subscriber =
                session.declare_subscriber(key.clone()).allowed_origin(Locality::Remote);
            let subscriber = subscriber.callback(move |sample| {
                presence.catch_up(&publishers);
                receive(&presence.context, channel, &sample);
            });
            declared.push(Box::new(subscriber.wait()?));

            let ((presence, publishers), own) = (handles(), session.zid().to_string());
            let tokens =
                session.liveliness().declare_subscriber(format!("{key}/{TOKEN}/*")).history(true);
            let tokens = tokens.callback(move |sample| {
                let token = sample.key_expr().as_str();
                match sample.kind() {
                    SampleKind::Put if token.ends_with(&own) => {}
                    SampleKind::Put => {
                        presence.catch_up(&publishers);
                        presence.update(|tokens| _ = tokens.insert(token.to_owned()));
                    }
                    SampleKind::Delete => presence.update(|tokens| _ = tokens.remove(token)),
                }
            });
            declared.push(Box::new(tokens.wait()?));
        }
        Ok(declared)
    }

    /// Through the session, because a publisher has one priority and each message has its own.
    fn put(&self, session: &Session, to: &Publisher<'_>, frame: &OwnedFrame) -> zenoh::Result<()> {
        session
            .put(to.key_expr(), &frame.bytes)
            .attachment([HOPS, &[frame.hops]].concat())
            .priority(frame.priority.level().try_into()?)
            .express(self.publish[frame.channel].1)
            // Zenoh's own dropping is silent. Blocking fills the gateway's queue, which counts.
            .congestion_control(CongestionControl::Block)
            .allowed_destination(Locality::Remote)
            .wait()
    }
}

fn receive(context: &Context, channel: usize, sample: &Sample) {
    if sample.kind() == SampleKind::Put {
        let attached = sample.attachment().map(|attachment| attachment.to_bytes());
        let hops =
            attached.and_then(|bytes| bytes.strip_prefix(HOPS)?.first().copied()).unwrap_or(0);
        let bytes = &sample.payload().to_bytes();
        context.tell(Event::Received(Frame { bytes, channel, hops, ..Frame::default() }));
    }
}
