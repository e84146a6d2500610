//! Two bytes choose a codec and a type; the rest is a value.
#![no_main]

use devsgw_codecs::{Codec, Value};
use devsgw_fuzz::wire::{TYPES, choose, codecs};
use devsgw_fuzz::{assert_fit_for_a_log, assert_of_type, same};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [codec, ty, bytes @ ..] = input else { return };
    let (codec, ty) = (*choose(&codecs(), *codec), choose(&TYPES, *ty));
    if codec.check(ty).is_err() {
        return;
    }
    // Memory is reused between messages, and nothing of the last may show.
    let mut value = Value::from([["stale"; 3]; 9]);
    if let Err(error) = codec.decode(ty, bytes, &mut value) {
        return assert_fit_for_a_log(&error);
    }
    assert_of_type(&value, ty);

    // Another codec may refuse the value, but must not change it.
    for other in codecs().into_iter().filter(|other| other.check(ty).is_ok()) {
        let (mut written, mut again) = (Vec::new(), Value::default());
        if let Err(error) = other.encode(ty, &value, &mut written) {
            assert_ne!(other, codec, "{error}");
            continue;
        }
        other.decode(ty, &written, &mut again).unwrap();
        // A printed string is read without its line end, which other codecs keep.
        let trims = other == Codec::Text && codec != other && ty.is_text();
        assert!(trims || same(&value, &again), "{other:?} turned {value:?} into {again:?}");
    }
});
