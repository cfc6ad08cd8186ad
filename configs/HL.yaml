# The solar neighbourhood in the tall, open box of Kim & Ostriker (2015), without a field.
# The magnetised models take these keys from here.
extends: QA10-3DF
disk:
  profile: exponential
  scale_height: 55.9      # pc
  midplane_pressure: 3000 # K/cm^3
  perturbation: 0
grid:
  lz: 1024                # pc
  z_boundary: outflow
driving:
  power: 1907.35          # L_sun/kpc^2, which is 500 L_sun in this box
  longest_wavelength: 512 # pc
  duration: 109.7         # Myr, half an orbit
  fade: 109.7             # Myr
  heating: 0.8            # Gamma_0
measure:
  mean_over: 0.5          # orbits
