//! The input is a `.cdd` file.
#![no_main]

use devsgw_codecs::user_text::decode;
use devsgw_engine::{Loader, Registry};
use devsgw_fuzz::models::check_model;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (text, registry) = (decode(input), Registry::new());
    check_model(|| Loader::new(&registry).cdd_text(&text));
});
