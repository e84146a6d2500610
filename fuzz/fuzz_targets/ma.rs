//! The input is a `.ma` file, which may use the classes of the manufacturing study.
#![no_main]

#[path = "../../examples/ams/models.rs"]
mod ams;

use std::sync::LazyLock;

use devsgw_codecs::user_text::decode;
use devsgw_engine::{Loader, Registry};
use devsgw_fuzz::models::check_model;

const FILES: [(&str, &str); 3] = [
    ("sensor.cdd", include_str!("../../examples/ams/sensor.cdd")),
    ("counter.cdd", include_str!("../../examples/hello/counter.cdd")),
    ("parts.inc", "#BeginMacro(wait)\npreparation : 0:0:1:0\n#EndMacro"),
];

static REGISTRY: LazyLock<Registry> = LazyLock::new(|| {
    let mut registry = Registry::new();
    ams::register(&mut registry);
    registry
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let text = decode(input);
    check_model(|| Loader::new(&REGISTRY).ma_text(&text, &FILES));
});
