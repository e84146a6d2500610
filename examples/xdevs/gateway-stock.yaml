# An xDEVS model with its own TCP handlers (run_stock.py) steers a simulated e-puck.
version: 1

components:
  robot: { device: epuck, simulated: {} }

  controller:
    program: [python3, run_stock.py]  # it is told the addresses below
    profile: xdevs
    tcp:
      listen: ${GATEWAY:-127.0.0.1:5000}  # its output handler connects here
      connect: ${TOOL:-127.0.0.1:5001}  # its input handler listens here
    timeout: 500ms  # after this much silence it counts as down
    inputs:
      InIR: f64x8
    outputs:
      OutMotor: i32

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
