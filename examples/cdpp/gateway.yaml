# A CD++ model steers a simulated e-puck.
version: 1

components:
  robot: { device: epuck, simulated: {} }

  controller:
    program: [./cdpp-rt, -mobstacle.ma]
    udp:
      listen: ${GATEWAY:-127.0.0.1:5000}  # the model sends here
      peer: ${TOOL:-127.0.0.1:5001}  # and listens here
    envelope: text
    timeout: 500ms  # after this much silence it counts as down
    inputs:  # the ports of [top], in lower case
      distance: f64x8
    outputs:
      command: i32

couplings:
  - robot.distance -> controller.distance
  - controller.command -> robot.command
