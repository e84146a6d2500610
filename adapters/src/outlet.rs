//! The hand-over of frames to a link that sends on another thread.
//!
//! It holds one small window of frames. The real queue, with its policies, is the gateway's.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::{Condvar, Mutex};
use tokio::sync::Notify;

use crate::context::Context;
use crate::link::{Event, Frame, Link, Priority, Readiness};

/// What a frame counts for beside its bytes, so that empty ones fill the window too.
const FRAME_OVERHEAD: usize = 16;

/// A frame that has been handed over.
#[cfg_attr(not(feature = "zenoh"), allow(dead_code))]
pub(crate) struct OwnedFrame {
    pub(crate) bytes: Vec<u8>,
    pub(crate) channel: usize,
    pub(crate) priority: Priority,
    pub(crate) hops: u8,
}

#[derive(Default)]
struct State {
    frames: Vec<OwnedFrame>,
    /// The weight of the frames that wait, and of those being sent.
    weight: usize,
    /// Bytes that were written, and still lie in the system's send buffer.
    backlog: usize,
    connected: bool,
    closed: bool,
    reconnect: bool,
}

pub(crate) struct Outlet {
    state: Mutex<State>,
    window: usize,
    wake_task: Notify,
    wake_thread: Condvar,
    pub(crate) context: Arc<Context>,
    /// Whether anything was received on the connection that ended last.
    pub(crate) has_spoken: AtomicBool,
}

/// What the sender should do next.
pub(crate) enum Order {
    Send(Vec<OwnedFrame>),
    Reconnect,
    Close,
}

impl Outlet {
    pub(crate) fn new(window: usize, context: &Arc<Context>) -> Arc<Self> {
        Arc::new(Self {
            state: Mutex::default(),
            window,
            wake_task: Notify::new(),
            wake_thread: Condvar::new(),
            context: context.clone(),
            has_spoken: AtomicBool::new(false),
        })
    }

    fn is_full(&self, state: &State) -> bool {
        state.weight + state.backlog >= self.window
    }

    pub(crate) fn readiness(&self) -> Readiness {
        match &*self.state.lock() {
            State { connected: false, .. } => Readiness::NoPeer,
            state if self.is_full(state) => Readiness::Full,
            _ => Readiness::Ready,
        }
    }

    pub(crate) fn holds_frames(&self) -> bool {
        self.state.lock().weight > 0
    }

    pub(crate) fn push(&self, frame: Frame<'_>) {
        let Frame { bytes, channel, priority, hops, .. } = frame;
        self.change(|state| {
            if !state.connected {
                return self.context.lose(1, "the connection ended");
            }
            state.weight += bytes.len() + FRAME_OVERHEAD;
            state.frames.push(OwnedFrame { bytes: bytes.to_vec(), channel, priority, hops });
        });
    }

    pub(crate) fn reconnect(&self) {
        self.change(|state| state.reconnect = true);
    }

    pub(crate) fn close(&self) {
        self.change(|state| state.closed = true);
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.state.lock().closed
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state.lock());
        self.wake_task.notify_waiters();
        self.wake_thread.notify_all();
    }

    /// Frames of one connection never go out on the next.
    pub(crate) fn set_connected(&self, connected: bool) {
        let mut state = self.state.lock();
        self.context.lose(state.frames.len(), "the connection ended");
        *state = State { connected, closed: state.closed, ..State::default() };
    }

    fn order(state: &mut State) -> Option<Order> {
        if !state.frames.is_empty() {
            Some(Order::Send(std::mem::take(&mut state.frames)))
        } else if state.closed {
            Some(Order::Close)
        } else {
            std::mem::take(&mut state.reconnect).then_some(Order::Reconnect)
        }
    }

    async fn until<T>(&self, check: impl Fn(&mut State) -> Option<T>) -> T {
        loop {
            let changed = self.wake_task.notified();
            if let Some(found) = check(&mut self.state.lock()) {
                return found;
            }
            changed.await;
        }
    }

    pub(crate) async fn next_order(&self) -> Order {
        self.until(Self::order).await
    }

    pub(crate) async fn closed(&self) {
        self.until(|state| state.closed.then_some(())).await;
    }

    pub(crate) fn next_order_blocking(&self) -> Order {
        let mut state = self.state.lock();
        loop {
            match Self::order(&mut state) {
                Some(order) => return order,
                None => self.wake_thread.wait(&mut state),
            }
        }
    }

    /// Frees the window that `frames` took.
    pub(crate) fn sent(&self, frames: &[OwnedFrame]) {
        self.written(frames, 0);
    }

    /// The same, but `backlog` bytes of them or of earlier ones keep their part of it.
    pub(crate) fn written(&self, frames: &[OwnedFrame], backlog: usize) {
        let weight: usize = frames.iter().map(|frame| frame.bytes.len() + FRAME_OVERHEAD).sum();
        let mut state = self.state.lock();
        let was_full = self.is_full(&state);
        (state.weight, state.backlog) = (state.weight.saturating_sub(weight), backlog);
        let has_room = !self.is_full(&state);
        drop(state);
        if was_full && has_room {
            self.context.tell(Event::Writable);
        }
    }

    pub(crate) fn window(&self) -> usize {
        self.window
    }
}

/// The link of anything with a single connection.
pub(crate) struct OutletLink(pub(crate) Arc<Outlet>);

impl Link for OutletLink {
    fn readiness(&self, _channel: usize) -> Readiness {
        self.0.readiness()
    }

    fn send(&mut self, frame: Frame<'_>) {
        self.0.push(frame);
    }

    fn holds_frames(&self) -> bool {
        self.0.holds_frames()
    }

    fn measure_waits(&mut self, on: bool) {
        self.0.context.reports_drained.store(on, Relaxed);
    }

    fn reconnect(&mut self) {
        self.0.reconnect();
    }
}

impl Drop for OutletLink {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// The frames' bytes, end to end.
pub(crate) fn joined(frames: &[OwnedFrame]) -> Vec<u8> {
    frames.iter().flat_map(|frame| &frame.bytes).copied().collect()
}
