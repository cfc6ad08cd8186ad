"""The magnetic field, and gas dynamics with it."""
