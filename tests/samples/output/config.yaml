name: QA10
disk: {surface_density: 10, rho_sd: 0.05, omega: 28}
grid: {lx: 96, lz: 64, dx: 4}
