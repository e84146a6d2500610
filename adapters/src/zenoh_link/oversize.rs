//! Messages that are too large even to be put together, so that their key stays unknown.

use devsgw_codecs::WireError;

use super::sharing::receiving_links;
use crate::link::{Event, Frame};

/// Up to this size Zenoh hands a message over, and it is refused under its own key.
pub(super) const LARGEST_MESSAGE: usize = 32 << 20;

/// Counts a message that Zenoh has given up on, under the first link that subscribes to anything.
/// Zenoh says so only in its log.
pub fn count_oversized_zenoh_message() {
    // The caller is inside the log, and on a thread of Zenoh's.
    let _ = std::thread::Builder::new().name("zenoh-oversize".into()).spawn(|| {
        let links = receiving_links();
        let Some((context, channels)) = links.first() else { return };
        let whose = if links.len() > 1 { ", which may be another component's" } else { "" };
        let cause = format!(
            "a message over Zenoh's `max_message_size` ({} MiB by default) came on an unknown \
             key{whose}; a frame has at most {} bytes",
            LARGEST_MESSAGE >> 20,
            devsgw_codecs::MAX_FRAME,
        );
        let channel = if links.len() == 1 && *channels == 1 { 0 } else { *channels };
        let frame = Frame { channel, ..Frame::default() };
        context.tell(Event::Unframed(frame, WireError::Malformed(cause)));
    });
}
