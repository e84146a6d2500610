"""A template from an empty folder, and whether its controller steers the simulated e-puck."""

import os

# The wall is 7 cm from the robot's front, so a robot that goes 12 cm has turned away from it.
NEAR_A_WALL = "simulated: { at: [0.893, 0.5], heading: 0 }"


def init(lab, template):
    lab.env.pop("PYTHONPATH", None)
    lab.env |= {"GATEWAY": lab.free_address(), "TOOL": lab.free_address()}
    lab.env["PATH"] = f"{os.path.dirname(lab.devsgw)}:{lab.env['PATH']}"
    lab.run(lab.devsgw, "init", template)
    file = lab.folder / "gateway.yaml"
    assert "simulated: {}" in file.read_text()
    file.write_text(file.read_text().replace("simulated: {}", NEAR_A_WALL))


def assert_steers(lab):
    gateway = lab.start("run", "gateway.yaml")
    commands = set()

    def has_driven_on():
        assert "its program" not in gateway.log.partition("controller is up")[2], gateway.log
        commands.add(gateway.port("robot.command").get("last"))
        return gateway.components()["robot"]["figures"].get("travelled_metres", 0) > 0.12

    lab.eventually(has_driven_on, lambda: f"the robot: {gateway.components()}\n{gateway.log}")
    assert gateway.components()["robot"]["figures"]["collisions"] == 0
    assert "MOVE_FORWARD" in commands
    assert any("TURN" in command for command in commands if command), commands
    assert gateway.components()["controller"]["dropped"] == {}
    assert gateway.port("controller.OutMotor")["dropped"] == {}
    return gateway
