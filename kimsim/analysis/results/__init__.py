"""What follows from runs: their means side by side, pooled seeds, fits and force balance."""
