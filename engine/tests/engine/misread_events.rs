//! Every spelling of an event file that is found in the wild.

use std::time::Duration;

use devsgw_engine::*;

use crate::support::*;

fn load(bytes: &[u8]) -> Result<Vec<String>, LoadError> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("INPUT.EV");
    std::fs::write(&path, bytes).unwrap();
    let events = Events::load(path)?;
    Ok(events.iter().filter_map(|it| format_event(it.time, &it.port, &it.value)).collect())
}

#[test]
fn every_spelling_is_read_rightly() {
    let cases: &[(&[u8], &[&str])] = &[
        (b"", &[]),
        (b"\r\n", &[]),
        (b"\x1b[32m0:0:1:0 \x1b[01;31m\x1b[Ka\x1b[m 1\x1b[0m", &["00:00:01:000 a 1"]),
        (b"00:00:01:5 a 1\r\n00:00:01:50 a 2\r\n", &["00:00:01:005 a 1", "00:00:01:050 a 2"]),
        (
            b"\n0:0:1:0\tInA   007  \n\n000:0:2:0 b -2.5",
            &["00:00:01:000 InA 7", "00:00:02:000 b -2.5"],
        ),
        (
            b"# a\xf1o\n% b\n0:0:150:1000 a ? % c\r0:61:0:0 a +.5",
            &["00:02:31:000 a ?", "01:01:00:000 a 0.5"],
        ),
        (
            b"0:0:2:0 c 1\n0:0:1:0 b 1\n0:0:1:0 a 1",
            &["00:00:01:000 b 1", "00:00:01:000 a 1", "00:00:02:000 c 1"],
        ),
        (b"0:0:0:0 ip 192168111222", &["00:00:00:000 ip 192168111222"]),
        (b"0:0:0:0 id 9007199254740993", &["00:00:00:000 id 9007199254740993"]),
        (b"0:0:3:0 0:0:5:200 in\tout 2", &["00:00:03:000 in 2"]),
        (b"00:00:03:000 -1.5e3", &["00:00:03:000 in -1500"]),
        (b"0:0:1:5:0.25 a [1, 2.5,?]", &["00:00:01:005:0.25 a [1,2.5,?]"]),
        (b"\xef\xbb\xbf00:00:01.500 a 1", &["00:00:01:500 a 1"]),
    ];
    for (bytes, expected) in cases {
        assert_eq!(load(bytes).unwrap(), *expected);
    }
}

#[test]
fn what_would_be_misread_is_refused_with_its_place() {
    for (line, expected) in [
        ("0:0:1:0 a 12abc", "2:11: `12abc` is not a number"),
        ("0:0:1:0 a 1,5", "2:11: `1,5` is not a number: write decimals with a point"),
        ("0:0:1:0 a 0x10", "2:11: `0x10` is not a number"),
        ("0:0:1:0 a 50%", "2:11: `50%` is not a number"),
        ("0:0:1:0 a 1e999", "2:11: `1e999` is not a number"),
        ("0:0:1:0 a [1 2]", "2:11: `1 2` is not a number"),
        ("0:0:1:0 a [1,2", "2:11: the tuple lacks"),
        ("\x1b[2J0:0:1:0 a 1", "2:1: a terminal's control code"),
        ("1.5 a 1", "2:1: `1.5` is not a time"),
        ("0:0:1:0.5 a 1", "2:1: `0:0:1:0.5` is not a time"),
        ("0:0:-1:0 a 1", "2:1: `0:0:-1:0` is not a time"),
        ("99999999999999999:0:0:0 a 1", "the limit is 100 years"),
        ("0:0:1:0 a", "2:1: an event is"),
        ("0:0:1:0 a 1 000", "2:1: an event is"),
        ("0:0:2:0 0:0:1:0 a b 1", "2:9: the deadline is before its event"),
    ] {
        assert_refused(Events::parse(&format!("0:0:0:0 a 1\n{line}")), expected);
    }
}

#[test]
fn ports_are_resolved_against_the_model() {
    let queue = || class("Queue", &[]).unwrap();
    let events = Events::parse("0:0:0:0 dome 1\n0:0:0:0 0:0:1:0 in otu 1\n0:0:0:0 5").unwrap();
    let error = events.inject_into(&mut queue()).unwrap_err().to_string();
    let expected = "events.ev:1:9: unknown input `dome`: did you mean `done`?\n\
        events.ev:2:20: unknown output `otu`: did you mean `out`?\n\
        events.ev:3:9: this event names no port, and the model has not exactly one input";
    assert_eq!(error, expected);
    assert_eq!(rows(scripted(echo), "0:0:1:0 5"), ["00:00:01:000 out 5"]);
}

#[test]
fn written_events_read_back_exactly() {
    let mut random = Random::new(3);
    for _ in 0..2000 {
        let time = Duration::from_nanos(10_f64.powf(random.uniform(0.0, 17.0)) as u64);
        let number = random.normal(0.0, 1.0) * 10_f64.powf(random.uniform(-30.0, 15.0));
        let tuple =
            Value::List(vec![number.into(), u64::MAX.into(), [f64::INFINITY, 1e300].into()]);
        for value in [number.into(), tuple] {
            let events = Events::parse(&format_event(time, "p", &value).unwrap()).unwrap();
            assert!(
                events.iter().map(|it| (it.time, &it.value)).eq([(time, &value)]),
                "{events:?}"
            );
        }
    }
    assert_eq!(format_event(ms(0), "p", &"text".into()), None);
}
