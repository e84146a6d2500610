# The second of three gateways: UDP to the panel, Zenoh to the conveyors.
version: 1

components:
  controller:
    model: controller.ma
    needs: [panel, conveyors]
    wait: true

  panel:
    udp: { listen: "${CONTROLLER:-127.0.0.1:5001}", peer: "${PANEL:-127.0.0.1:5000}" }
    envelope: native
    outputs: { btn1A: u8, btn2A: u8, btn3A: u8, btn4A: u8, btn1B: u8, btn2B: u8, btn3B: u8, btn4B: u8 }
    inputs: {
      led1: u8, led2: u8, led3: u8, led4: u8,
      stn_disp_A: u8, dirn_disp_A: u8, bellA: u8, stn_disp_B: u8, dirn_disp_B: u8, bellB: u8 }

  conveyors:
    zenoh: { prefix: ams, connect: "tcp/${ZENOH:-127.0.0.1:7447}" }
    envelope: native
    outputs: { s1A: u8, s2A: u8, s3A: u8, s4A: u8, s1B: u8, s2B: u8, s3B: u8, s4B: u8 }
    inputs: { direction_eng_A: u8, activate_A: u8, direction_eng_B: u8, activate_B: u8 }

couplings:
  - panel.btn1A -> controller.btn1A
  - panel.btn2A -> controller.btn2A
  - panel.btn3A -> controller.btn3A
  - panel.btn4A -> controller.btn4A
  - panel.btn1B -> controller.btn1B
  - panel.btn2B -> controller.btn2B
  - panel.btn3B -> controller.btn3B
  - panel.btn4B -> controller.btn4B

  - controller.led1 -> panel.led1
  - controller.led2 -> panel.led2
  - controller.led3 -> panel.led3
  - controller.led4 -> panel.led4
  - controller.stn_disp_A -> panel.stn_disp_A
  - controller.dirn_disp_A -> panel.dirn_disp_A
  - controller.bellA -> panel.bellA
  - controller.stn_disp_B -> panel.stn_disp_B
  - controller.dirn_disp_B -> panel.dirn_disp_B
  - controller.bellB -> panel.bellB

  - conveyors.s1A -> controller.s1A
  - conveyors.s2A -> controller.s2A
  - conveyors.s3A -> controller.s3A
  - conveyors.s4A -> controller.s4A
  - conveyors.s1B -> controller.s1B
  - conveyors.s2B -> controller.s2B
  - conveyors.s3B -> controller.s3B
  - conveyors.s4B -> controller.s4B

  - controller.direction_eng_A -> conveyors.direction_eng_A
  - controller.activate_A -> conveyors.activate_A
  - controller.direction_eng_B -> conveyors.direction_eng_B
  - controller.activate_B -> conveyors.activate_B
