# S07 in the slim 3D box.
extends: [QA10-3DS, S07]
grid:
  lz: 768                 # pc
