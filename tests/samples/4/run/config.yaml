format_version: 4
name: sample
disk:
  surface_density: 45.0
  stellar_surface_density: 42.0
  stellar_height: 245.0
  rho_dm: 0.0064
  galactic_radius: 8000.0
  rho_sd: null
  omega: 90.0
  shear: 1.0
  profile: hydrostatic
  sound_speed: 7.0
  scale_height: null
  midplane_pressure: null
  hot_fraction: 1.0e-05
  hot_sound_speed: 70.0
  perturbation: 0.3
  perturbation_modes: 8
grid:
  lx: 192.0
  ly: 192.0
  dx: 32.0
  lz: 256.0
  z_boundary: outflow
gas:
  gamma: 1.6666666666666667
  mass_per_hydrogen: 1.427
  particles_per_hydrogen: 1.102
physics:
  self_gravity: true
  external_gravity: true
  rotation: true
  cooling: true
  conduction: false
  star_formation: true
  magnetic_field: true
hydro:
  cfl: 0.4
  orbital_advection: true
  density_floor: 1.0e-05
  temperature_floor: 10.0
  temperature_ceiling: 1000000000.0
  min_timestep: 1.0e-08
magnetic:
  beta: 10.0
  profile: constant_beta
  max_alfven_speed: null
thermal:
  curve: three_phase
  metallicity: 1.0
  cooling_table: null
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
  method: sinks
  efficiency: 0.01
  threshold: 500.0
  threshold_heating_exponent: 0.2
  threshold_resolution_exponent: -1.55
  mass_per_supernova: 100.0
feedback:
  supernovae: true
  f_rad: 1.0
  remnant: adaptive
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
  averaging_myr: 10.0
  prior_sfr: 0.0
  fixed_heating: null
driving:
  power: 0.0
  spectrum: power_law
  peak_wavelength: 128.0
  longest_wavelength: 1024.0
  shortest_wavelength: 16.0
  renew_every: 10.0
  kick_every: 0.2
  duration: 50.0
  fade: 50.0
  heating: 1.0
  heating_rule: least
measure:
  bound_density: 50.0
  warm_temperature: 5050.0
  mean_over: 1.0
  first_surface_density: 11.0
  last_surface_density: 9.0
run:
  orbits: 0.085
  max_steps: null
  seed: 1
  precision: single
output:
  history_every: 0.02
  snapshot_every: 1.0
  slice_every: 1.0
  checkpoint_every: 0.1
  profile_every: 1.0
  histogram_every: 1.0
  checkpoint_minutes: 30.0
  keep_checkpoints: 2
  writer: parallel
scalars:
  metals:
    initial: 0.0
    remnant: null
    ejecta: 1.0
