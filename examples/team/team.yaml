# Two e-pucks find each other, and the manager rewires them into a team.
version: 1

arena: { size: [1.4, 1.2] }

components:
  robot1: { device: epuck, simulated: { at: [0.3, 0.61] } }
  robot2: { device: epuck, simulated: { at: [0.6, 0.6], heading: 100 } }
  nearest1: { model: nearest.cdd, needs: [robot1] }
  nearest2: { model: nearest.cdd, needs: [robot2] }
  seeker: { model: seeker.cdd, needs: [manager, nearest1], wait: true }
  leader: { model: leader.cdd, needs: [manager, nearest2] }
  manager: { model: manager.cdd, needs: [seeker, leader] }
  hand: { events: hand.ev }

couplings:
  # While they search, the robots talk to the manager.
  - { from: nearest1.gap, to: manager.gap1, unless: manager.team }
  - { from: nearest2.gap, to: manager.gap2, unless: manager.team }
  - { from: manager.check, to: [seeker.check, leader.check], unless: manager.team }

  # As a team, they talk to each other.
  - { from: leader.ready_out, to: seeker.ready_in, when: manager.team }
  - { from: seeker.ready_out, to: leader.ready_in, when: manager.team }

  # These stay.
  - leader.confirmed -> manager.confirmed
  - seeker.lost -> manager.lost
  - { from: manager.team, to: [seeker.team, leader.team] }

  - { from: robot1.distance, to: [nearest1.d, seeker.distance] }
  - robot1.done -> seeker.done
  - seeker.move -> robot1.move

  - { from: robot2.distance, to: [nearest2.d, leader.distance] }
  - nearest2.gap -> leader.gap
  - robot2.time_of_flight -> leader.ahead
  - robot2.done -> leader.done
  - { from: leader.move, to: robot2.move, unless: hand.holds }
  - hand.drag -> robot2.move
