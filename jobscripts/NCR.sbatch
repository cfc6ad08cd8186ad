#!/bin/bash
# Series NCR: the disks with starlight and chemistry of Kim et al. (2024).
#SBATCH --job-name=kimsim-NCR
#SBATCH --array=0-1
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

models=(NCR-R8 NCR-LGR4)

# SLURM runs a copy of this file from its spool, but remembers where the original is.
# A busy controller may have to be asked more than once.
script=$0
for pause in 0 5 15 30 60; do
    [[ $script == *.sbatch* ]] && break
    sleep "$pause"
    script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
done
: "${script:?SLURM did not say where this script is; submit it again}"
# shellcheck source=jobscripts/body.sh
source "$(dirname "${script%%.sbatch*}")/body.sh"
