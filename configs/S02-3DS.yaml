# S02 in the slim 3D box.
extends: [QA10-3DS, S02]
grid:
  lz: 1024                # pc
