# Series R: the heating per unit of star formation varies.
extends: QA10
feedback:
  f_rad: 0.25
