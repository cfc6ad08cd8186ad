"""Users' own physics. Only `host` needs MPI, so a plugin can be checked without it."""
