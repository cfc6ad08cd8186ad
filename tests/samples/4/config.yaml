format_version: 4
name: sample
disk:
  surface_density: 10.0
  stellar_surface_density: null
  stellar_height: null
  rho_dm: 0.0
  galactic_radius: null
  rho_sd: 0.05
  omega: 28.0
  shear: 1.0
  profile: gaussian
  sound_speed: 7.0
  scale_height: null
  midplane_pressure: null
  hot_fraction: 1.0e-05
  hot_sound_speed: 70.0
  perturbation: 0.1
  perturbation_modes: 8
grid:
  lx: 512.0
  ly: null
  dx: 1.0
  lz: 512.0
  z_boundary: periodic
gas:
  gamma: 1.6666666666666667
  mass_per_hydrogen: 1.4
  particles_per_hydrogen: 1.1
physics:
  self_gravity: true
  external_gravity: true
  rotation: true
  cooling: true
  conduction: true
  star_formation: true
  magnetic_field: false
hydro:
  cfl: 0.4
  orbital_advection: true
  density_floor: 1.0e-10
  temperature_floor: 10.0
  temperature_ceiling: null
  min_timestep: 1.0e-08
magnetic:
  beta: 10.0
  profile: uniform
  max_alfven_speed: 100.0
thermal:
  curve: two_phase
  metallicity: 1.0
  cooling_table: inputs/thermal.cooling_table/hot.txt
  table_above: null
  solar_heating: 2.0e-26
  lyman_coefficient: 2.0e-19
  lyman_temperature: 118400.0
  lyman_offset: 1000.0
  carbon_coefficient: 2.8e-28
  carbon_temperature: 92.0
  conductivity: 40000000.0
  conduction_density: 0.05
  integrator: exponential
  max_temperature_change: 0.5
star_formation:
  method: draw
  efficiency: 0.01
  threshold: 500.0
  threshold_heating_exponent: 0.2
  threshold_resolution_exponent: -1.55
  mass_per_supernova: 100.0
feedback:
  supernovae: true
  f_rad: 1.0
  remnant: momentum
  energy: 1.0e+51
  ejecta_mass: 10.0
  max_radius: 128.0
  momentum: 300000.0
  radius: 10.0
  stencil: covered
  binary_fraction: 0.6666666666666666
  runaway_speed: 50.0
  solar_fuv: 6.9
  solar_sfr: 0.0025
  metagalactic: 0.0024
  averaging_time: 0.5
  averaging_myr: null
  prior_sfr: 0.0
  fixed_heating: null
driving:
  power: 0.0
  spectrum: peaked
  peak_wavelength: 128.0
  longest_wavelength: null
  shortest_wavelength: 0.0
  renew_every: 10.0
  kick_every: 0.2
  duration: null
  fade: 0.0
  heating: null
  heating_rule: blend
measure:
  bound_density: 50.0
  warm_temperature: 5050.0
  mean_over: 1.0
  first_surface_density: null
  last_surface_density: null
run:
  orbits: 3.0
  max_steps: null
  seed: 1
  precision: double
output:
  history_every: 0.001
  snapshot_every: 0.05
  slice_every: 0.005
  checkpoint_every: 0.1
  profile_every: 0.01
  histogram_every: 0.05
  checkpoint_minutes: 30.0
  keep_checkpoints: 2
  writer: parallel
