//! The `devsgw` command line, with the temperature control of Cho et al. (2003).

mod floor;
mod master;
mod subcontroller;

use devsgw::engine::{Coupled, Parameters, Registry};

use floor::{Floor, ROOMS};
use master::Master;
use subcontroller::Subcontroller;

/// The control unit of one floor: a master controller, and a subcontroller for each room.
fn control(unit: &mut Coupled<'_>, parameters: &mut Parameters) {
    for port in ["temperatures", "guest"] {
        unit.input(port);
    }
    for port in ["command", "set_point", "error"] {
        unit.output(port);
    }
    unit.atomic("master", |setup| Master::new(setup, parameters));
    unit.couple("master.set_point", "set_point");
    for room in 0..ROOMS {
        let name = format!("sub{room}");
        unit.atomic(&name, |setup| Subcontroller::new(setup, room));
        let port = |port: &str| format!("{name}.{port}");
        unit.couple("temperatures", &port("temperatures"));
        unit.couple("guest", &port("guest"));
        unit.couple("master.set_point", &port("set_point"));
        unit.couple(&port("command"), "command");
        unit.couple(&port("error"), "master.error");
        unit.couple(&port("error"), "error");
    }
}

fn main() -> std::process::ExitCode {
    let mut registry = Registry::new();
    registry.atomic("Floor", Floor::new).coupled("Control", control);
    devsgw::main(registry)
}
