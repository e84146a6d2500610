# Laid over convoy.yaml: the gateway of the last two pilots. front.yaml has all the rest.
components:
  robot8:
    zenoh: &front { prefix: convoy/8, connect: "tcp/${ZENOH:-127.0.0.1:7447}" }
    codec: json
  robot9: { zenoh: { <<: *front, prefix: convoy/9 }, codec: json }

  # What pilot7 sends is what pilot8 gets, and the other way round.
  pilot7:
    zenoh: { <<: *front, prefix: convoy/7 }
    codec: json
    inputs: { ahead: f64x2, behind: { type: f64x2, zenoh: { key: convoy/8/report } }, distance: f64x8, done: bool }
    outputs: { report: { type: f64x2, zenoh: { key: convoy/8/ahead } }, move: f64x2 }

  # This gateway never hears from these.
  robot0: &absent { events: absent.ev }
  robot1: *absent
  robot2: *absent
  robot3: *absent
  robot4: *absent
  robot5: *absent
  robot6: *absent
  robot7: *absent
  pilot0: *absent
  pilot1: *absent
  pilot2: *absent
  pilot3: *absent
  pilot4: *absent
  pilot5: *absent
  pilot6: *absent
