extends: QA10
grid: {dx: 4, lx: 1024}
run: {orbits: 1}
plugins:
  arm: {use: "spiral_arm.py:SpiralArm", depth: 30}
