//! Putting to and subscribing to one component's keys.

use std::any::Any;
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use zenoh::key_expr::KeyExpr;
use zenoh::qos::CongestionControl;
use zenoh::sample::{Locality, Sample, SampleKind};
use zenoh::{Session, Wait};

use super::session::SharedSession;
use super::settings::ZenohSettings;
use crate::context::{Backoff, Context, Entered};
use crate::link::{Event, Frame, Link, OpenError, Opened, Readiness};
use crate::outlet::{Order, Outlet, OutletLink, Parcel};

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
            context.judge(shared.open().err())?;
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
                let mut declared = self.subscribe(&session, presence)?;
                let keys = self.announce(&session, presence, &mut declared)?;
                starting = None;
                while let Order::Send(parcels) = outlet.next_order_blocking() {
                    for parcel in &parcels {
                        if let Err(error) = self.put(&session, &keys, parcel) {
                            outlet.context.lose(1, error);
                        }
                    }
                    outlet.sent(&parcels);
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

    fn subscribe(
        &self,
        session: &Session,
        presence: &Arc<Presence>,
    ) -> zenoh::Result<Vec<Box<dyn Any>>> {
        let mut declared: Vec<Box<dyn Any>> = Vec::new();
        for (channel, key) in self.subscribe.iter().enumerate() {
            let context = presence.context.clone();
            let subscriber =
                session.declare_subscriber(key.clone()).allowed_origin(Locality::Remote);
            declared.push(Box::new(
                subscriber.callback(move |sample| receive(&context, channel, &sample)).wait()?,
            ));

            let (presence, own) = (presence.clone(), session.zid().to_string());
            let tokens =
                session.liveliness().declare_subscriber(format!("{key}/{TOKEN}/*")).history(true);
            let tokens = tokens.callback(move |sample| {
                let token = sample.key_expr().as_str();
                presence.update(|tokens| match sample.kind() {
                    SampleKind::Put if token.ends_with(&own) => {}
                    SampleKind::Put => drop(tokens.insert(token.to_owned())),
                    SampleKind::Delete => drop(tokens.remove(token)),
                });
            });
            declared.push(Box::new(tokens.wait()?));
        }
        Ok(declared)
    }

    /// Comes after subscribing, so that whoever sees a token can already be heard.
    fn announce(
        &self,
        session: &Session,
        presence: &Arc<Presence>,
        declared: &mut Vec<Box<dyn Any>>,
    ) -> zenoh::Result<Vec<KeyExpr<'static>>> {
        let mut keys = Vec::new();
        for (channel, (key, _)) in self.publish.iter().enumerate() {
            let publisher = session
                .declare_publisher(key.clone())
                .allowed_destination(Locality::Remote)
                .wait()?;
            let presence = presence.clone();
            let listener = publisher.matching_listener().callback(move |status| {
                presence.update(|_| presence.matched[channel].store(status.matching(), Relaxed));
            });
            declared.push(Box::new(listener.wait()?));
            let token = format!("{key}/{TOKEN}/{}", session.zid());
            declared.push(Box::new(session.liveliness().declare_token(token).wait()?));
            keys.push(publisher.key_expr().clone());
            declared.push(Box::new(publisher));
        }
        Ok(keys)
    }

    fn put(&self, session: &Session, keys: &[KeyExpr<'_>], parcel: &Parcel) -> zenoh::Result<()> {
        session
            .put(&keys[parcel.channel], &parcel.bytes)
            .attachment([HOPS, &[parcel.hops]].concat())
            .priority(parcel.priority.level().try_into()?)
            .express(self.publish[parcel.channel].1)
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
