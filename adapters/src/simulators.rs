//! What `gen`, `init` and `adapters` write. A package can embed only the files below its manifest.

/// The C and C++ side of a link.
pub const C_HEADER: &str = include_str!("../simulators/c/devsgw.h");
/// The Java side of a link.
pub const JAVA_LINK: &str = include_str!("../simulators/java/Link.java");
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

macro_rules! files {
    ($($path:literal,)*) => { &[$(($path, include_str!(concat!("../simulators/", $path)))),*] };
}

/// The path and the text of each adapter's file, without its tests.
pub const FILES: &[(&str, &str)] = files![
    "adevs/devsgw_adevs.hpp",
    "c/devsgw.h",
    "c/devsgw.hpp",
    "c/devsgw_frames.h",
    "c/devsgw_text.h",
    "cadmium/devsgw_cadmium.hpp",
    "cdpp/cdpp.mk",
    "cdpp/classic.hpp",
    "cdpp/classic_headers.sh",
    "cdpp/main.cpp",
    "cdpp/pacer.hpp",
    "cdpp/text_link.hpp",
    "ecdpp/devsgw_ecdpp.hpp",
    "java/Link.java",
    "java/RealTime.java",
    "powerdevs/devsgw.pdl",
    "powerdevs/install.sh",
    "powerdevs/netfile.h",
    "powerdevs/netlog.h",
    "powerdevs/netport.h",
    "powerdevs/netreceive.cpp",
    "powerdevs/netreceive.h",
    "powerdevs/netreceive.svg",
    "powerdevs/netsend.cpp",
    "powerdevs/netsend.h",
    "powerdevs/netsend.svg",
    "powerdevs/netsocket.h",
    "python/devsgw/__init__.py",
    "python/devsgw/client.py",
    "python/devsgw/layout_links.py",
    "python/devsgw/layout_values.py",
    "python/devsgw/layouts.py",
    "python/devsgw/py.typed",
    "python/devsgw/pypdevs.py",
    "python/devsgw/xdevs.py",
    "python/pyproject.toml",
];
