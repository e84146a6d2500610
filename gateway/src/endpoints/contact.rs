//! Whether the program or board behind a link is there, whatever its frames look like.

use std::net::SocketAddr;

use devsgw_adapters::{Event, Frame};

use super::Context;
use crate::plan::Linked;

pub struct Contact {
    needs_connection: bool,
    is_brokered: bool,
    answers_latest_sender: bool,
    latest_sender: Option<SocketAddr>,
}

impl Contact {
    pub fn new(
        &Linked { needs_connection, is_brokered, answers_latest_sender, .. }: &Linked,
    ) -> Self {
        Self { needs_connection, is_brokered, answers_latest_sender, latest_sender: None }
    }

    pub fn start(&self, cx: &mut Context<'_>) {
        if !self.needs_connection {
            cx.open();
        }
    }

    /// A frame could be read.
    #[inline]
    pub fn heard(&mut self, frame: Frame<'_>, cx: &mut Context<'_>) {
        cx.heard_from(frame.origin);
        cx.alive();
        if self.answers_latest_sender
            && std::mem::replace(&mut self.latest_sender, frame.origin) != frame.origin
        {
            cx.came_back();
        }
    }

    /// Anything but a frame.
    pub fn event(&self, event: Event<'_>, cx: &mut Context<'_>) {
        match event {
            Event::Connected => {
                if self.is_brokered {
                    cx.open()
                } else {
                    cx.alive()
                }
                cx.came_back();
            }
            Event::Disconnected(cause) if self.needs_connection => cx.down(cause),
            refusal => cx.count_refusal(refusal),
        }
    }
}
