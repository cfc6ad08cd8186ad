"""The gravity of the gas and the particles."""
