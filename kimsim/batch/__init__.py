"""Many runs at once: side by side on one machine, or as SLURM job arrays. Nothing starts MPI."""
