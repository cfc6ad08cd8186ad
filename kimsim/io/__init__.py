"""The files of a run. Their readers work without MPI."""
