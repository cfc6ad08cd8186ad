# shellcheck shell=bash disable=SC2034,SC2154
# Everything that differs between clusters. Edit this file, or a copy that KIMSIM_SITE names.

# Options for sbatch, which override those in the job scripts. Both submit commands apply them.
sbatch_options=(
    # --account=my-project
    # --partition=compute
    # --time=24:00:00
    # --ntasks=32
)

# Runs at the start of every attempt. Load the modules that kimsim was built with.
load_modules() {
    : # module load gcc openmpi hdf5 fftw
}

# The Python that has kimsim installed. The jobs of 'kimsim submit' use the one that ran it.
python=$jobscripts/../.venv/bin/python

# The words before the rank count. Others: "mpirun -n", "srun --mpi=pmi2 -n", "srun -n" on a Cray.
launcher="srun --mpi=pmix -n"

# How long before its time limit a job stops, as MM:SS.
margin=5:00
