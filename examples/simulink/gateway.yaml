# A Simulink model steers a simulated e-puck. Until you have one, model.m stands in for it.
#   devsgw run gateway.yaml --ui 127.0.0.1:7700
#
# The model is:  UDP Receive -> Byte Unpack -> your blocks -> Byte Pack -> UDP Send
#
#   UDP Receive   local port 5001; data type uint8; data size 88; blocking
#   Byte Unpack   dimensions {8, 3}; data types {'double', 'double'}; byte alignment 4
#   Byte Pack     data types {'uint8', 'double'}; byte alignment 4; inputs of 1 and 2 elements
#   UDP Send      remote address 127.0.0.1; remote port 5000
#   Solver        fixed step of 0.05 s, the robot's period; stop time inf
#
# A blocking UDP Receive makes the model take one step for each reading, so it keeps to real time.
# After a pause it first answers the old readings that have piled up, so start it afresh instead.
version: 1

components:
  robot: { device: epuck, simulated: {} }   # its failsafe is to stop

  model:
    udp:
      listen: ${GATEWAY:-127.0.0.1:5000}    # UDP Send sends here
      peer: ${TOOL:-127.0.0.1:5001}         # and UDP Receive listens here
    timeout: 500ms                          # pause the model for this long, and the robot stops
    inputs:
      distance: f64x8                       # metres, clockwise from the front right
      pose: f64x3                           # x, y, heading
    outputs:
      leds: u8                              # a bit for each LED of the ring
      wheels: f64x2                         # left and right, in steps a second
    expects:
      - { fields: [distance, pose], align: 4 }   # in the order of Byte Unpack's outputs
    sends:
      - { fields: [leds, wheels], align: 4 }     # in the order of Byte Pack's inputs

couplings:
  - robot.distance -> model.distance
  - robot.pose -> model.pose
  - model.leds -> robot.leds
  - from: model.wheels
    to: robot.speed
    steps:
      - clamp: { min: -1000, max: 1000 }
      - round
