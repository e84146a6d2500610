//! What `devsgw init` can write.

macro_rules! example {
    ($($part:literal),+) => {
        include_str!(concat!("../../../../examples/", $($part),+))
    };
}

pub const CONTROLLER: (&str, &str) = ("controller.cdd", example!("epuck/controller.cdd"));
pub const ARENA: (&str, &str) = ("arenas/room.yaml", example!("epuck/arenas/room.yaml"));

pub struct Template {
    pub name: &'static str,
    pub about: &'static str,
    pub gateway: &'static str,
    /// The files that it names, and the program at its other end.
    pub beside: &'static [(&'static str, &'static str)],
    /// The files and folders of the adapters that it needs.
    pub adapters: &'static [&'static str],
    pub has_python_package: bool,
    /// What to do then, a line each, for someone who has only these files. `FILE` is the gateway file.
    pub next: &'static [&'static str],
}

impl Template {
    const fn next(self, next: &'static [&'static str]) -> Self {
        Self { next, ..self }
    }

    /// They go under `adapters/`.
    const fn adapters(self, adapters: &'static [&'static str]) -> Self {
        Self { adapters, ..self }
    }

    /// The package goes beside the scripts, where Python finds it.
    const fn python(self) -> Self {
        Self { has_python_package: true, ..self }
    }
}

/// A name, what it is for, the example's folder, its gateway file, and the files to put beside it.
macro_rules! template {
    ($name:literal, $about:literal, $folder:literal, $gateway:literal $(, $file:literal)*) => {
        Template {
            name: $name,
            about: $about,
            gateway: example!($folder, "/", $gateway),
            beside: &[$(($file, example!($folder, "/", $file))),*],
            adapters: &[],
            has_python_package: false,
            next: &[RUN],
        }
    };
}

const RUN: &str = "devsgw run FILE";

/// Each is an example, so the tests that run the examples cover them.
#[rustfmt::skip]
pub const TEMPLATES: &[Template] = &[
    template!("udp", "The keyboard and a program that speaks UDP", "udp", "gateway.yaml"),
    template!("zenoh", "A C struct over UDP on one side, JSON over Zenoh on the other",
        "udp-zenoh", "gateway.yaml", "driver.c", "controller.py")
        .next(&[RUN, "in a second terminal: cc driver.c -o driver && ./driver",
            "in a third: pip install eclipse-zenoh && python controller.py"]),
    Template {
        beside: &[CONTROLLER, ARENA],
        ..template!("epuck", "An e-puck and a controller to edit", "epuck", "gateway.yaml")
    },
    template!("arduino", "The keyboard and an Arduino sketch",
        "arduino", "gateway.yaml", "board/board.ino")
        .next(&["upload board/board.ino with the Arduino IDE, and close its Serial Monitor",
            "BOARD=/dev/ttyACM0 devsgw run FILE, with the port that the IDE shows",
            "once the board answers, type: left,120"]),
    template!("simulink", "Simulink with UDP Send, UDP Receive, Byte Pack and Byte Unpack",
        "simulink", "gateway.yaml", "model.m")
        .next(&["devsgw run FILE --ui 127.0.0.1:7700",
            "run model.m in MATLAB or Octave, or give your model the blocks listed in FILE"]),
    template!("c", "A controller in C, on the header of `devsgw gen c`",
        "c", "gateway.yaml", "controller.c", "Makefile", "README.md")
        .next(&["make", RUN]),
    template!("powerdevs", "PowerDEVS with the NetSend and NetReceive blocks",
        "powerdevs", "gateway.yaml", "obstacle.pdm", "obstacle.stm", "obstacle.h", "obstacle.cpp",
        "Makefile", "README.md")
        .adapters(&["c/devsgw.h", "c/devsgw.hpp", "powerdevs/"])
        .next(&["make POWERDEVS=/path/to/powerdevs", RUN]),
    template!("powerdevs-uba", "PowerDEVS with the readudp and sendudp blocks",
        "powerdevs", "gateway-uba.yaml"),
    template!("cdpp", "CD++, with your own C++ classes",
        "cdpp", "gateway.yaml", "obstacle.ma", "controller.cpp", "Makefile", "README.md")
        .adapters(&["c/devsgw.h", "cdpp/"])
        .next(&["make CDPP=/path/to/cdpp, the folder of CD++ 4.1 that holds src/", RUN]),
    template!("ecdpp", "ECD++'s port drivers",
        "ecdpp", "gateway.yaml", "controller.cpp", "Makefile", "README.md")
        .adapters(&["c/devsgw.h", "c/devsgw.hpp", "ecdpp/"])
        .next(&["make", RUN]),
    template!("xdevs", "xDEVS.py with devsgw's handlers",
        "xdevs", "gateway.yaml", "obstacle.py", "run.py", "requirements.txt", "README.md")
        .python()
        .next(&["pip install -r requirements.txt", RUN]),
    template!("xdevs-stock", "xDEVS.py with its own TCP handlers",
        "xdevs", "gateway-stock.yaml", "obstacle.py", "run_stock.py", "requirements.txt", "README.md")
        .next(&["pip install -r requirements.txt", RUN]),
    template!("xdevs-java", "xdevs.java",
        "xdevs-java", "gateway.yaml", "Main.java", "Obstacle.java", "Makefile", "README.md")
        .adapters(&["java/RealTime.java"])
        .next(&["make XDEVS=/path/to/xdevs.java, which is its source folder or its jar", RUN]),
    template!("adevs", "adevs 3.4",
        "adevs", "gateway.yaml", "controller.cpp", "Makefile", "README.md")
        .adapters(&["c/devsgw.h", "c/devsgw.hpp", "adevs/"])
        .next(&["make ADEVS=/path/to/adevs", RUN]),
    template!("xdevs-mqtt", "xDEVS.py with its own MQTT handlers, and your broker",
        "xdevs-mqtt", "gateway.yaml", "obstacle.py", "run.py", "requirements.txt", "README.md")
        .next(&["have an MQTT broker on 127.0.0.1:1883, such as mosquitto",
            "pip install -r requirements.txt", RUN]),
    template!("cadmium", "Cadmium v2",
        "cadmium", "gateway.yaml", "controller.cpp", "Makefile", "README.md")
        .adapters(&["c/devsgw.h", "c/devsgw.hpp", "cadmium/"])
        .next(&["make CADMIUM=/path/to/cadmium_v2, which is on its branch dev-rt", RUN]),
    template!("pythonpdevs", "PythonPDEVS", "pythonpdevs", "gateway.yaml", "controller.py", "README.md")
        .python()
        .next(&["pip install /path/to/PythonPDEVS/src", RUN]),
];
