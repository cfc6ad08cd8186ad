extends: QA10
name: QA10
grid: {dx: 4, lx: 32, ly: 16, lz: 24}
