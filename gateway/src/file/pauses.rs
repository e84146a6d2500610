//! What a pause in a byte stream means, and the warning for frames that nothing else can find.

use std::time::Duration;

use devsgw_adapters::LinkSettings;
use devsgw_codecs::layout::FieldLayout;
use devsgw_codecs::{Framing, Pauses};

use super::links::Written;
use crate::yaml::{Fields, Item};

/// A sketch may read a slow sensor in the middle of a line.
const TEXT: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(5)];
/// An FTDI adapter holds bytes back for 16 ms.
const SERIAL: [Duration; 2] = [Duration::from_millis(20), Duration::from_millis(200)];
/// Radios send in intervals, and again after a loss.
const BLUETOOTH: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(1)];
const OTHER: [Duration; 2] = [Duration::from_millis(40), Duration::from_secs(1)];

/// `framing` is what cuts the frames that the link receives, if it `hears` any.
pub fn read(
    component: &Fields<'_>,
    written: &Written<'_>,
    link: &LinkSettings,
    framing: &Framing,
    hears: bool,
) -> Pauses {
    let given = component.get("pause");
    if written.is_packets() {
        return Pauses::default();
    }
    if let Some(pause) = given {
        return Pauses::new(None, pause.period());
    }
    let ([short, long], slack) = match link {
        // Three bytes of ten bits.
        LinkSettings::Serial(serial, _) => (SERIAL, Duration::from_secs(30) / serial.baud.max(1)),
        LinkSettings::Rfcomm(..) | LinkSettings::Ble(..) => (BLUETOOTH, Duration::ZERO),
        _ => (OTHER, Duration::ZERO),
    };
    let (short, long) = (Some(short.max(slack)), Some(long.max(10 * slack)));
    let is_serial = written.kind == "serial";
    if hears && component.get("framing").is_none() && !shows_starts(framing, written) {
        warn(written.key);
    }
    match framing {
        Framing::Layouts(it) if it.fields().count() == 0 => {
            Pauses::new(Some(TEXT[0]), Some(TEXT[1]))
        }
        Framing::Layouts(it) if it.has_text() => Pauses::new(short, Some(TEXT[1])),
        Framing::Layouts(it) if it.fields().all(FieldLayout::is_marked) => Pauses::new(short, long),
        // On a link that loses nothing, the rest of the frame is still to come, and would be misread.
        Framing::Layouts(_) | Framing::Fixed(_) | Framing::Length(..) => {
            Pauses::new(short, long.filter(|_| is_serial))
        }
        Framing::Pause => Pauses::new(None, short),
        _ => Pauses::default(),
    }
}

/// Whether the next frame could be found after a lost byte, or else need not be.
fn shows_starts(framing: &Framing, written: &Written<'_>) -> bool {
    match framing {
        Framing::Layouts(_) => !framing.needs_pause(),
        // A board's bytes reach these over a wire, and the gateway may join in the middle of a frame.
        Framing::Fixed(_) | Framing::Length(..) => {
            !matches!(written.kind, "serial" | "rfcomm" | "ble")
        }
        _ => true,
    }
}

fn warn(link: Item<'_>) {
    link.report.warn(
        link.span(),
        "after noise or a lost byte, nothing but a pause could find the next frame here",
        "if the frames have a start word or a CRC, put that in `sends`; if they are yours to change, \
         use `framing: cobs`; else say what silence is between them, as in `pause: 20ms`",
    );
}
