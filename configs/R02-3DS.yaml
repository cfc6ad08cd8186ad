# R02 in the slim 3D box.
extends: [QA10-3DS, R02]
feedback:
  f_rad: 0.2
