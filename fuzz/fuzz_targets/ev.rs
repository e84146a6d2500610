//! The input is a `.ev` file.
#![no_main]

use devsgw_codecs::user_text::decode;
use devsgw_codecs::{Type, Value};
use devsgw_engine::{Events, Loader, Registry, format_event, format_time, parse_time};
use devsgw_fuzz::models::check_refusal;
use devsgw_fuzz::same;

/// A float above 2^53 that is written without an exponent reads back as the equal integer.
fn same_number(written: &Value, read: &Value) -> bool {
    match (written, read) {
        (Value::Float(_), Value::Int(_)) => {
            let mut float = read.clone();
            Type::F64.convert(&mut float).is_ok() && float == *written
        }
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_number(a, b))
        }
        _ => same(written, read),
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let events = match Events::parse(&decode(input)) {
        Ok(events) => events,
        Err(error) => return check_refusal(&error),
    };
    assert!(events.iter().is_sorted_by_key(|event| (event.time, event.line)));

    let lines = events.iter().map(|it| format_event(it.time, &it.port, &it.value).unwrap() + "\n");
    let again = Events::parse(&lines.collect::<String>()).unwrap();
    assert_eq!(events.iter().len(), again.iter().len());
    for (first, second) in events.iter().zip(again.iter()) {
        assert_eq!((first.time, &first.port), (second.time, &second.port));
        assert!(same_number(&first.value, &second.value), "{first:?} became {second:?}");
        if let Some(deadline) = &first.deadline {
            assert!(deadline.time >= first.time);
            assert_eq!(parse_time(&format_time(deadline.time)), Ok(deadline.time));
        }
    }

    let mut queue = Loader::new(&Registry::new()).class("Queue").unwrap();
    events.inject_into(&mut queue).unwrap_or_else(|error| check_refusal(&error));
});
