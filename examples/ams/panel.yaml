# The first of three gateways: it presses the buttons, shows the displays and checks the deadlines.
version: 1

components:
  operator:
    events: normal.ev
    wait: true
    outputs: &buttons { btn1A: u8, btn2A: u8, btn3A: u8, btn4A: u8, btn1B: u8, btn2B: u8, btn3B: u8, btn4B: u8 }

  controller:
    udp: { listen: "${PANEL:-127.0.0.1:5000}", peer: "${CONTROLLER:-127.0.0.1:5001}" }
    envelope: native
    inputs: *buttons
    outputs: &displays {
      led1: u8, led2: u8, led3: u8, led4: u8,
      stn_disp_A: u8, dirn_disp_A: u8, bellA: u8, stn_disp_B: u8, dirn_disp_B: u8, bellB: u8 }

  screen:
    stdio: {}
    inputs: *displays

couplings:
  - operator.btn1A -> controller.btn1A
  - operator.btn2A -> controller.btn2A
  - operator.btn3A -> controller.btn3A
  - operator.btn4A -> controller.btn4A
  - operator.btn1B -> controller.btn1B
  - operator.btn2B -> controller.btn2B
  - operator.btn3B -> controller.btn3B
  - operator.btn4B -> controller.btn4B

  - controller.led1 -> screen.led1
  - controller.led2 -> screen.led2
  - controller.led3 -> screen.led3
  - controller.led4 -> screen.led4
  - controller.stn_disp_A -> screen.stn_disp_A
  - controller.dirn_disp_A -> screen.dirn_disp_A
  - controller.bellA -> screen.bellA
  - controller.stn_disp_B -> screen.stn_disp_B
  - controller.dirn_disp_B -> screen.dirn_disp_B
  - controller.bellB -> screen.bellB

  - controller.bellA -> operator.bellA
  - controller.bellB -> operator.bellB
