# A uniform field, as strong as the gas at the midplane (Kim & Ostriker 2015).
extends: MB10
magnetic:
  beta: 1
