//! What `devsgw gen` copies into its output. A package can embed only the files below its manifest.

/// The C and C++ side of a link.
pub const C_HEADER: &str = include_str!("../simulators/c/devsgw.h");
/// The Python side of a link.
pub const PYTHON_CLIENT: &str = include_str!("../simulators/python/devsgw/client.py");
