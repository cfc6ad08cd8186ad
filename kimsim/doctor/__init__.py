"""Checking an installation by using it: MPI, its launcher, HDF5, FFTW and the kernels."""
