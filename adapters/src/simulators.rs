//! What `devsgw gen` copies into its output. A package can embed only the files below its manifest.

/// The C and C++ side of a link.
pub const C_HEADER: &str = include_str!("../simulators/c/devsgw.h");
/// The Python side of a link.
pub const PYTHON_CLIENT: &str = include_str!("../simulators/python/devsgw/client.py");
/// The C and C++ side of any layout.
pub const C_FRAMES: &str = include_str!("../simulators/c/devsgw_frames.h");
/// What text and JSON layouts add to that.
pub const C_TEXT: &str = include_str!("../simulators/c/devsgw_text.h");
/// The Python side of layouts. Each module uses only those before it.
pub const PYTHON_LAYOUTS: [&str; 3] = [
    include_str!("../simulators/python/devsgw/layout_values.py"),
    include_str!("../simulators/python/devsgw/layouts.py"),
    include_str!("../simulators/python/devsgw/layout_links.py"),
];
