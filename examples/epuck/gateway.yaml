# An e-puck and its controller in one gateway.
#   devsgw run gateway.yaml --ui 127.0.0.1:7700    in real time, with a live page
#   devsgw simulate gateway.yaml --until 60s       in virtual time
version: 1

arena: ${ARENA:-arenas/room.yaml}

components:
  robot:
    device: epuck
    simulated: {}
    # For a real robot, put its link in place of that line. `devsgw scan` prints it:
    # rfcomm: { address: "10:00:E8:AD:69:24" }

  controller:
    model: controller.cdd
    # parameters: { front_gap: 0.04 }

couplings:
  - robot.distance -> controller.InIR
  - controller.OutMotor -> robot.command
