# The solar neighbourhood in the full box of Kim, Ostriker & Kim (2013).
extends: QA10-3DS
grid:
  ly: 512                 # pc
feedback:
  averaging_myr: 10
