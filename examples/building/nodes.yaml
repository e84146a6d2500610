# Laid over building.yaml: the floor runs on one node, and its control on another.
nodes:
  rooms: { address: "${ROOMS:-127.0.0.1:7400}" }
  office: { address: "${OFFICE:-127.0.0.1:7401}" }
network: { transport: udp }

components:
  floor: { node: rooms }
  control: { node: office }
  guest: { node: office }
