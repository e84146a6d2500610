"""What the tests of every Bluetooth link do with the simulated robot."""

SYSTEM_PYTHON = "/usr/bin/python3"  # has Bluetooth sockets and D-Bus, which others may lack


def simulated(lab, *options):
    """The robot, and the TCP address where its serial line is."""
    address = lab.free_address()
    return lab.start("epuck-sim", "--tcp", address, "--protocol", "sercom", *options), address


def gateway(lab, link):
    return lab.gateway(f"""
components:
  robot: {{ device: epuck, {link}, period: 100ms, reply_timeout: 5s, calibrate: false }}
  me: {{ stdio: {{}}, outputs: {{ speed: i16x2 }}, inputs: {{ proximity: u16x8 }} }}
couplings:
  - me.speed -> robot.speed
  - robot.proximity -> me.proximity
""")


def wait_wheels(lab, robot, speed):
    lab.eventually(
        lambda: robot.lines and f"wheels {speed} at" in robot.lines[-1],
        lambda: f"wheels {speed} in:\n{robot.output}",
    )


def drive(lab, gateway, robot, speed):
    gateway.wait_up("robot")
    readings = len(gateway.lines)
    gateway.type_line(f"speed,{speed}")
    wait_wheels(lab, robot, speed)
    gateway.wait_output("proximity,", readings + 3)


def survives(lab, gateway, robot, drop_link):
    """It drives, is at rest once a dropped link is back, drives again, and stops at the exit."""
    drive(lab, gateway, robot, "100 -100")
    drop_link()
    gateway.wait_log("robot is down")
    gateway.wait_log("robot is up", 2)
    wait_wheels(lab, robot, "0 0")
    drive(lab, gateway, robot, "-200 200")
    assert gateway.stop() == 0
    wait_wheels(lab, robot, "0 0")
    assert robot.output.count("wheels 100 -100") == 1, "the old speed was sent again"


def scan_fails(lab, cure):
    scan = lab.spawn(lab.devsgw, "scan", "--for", "1s")
    assert scan.wait() == 1
    assert cure in scan.log
