# Ten robots in a line, each with a pilot that talks only to its neighbours.
version: 1

arena: arena.yaml

components:
  # The ports are written out so that they stay when an overlay moves a component elsewhere.
  robot0: &robot
    device: epuck
    cruise_speed: 1000
    outputs: { distance: f64x8, done: bool }
    inputs: { move: f64x2 }
    simulated: { at: [1.400, 0.2] }
  robot1:
    <<: *robot
    simulated: &slips { at: [1.305, 0.2], distance_noise: 0.16, angle_noise: 4 }
  robot2: { <<: *robot, simulated: { <<: *slips, at: [1.210, 0.2] } }
  robot3: { <<: *robot, simulated: { <<: *slips, at: [1.115, 0.2] } }
  robot4: { <<: *robot, simulated: { <<: *slips, at: [1.020, 0.2] } }
  robot5: { <<: *robot, simulated: { <<: *slips, at: [0.925, 0.2] } }
  robot6: { <<: *robot, simulated: { <<: *slips, at: [0.830, 0.2] } }
  robot7: { <<: *robot, simulated: { <<: *slips, at: [0.735, 0.2] } }
  robot8: { <<: *robot, simulated: { <<: *slips, at: [0.640, 0.2] } }
  robot9: { <<: *robot, simulated: { <<: *slips, at: [0.545, 0.2] } }

  pilot1: &pilot
    model: Pilot
    needs: []   # each move ends by itself, and a silent neighbour halts the line
    parameters: &follows { gain: "${GAIN:-0.8}" }
    inputs:
      ahead: { type: f64x2, optional: true }
      behind: { type: f64x2, optional: true }
      distance: f64x8
      done: bool
    outputs: { report: f64x2, move: f64x2 }
  pilot2: *pilot
  pilot3: *pilot
  pilot4: *pilot
  pilot5: *pilot
  pilot6: *pilot
  pilot7: *pilot
  pilot8: *pilot
  pilot9: { <<: *pilot, parameters: { <<: *follows, last: true } }
  pilot0: { <<: *pilot, parameters: { route: "${STEPS:-36}" } }

couplings:
  - from: pilot0.report
    to: pilot1.ahead
    steps: &radio
      - delay: ${DELAY:-20ms}
      - loss: ${LOSS:-10%}
  - { from: pilot1.report, to: [pilot0.behind, pilot2.ahead], steps: *radio }
  - { from: pilot2.report, to: [pilot1.behind, pilot3.ahead], steps: *radio }
  - { from: pilot3.report, to: [pilot2.behind, pilot4.ahead], steps: *radio }
  - { from: pilot4.report, to: [pilot3.behind, pilot5.ahead], steps: *radio }
  - { from: pilot5.report, to: [pilot4.behind, pilot6.ahead], steps: *radio }
  - { from: pilot6.report, to: [pilot5.behind, pilot7.ahead], steps: *radio }
  - { from: pilot7.report, to: [pilot6.behind, pilot8.ahead], steps: *radio }
  - { from: pilot8.report, to: [pilot7.behind, pilot9.ahead], steps: *radio }
  - { from: pilot9.report, to: pilot8.behind, steps: *radio }

  - robot0.distance -> pilot0.distance
  - robot1.distance -> pilot1.distance
  - robot2.distance -> pilot2.distance
  - robot3.distance -> pilot3.distance
  - robot4.distance -> pilot4.distance
  - robot5.distance -> pilot5.distance
  - robot6.distance -> pilot6.distance
  - robot7.distance -> pilot7.distance
  - robot8.distance -> pilot8.distance
  - robot9.distance -> pilot9.distance

  - robot0.done -> pilot0.done
  - robot1.done -> pilot1.done
  - robot2.done -> pilot2.done
  - robot3.done -> pilot3.done
  - robot4.done -> pilot4.done
  - robot5.done -> pilot5.done
  - robot6.done -> pilot6.done
  - robot7.done -> pilot7.done
  - robot8.done -> pilot8.done
  - robot9.done -> pilot9.done

  - pilot0.move -> robot0.move
  - pilot1.move -> robot1.move
  - pilot2.move -> robot2.move
  - pilot3.move -> robot3.move
  - pilot4.move -> robot4.move
  - pilot5.move -> robot5.move
  - pilot6.move -> robot6.move
  - pilot7.move -> robot7.move
  - pilot8.move -> robot8.move
  - pilot9.move -> robot9.move
