# Laid over convoy.yaml: the last two pilots run on a second node.
nodes:
  front: { address: "${FRONT:-127.0.0.1:7400}" }
  rear: { address: "${REAR:-127.0.0.1:7401}" }

components:
  pilot0: { node: front }
  pilot1: { node: front }
  pilot2: { node: front }
  pilot3: { node: front }
  pilot4: { node: front }
  pilot5: { node: front }
  pilot6: { node: front }
  pilot7: { node: front }
  pilot8: { node: rear }
  pilot9: { node: rear }

  # Simulated robots see each other only on one node.
  robot0: { node: front }
  robot1: { node: front }
  robot2: { node: front }
  robot3: { node: front }
  robot4: { node: front }
  robot5: { node: front }
  robot6: { node: front }
  robot7: { node: front }
  robot8: { node: front }
  robot9: { node: front }
