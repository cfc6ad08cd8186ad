# The paper's fiducial run: QA10 in a box twice as wide.
extends: QA10
grid:
  lx: 1024                # pc
