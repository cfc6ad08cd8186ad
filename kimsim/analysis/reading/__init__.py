"""Reading runs: a whole folder, or the outcome that its summary holds."""
