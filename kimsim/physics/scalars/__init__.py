"""Mass fractions that move with the gas."""
