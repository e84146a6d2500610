# An empty hall. The route keeps out of sight of its walls.
size: [2.3, 1.5]
