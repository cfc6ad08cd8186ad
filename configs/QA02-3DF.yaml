# QA02 in the full 3D box.
extends: [QA10-3DF, QA02]
feedback:
  averaging_myr: 40
