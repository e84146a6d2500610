//! Captures in, and the values that the real reader gets with the guessed file out.

use std::time::Duration;

use devsgw_codecs::Endian;
use devsgw_codecs::layout::Checksum;
use rand_core::{RngCore, SeedableRng};
use rand_pcg::Pcg64;

use super::capture::Capture;
use super::guess;
use super::source::Source;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Datagrams,
    /// A stream with a pause before each frame.
    Paced,
    /// A stream without pauses, of which the first three bytes were missed.
    Joined,
}

use Way::{Datagrams, Joined, Paced};

struct Sniffed {
    yaml: String,
    /// Each port as `name: type`.
    ports: Vec<String>,
    /// Each port's last value.
    last: Vec<String>,
    refused: usize,
}

fn sniff(way: Way, frames: &[Vec<u8>]) -> Sniffed {
    let (mut capture, address) = (Capture::default(), "127.0.0.1:5000".parse().unwrap());
    match way {
        Joined => capture.add(Duration::ZERO, &frames.concat()[3..]),
        _ => frames.iter().for_each(|frame| capture.add(Duration::from_millis(50), frame)),
    }
    let source = if way == Datagrams { Source::Udp(address) } else { Source::TcpClient(address) };
    let (draft, trial) = guess::best(&source, &capture).unwrap();
    let last = |name: &String| trial.values[name].last().unwrap().to_string();
    Sniffed {
        yaml: draft.render(&source, Some(&trial)),
        ports: draft.ports().iter().map(|it| format!("{}: {}", it.name, it.ty)).collect(),
        last: draft.ports().iter().map(|it| last(&it.name)).collect(),
        refused: trial.refused,
    }
}

fn frames<T: Into<Vec<u8>>>(frame: impl Fn(i32) -> T) -> Vec<Vec<u8>> {
    (0..60).map(|n| frame(n).into()).collect()
}

/// A measurement around `middle`, in hundredths.
fn wave(n: i32, middle: f64) -> f64 {
    ((middle + 2.0 * (f64::from(n) / 7.0 + middle).sin()) * 100.0).round() / 100.0
}

#[track_caller]
fn expect(ways: &[Way], frames: &[Vec<u8>], parts: &[&str]) {
    for &way in ways {
        let Sniffed { yaml, refused, .. } = sniff(way, frames);
        assert!(refused <= usize::from(way == Joined), "{way:?}:\n{yaml}");
        parts.iter().for_each(|part| assert!(yaml.contains(part), "{way:?}, no `{part}`:\n{yaml}"));
    }
}

const ALL: &[Way] = &[Datagrams, Paced, Joined];

#[test]
fn lines_give_their_patterns() {
    for (line, pattern) in [
        ("temp:A,hum:B\r\n", "temp:{temp},hum:{hum}"),
        ("P: A\n", "P: {P}"),
        ("A;B\r", "{value1};{value2}"),
        ("temp=A hum=B state=IDLE\n", "temp={temp} hum={hum} state={state}"),
        ("(A, B, True)\n", "({value1}, {value2}, {value3})"),
        ("<A,B>", "<{value1},{value2}>"),
        ("Distance: A cm\n", "Distance: {Distance} cm"),
        ("XAYB\n", "X{X}Y{Y}"),
        ("m A B\r", "m {m1} {m2}"),
        ("t0=A°C\tt1=B°C\n", "t0={t0}°C\\tt1={t1}°C"),
        ("cost $A \"${HOME}\" #B\n", "cost \\x24{cost} \\\"\\x24{{HOME}}\\\" #{HOME}"),
    ] {
        let fill = |n| {
            line.replacen('A', &wave(n, 23.0).to_string(), 1)
                .replace('B', &wave(n, -5.0).to_string())
        };
        expect(ALL, &frames(fill), &[&format!("text: \"{pattern}\"")]);
    }
}

#[test]
fn kinds_of_line_are_told_apart() {
    let labelled = frames(|n| format!("{}: {}\n", ["temp", "hum"][n as usize % 2], wave(n, 9.0)));
    expect(ALL, &labelled, &["\"temp: {temp}\"", "\"hum: {hum}\""]);
    let numbered = frames(|n| format!("{} {} {}\n", n % 3, 76 + n, n * n - 99));
    expect(ALL, &numbered, &["\"0 {kind0_value1} {kind0_value2}\"", "\"2 {kind2_value1}"]);
    let states = frames(|n| format!("{n},{},1.5\n", ["idle", "run"][n as usize / 40]));
    assert_eq!(sniff(Paced, &states).ports, ["value1: i64", "value2: string", "value3: f64"]);
}

#[test]
fn boot_noise_is_passed_over_and_a_header_names_the_columns() {
    let mut lines = vec![b"\xff\x00\x1b[2Jets Jan 8\r\nready\r\ntime,volts\r\n".to_vec()];
    lines.extend(frames(|n| format!("{},{}\r\n", 20 * n, wave(n, 12.0))));
    let sniffed = sniff(Paced, &lines);
    assert_eq!(sniffed.ports, ["time: i64", "volts: f64"], "{}", sniffed.yaml);
    assert!(!sniffed.yaml.contains(|c: char| c.is_control() && c != '\n'));
}

#[test]
fn nmea_has_its_checksum_and_its_names() {
    let sentence = |n| {
        let body = match n % 2 {
            0 => format!("GPHDT,{},T", wave(n, 90.0)),
            _ => format!("GPGGA,1235{n:02}.00,4807.0{n},N,01131.0,E,1,08,0.9,545.4,M,46.9,M,,"),
        };
        format!("${body}*{:02X}\r\n", body.bytes().fold(0, |all, byte| all ^ byte))
    };
    expect(
        ALL,
        &frames(sentence),
        &["$GPHDT,{gphdt_heading},", "gpgga_lat: f64", ",{},{}*{$nmea}"],
    );
}

#[test]
fn json_gives_its_paths() {
    let nested =
        frames(|n| format!(r#"{{"t":{n},"amp":null,"air":{{"a.b":[1,2.5]}},"${{x}}":"y"}}"#));
    expect(ALL, &nested, &["amp: f64", "air_a_b: f64x2", r#"["air", "a.b"]"#, r#"["\x24{x}"]"#]);
    let tagged =
        frames(|n| format!("{{\"type\":\"{}\",\"v\":{n}}}\n", ["imu", "gps"][n as usize % 2]));
    expect(ALL, &tagged, &["imu_v: \"v\"", "const: { type: \"gps\" }"]);
    let optional = frames(|n| if n % 5 > 0 { r#"{"a":1}"# } else { r#"{"a":2,"b":true}"# });
    assert_eq!(sniff(Datagrams, &optional).ports, ["a: f64", "b: bool"]);
}

#[test]
fn text_without_ends_is_cut_at_its_pauses() {
    let lines = frames(|n| format!("{} {}", wave(n, 5.0), wave(n, 9.0)));
    expect(&[Paced], &lines, &["framing: pause", "pause: 16ms", "\"{value1} {value2}\""]);
}

#[test]
fn a_hoverboard_has_a_start_word_and_a_checksum() {
    let frame = |n| {
        let (steer, speed) = ((wave(n, 0.0) * 100.0) as i16, (wave(n, 3.0) * 100.0) as i16);
        [0xabcd_u16 as i16, steer, speed, 0xabcd_u16 as i16 ^ steer ^ speed]
            .map(i16::to_le_bytes)
            .concat()
    };
    expect(
        ALL,
        &frames(frame),
        &["const: [0xCD, 0xAB]", "value1: i16", "value2: i16", "checksum: xor16 }"],
    );
    let mut damaged = frames(frame);
    damaged[20].remove(3);
    damaged[40][4] ^= 1;
    for way in [Datagrams, Paced] {
        let Sniffed { yaml, ports, .. } = sniff(way, &damaged);
        assert!(yaml.contains("reads 58 of 60") && ports.len() == 2, "{yaml}");
    }
    assert!(!sniff(Datagrams, &frames(frame)[..3]).yaml.contains("checksum"));
}

#[test]
fn every_checksum_is_found() {
    for (checksum, endian) in Checksum::all().zip([Endian::Big, Endian::Little].into_iter().cycle())
    {
        let frame = |n: i32| {
            let body = [wave(n, 20.0) as f32, wave(n, -3.0) as f32].map(f32::to_le_bytes).concat();
            let sum = checksum.of(&body, endian);
            let own = match endian {
                Endian::Big => sum.to_be_bytes()[8 - checksum.size()..].to_vec(),
                _ => sum.to_le_bytes()[..checksum.size()].to_vec(),
            };
            [&b"\xb5\x62"[..], &body, &own, b"\r\n"].concat()
        };
        expect(&[Datagrams], &frames(frame), &["checksum: ", "value2: f32", "const: [0x0D, 0x0A]"]);
    }
}

#[test]
fn what_merely_did_not_change_is_no_constant() {
    let slow = frames(|n| [wave(n, 20.0) as f32, 55.5].map(f32::to_be_bytes).concat());
    let resting = frames(|n| [1000, n * n].map(|it| (it as i16).to_le_bytes()).concat());
    let clock = frames(|n| {
        [(1_700_000_000 + 3 * n).to_be_bytes(), (wave(n, 1.0) as f32).to_be_bytes()].concat()
    });
    let like_a_sign =
        frames(|n| [&36i16.to_le_bytes()[..], &(wave(n, 7.0) as f32).to_le_bytes()].concat());
    for frames in [slow, resting, clock, like_a_sign] {
        for way in [Datagrams, Paced] {
            let Sniffed { yaml, ports, .. } = sniff(way, &frames);
            assert!(!yaml.contains("const:") && ports.len() == 2, "{yaml}");
        }
    }
}

#[test]
fn reals_after_boot_noise_are_found_by_their_pauses() {
    let mut all = vec![vec![0x13, 0xff, 0, 0x80, 7]];
    all.extend(frames(|n| [wave(n, 20.0) as f32, 1.5].map(f32::to_le_bytes).concat()));
    let Sniffed { yaml, ports, last, .. } = sniff(Paced, &all);
    assert!(yaml.contains("pause: 16ms") && ports.len() == 2 && last[1] == "1.5", "{yaml}");
}

#[test]
fn an_id_and_a_value_are_kinds() {
    let frame = |n: i32| [&(1 + n % 3).to_le_bytes()[..], &wave(n, 5.0).to_le_bytes()].concat();
    expect(&[Datagrams, Paced], &frames(frame), &["const: 3, type: i32", "kind1_value1: f64"]);
}

#[test]
fn kinds_of_several_sizes_have_their_lengths() {
    let frame = |n: i32| {
        let payload = match n % 2 {
            0 => (wave(n, 12.0) as f32).to_le_bytes().to_vec(),
            _ => [1.0, -4.0, 9.0].map(|it| ((wave(n, it) * 100.0) as i16).to_le_bytes()).concat(),
        };
        let body = [&[0xaa, 0x55, 1 + n as u8 % 2, payload.len() as u8], &payload[..]].concat();
        [&body[..], &[body[2..].iter().fold(0u8, |all, it| all.wrapping_add(*it))]].concat()
    };
    let parts =
        ["const: 2, type: u8", "length: u8", "kind1_value1: f32", "kind2_value3: i16", "sum8"];
    expect(ALL, &frames(frame), &parts);
}

#[test]
fn a_count_is_followed_by_an_array() {
    let frame = |n: i32| {
        let items = (0..1 + n * 7 % 5).flat_map(|at| (wave(n + at, 8.0) as f32).to_le_bytes());
        [0xaa, 0x55, 1 + (n * 7 % 5) as u8].into_iter().chain(items).collect::<Vec<_>>()
    };
    expect(ALL, &frames(frame), &["count: u8", "items: f32x..32"]);
}

#[test]
fn x_plane_has_rows() {
    let row = |index: i32, n| {
        [index.to_le_bytes().to_vec(), (wave(n, 3.0) as f32).to_le_bytes().repeat(8)].concat()
    };
    let frame = |n| [b"DATA*".to_vec(), row(3, n), row(17, n)].concat();
    expect(&[Datagrams], &frames(frame), &["rows: i32", "row3: f32x8", "17: row17"]);
}

#[test]
fn a_length_before_each_frame_is_a_framing() {
    let frame = |n: i32| {
        let text = format!("{{\"n\":{}}}", n * n);
        [&(text.len() as u32).to_be_bytes(), text.as_bytes()].concat()
    };
    expect(&[Paced], &frames(frame), &["framing: { length: { bytes: 4, endian: big } }", "n: f64"]);
}

#[test]
fn any_bytes_give_a_file_that_reads_them() {
    for seed in 0..60 {
        let mut random = Pcg64::seed_from_u64(seed);
        let alphabet: &[u8] =
            [&b"ab1-.{}$\"\\:=, \n#<>"[..], b"\0\x01\xaa\x55\xff", b"12, \n"][seed as usize % 3];
        let mut below = |limit: usize| random.next_u32() as usize % limit;
        let (count, longest) = (1 + below(30), 1 + below(20));
        let mut frame =
            || (0..4 + below(longest)).map(|_| alphabet[below(alphabet.len())]).collect();
        let all: Vec<Vec<u8>> = (0..count).map(|_| frame()).collect();
        ALL.iter().for_each(|way| assert!(!sniff(*way, &all).ports.is_empty()));
    }
}

/// A start word, perhaps a counter, one to five measurements, and perhaps a checksum.
/// Gives the frames, the measurements' types, and their last values.
fn random_traffic(seed: u64) -> (Vec<Vec<u8>>, Vec<&'static str>, Vec<String>) {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut below = |limit: usize| random.next_u32() as usize % limit;
    let start = [&b"\xaa\x55"[..], b"\xb5\x62", b"\x9c\xc3"][below(3)];
    let (endian, has_counter) = ([Endian::Little, Endian::Big][below(2)], below(2) == 0);
    let checksum = Checksum::all().nth(below(60));
    let types: Vec<_> = (0..=below(5)).map(|_| ["f32", "f64", "i16", "i32"][below(4)]).collect();
    let middles: Vec<_> = types.iter().map(|_| below(4000) as f64 / 100.0 - 20.0).collect();
    let ordered = |bytes: &[u8]| match endian {
        Endian::Little => bytes.to_vec(),
        _ => bytes.iter().rev().copied().collect(),
    };
    let (mut frames, mut last) = (Vec::new(), Vec::new());
    for n in 0..80 {
        let mut frame = start.to_vec();
        frame.extend(has_counter.then_some((200 + n) as u8));
        last.clear();
        for (ty, middle) in types.iter().zip(&middles) {
            let real = wave(n, *middle) + below(1000) as f64 / 7e3;
            let (bytes, value) = match *ty {
                "f32" => (ordered(&(real as f32).to_le_bytes()), f64::from(real as f32)),
                "f64" => (ordered(&real.to_le_bytes()), real),
                "i16" => (
                    ordered(&((real * 200.0) as i16).to_le_bytes()),
                    f64::from((real * 200.0) as i16),
                ),
                _ => {
                    (ordered(&((real * 1e5) as i32).to_le_bytes()), f64::from((real * 1e5) as i32))
                }
            };
            frame.extend(bytes);
            last.push(value.to_string());
        }
        if let Some(checksum) = checksum {
            frame.extend(ordered(&checksum.of(&frame, endian).to_le_bytes()[..checksum.size()]));
        }
        frames.push(frame);
    }
    (frames, types, last)
}

/// Every file must read the traffic. The bytes do not always tell the types, so a few may differ.
#[test]
fn random_layouts_are_found_again() {
    let seeds = std::env::var("DEVSGW_SNIFF_SEEDS").map_or(30, |count| count.parse().unwrap());
    let mut wrong = Vec::new();
    for seed in 0..seeds {
        let (way, (frames, types, last)) = (ALL[seed as usize % 3], random_traffic(seed));
        let sniffed = sniff(way, &frames);
        assert!(sniffed.refused <= 1, "seed {seed}:\n{}", sniffed.yaml);
        if sniffed.last != last {
            wrong.push(format!("seed {seed}, {way:?}, {types:?}:\n{}", sniffed.yaml));
        }
    }
    assert!(wrong.len() as u64 <= seeds / 50, "{}", wrong.join("\n"));
}
