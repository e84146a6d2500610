# One floor and its control, a minute in each second.
version: 1

components:
  floor:
    model: Floor
    parameters: { broken_sensor: 3, broken_from: "00:25:00:000", broken_until: "00:26:00:000" }
    speed: &speed ${SPEED:-60}
    wait: true
    outputs: { temperatures: f64x10 }
    inputs: { command: f64x2 }

  control:
    model: Control
    parameters: { schedule: "${SCHEDULE:-schedule.txt}" }
    speed: *speed
    wait: true
    inputs: { temperatures: f64x10, guest: f64x2 }
    outputs:
      command: f64x2
      set_point: { type: f64x2, optional: true }   # these two are there to be watched
      error: { type: u8, optional: true }

  guest:
    events: guest.ev
    speed: *speed
    outputs: { wish: f64x2 }

couplings:
  - floor.temperatures -> control.temperatures
  - control.command -> floor.command
  - guest.wish -> control.guest
