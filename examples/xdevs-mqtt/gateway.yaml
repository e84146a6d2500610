# An xDEVS model with its own MQTT handlers (run.py) steers a simulated e-puck, through your broker.
version: 1

components:
  robot: { device: epuck, simulated: {} }

  controller:
    mqtt:
      broker: &broker ${BROKER:-127.0.0.1:1883}
      prefix: &prefix RTsys  # the topics are RTsys/input/InIR and RTsys/output/OutMotor
    program: [python3, run.py, *broker, *prefix]
    restart: on-failure  # run.py ends when it has no broker
    timeout: 500ms  # after this much silence it counts as down; the broker cannot tell
    inputs:
      InIR: f64x8
    outputs:
      OutMotor: i32

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
