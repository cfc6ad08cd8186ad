extends: QA10
grid: {dx: 4, lx: 256}
run: {orbits: 2}
plugins:
  drag: {use: "drag.py:Drag", stopping_time: 5}
