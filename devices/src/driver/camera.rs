//! Which pictures are wanted, and how the robot's pixels become them.

use std::time::Duration;

use devsgw_codecs::{Picture, Pixels, Value};

use crate::wire::{BYTE_TIME, Firmware, Protocol, from_rgb565, to_grey, wifi};

/// The camera's whole view. Every link has one pixel span four of the sensor's each way, the most
/// that an e-puck 2 can, so that a picture of a size shows the same on every robot.
const VIEW: [u16; 2] = [wifi::IMAGE_SIZE[0] as u16, wifi::IMAGE_SIZE[1] as u16];
pub(super) const ZOOM: u8 = 4;
const LEAST_SIDE: u16 = 2;
const SERCOM_SIZE: [u16; 2] = [40, 40];
/// An e-puck 2 moves its pixels in words of this many bytes.
const WORD: usize = 4;

/// What the `camera` output gives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// Width and height of the middle of the view. By default 160 by 120 on WiFi, else 40 by 40.
    pub size: Option<[u16; 2]>,
    /// Colour by default.
    pub pixels: Pixels,
    /// The time between pictures: 1 s.
    pub period: Duration,
    /// Quarter turns to the left, for a camera that is mounted on its side. They come after `size`.
    pub quarter_turns: u8,
}

impl Default for Camera {
    fn default() -> Self {
        Self {
            size: None,
            pixels: Pixels::Colour,
            period: Duration::from_secs(1),
            quarter_turns: 0,
        }
    }
}

impl Camera {
    pub(super) fn size_on(&self, protocol: Protocol) -> [u16; 2] {
        self.size.unwrap_or(if protocol == Protocol::Wifi { VIEW } else { SERCOM_SIZE })
    }

    pub(super) fn is_colour(&self) -> bool {
        self.pixels == Pixels::Colour
    }

    /// How many bytes a picture takes in sercom.
    pub(super) fn len(&self, [width, height]: [u16; 2]) -> usize {
        usize::from(width) * usize::from(height) * if self.is_colour() { 2 } else { 1 }
    }

    /// How long one keeps a sercom robot busy.
    pub(super) fn time(&self, firmware: Firmware) -> Duration {
        let len = self.len(self.size_on(Protocol::Sercom));
        firmware.capture_time(self.is_colour()) + BYTE_TIME * len as u32
    }

    /// `None` if this robot can give the size, and otherwise the largest of its shape that it can.
    pub fn too_large_for(&self, firmware: Firmware, protocol: Protocol) -> Option<[u16; 2]> {
        let fits = |size: &[u16; 2]| {
            let is_held = || self.len(*size) <= firmware.picture_room();
            (LEAST_SIDE..=VIEW[0]).contains(&size[0])
                && (LEAST_SIDE..=VIEW[1]).contains(&size[1])
                && (protocol == Protocol::Wifi || is_held() && self.len(*size).is_multiple_of(WORD))
        };
        let wanted = self.size_on(protocol);
        if fits(&wanted) {
            return None;
        }
        let longer = u32::from(wanted[0].max(wanted[1]).max(1));
        let scaled =
            |to: u32| wanted.map(|side| ((u32::from(side) * to / longer) as u16).max(LEAST_SIDE));
        let smaller = (1..=longer.min(VIEW[0].into())).rev().map(scaled).find(fits);
        Some(smaller.unwrap_or([LEAST_SIDE; 2]))
    }

    /// Why this robot cannot give the size, as the rest of a sentence about it.
    pub fn size_problem(&self, firmware: Firmware, protocol: Protocol) -> Option<String> {
        let [width, height] = self.too_large_for(firmware, protocol)?;
        let (wanted, room) = (self.size_on(protocol), firmware.picture_room());
        let len = self.len(wanted);
        let cause = if wanted[0].min(wanted[1]) < LEAST_SIDE {
            format!("has a side of under {LEAST_SIDE} pixels")
        } else if protocol != Protocol::Wifi && len > room {
            format!("takes {len} bytes, and over Bluetooth or USB an {firmware} holds {room}")
        } else if wanted[0] > VIEW[0] || wanted[1] > VIEW[1] {
            format!("is more than the camera's {} by {} pixels", VIEW[0], VIEW[1])
        } else {
            format!("takes {len} bytes, and the firmware needs a multiple of {WORD}")
        };
        Some(format!("{cause}; the largest of that shape that fits is [{width}, {height}]"))
    }

    /// From the pixels of a sercom reply, which are those that were asked for.
    pub(super) fn of_reply(&self, bytes: &[u8]) -> Value {
        let data = match self.pixels {
            Pixels::Grey => bytes.to_vec(),
            Pixels::Colour => bytes.as_chunks().0.iter().copied().flat_map(from_rgb565).collect(),
        };
        self.value(Protocol::Sercom, data)
    }

    /// From a WiFi image, which is always the whole view in colour.
    pub(super) fn of_view(&self, image: &[u8]) -> Value {
        let [width, height] = self.size_on(Protocol::Wifi).map(usize::from);
        let [whole_width, whole_height] = wifi::IMAGE_SIZE;
        let (left, top) = ((whole_width - width) / 2, (whole_height - height) / 2);
        let rows = image.as_chunks().0.chunks(whole_width).skip(top).take(height);
        let colours = rows.flat_map(|row| &row[left..left + width]).copied().map(from_rgb565);
        let data: Vec<_> = match self.pixels {
            Pixels::Grey => colours.map(to_grey).collect(),
            Pixels::Colour => colours.flatten().collect(),
        };
        self.value(Protocol::Wifi, data)
    }

    fn value(&self, protocol: Protocol, mut data: Vec<u8>) -> Value {
        let [mut width, mut height] = self.size_on(protocol);
        for _ in 0..self.quarter_turns {
            data = turned_left(&data, width.into(), self.pixels.size());
            (width, height) = (height, width);
        }
        Picture { width, height, pixels: self.pixels, data: &data }.into()
    }
}

/// The rightmost column becomes the top row.
fn turned_left(data: &[u8], width: usize, pixel_size: usize) -> Vec<u8> {
    let column = |x: usize| data.chunks(pixel_size).skip(x).step_by(width);
    (0..width).rev().flat_map(column).flatten().copied().collect()
}
