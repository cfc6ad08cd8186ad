"""Sharing the grid among MPI ranks. Importing this package does not start MPI."""
