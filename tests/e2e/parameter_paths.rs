//! Parameters of models that name files.

use crate::harness::*;

#[test]
fn the_building_finds_its_schedule_from_any_folder() {
    let lab = Lab::example("building");
    let gateway = lab.start(&["run", &repo("examples/building/building.yaml")]);
    gateway.wait_count("control.set_point", "/taken", 10);
}
