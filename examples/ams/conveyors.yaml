# The third of three gateways: Zenoh to the controller.
version: 1

components:
  conveyors:
    model: conveyors.ma

  controller:
    zenoh: { prefix: ams, listen: "tcp/${ZENOH:-127.0.0.1:7447}" }
    envelope: native
    outputs: { direction_eng_A: u8, activate_A: u8, direction_eng_B: u8, activate_B: u8 }
    inputs: { s1A: u8, s2A: u8, s3A: u8, s4A: u8, s1B: u8, s2B: u8, s3B: u8, s4B: u8 }

couplings:
  - controller.direction_eng_A -> conveyors.direction_eng_A
  - controller.activate_A -> conveyors.activate_A
  - controller.direction_eng_B -> conveyors.direction_eng_B
  - controller.activate_B -> conveyors.activate_B

  - conveyors.s1A -> controller.s1A
  - conveyors.s2A -> controller.s2A
  - conveyors.s3A -> controller.s3A
  - conveyors.s4A -> controller.s4A
  - conveyors.s1B -> controller.s1B
  - conveyors.s2B -> controller.s2B
  - conveyors.s3B -> controller.s3B
  - conveyors.s4B -> controller.s4B
