#!/bin/bash
# Series 3P: the three-phase disk of Kim & Ostriker (2017).
#SBATCH --job-name=kimsim-3P
#SBATCH --array=0-0
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

models=(SOLAR-3P)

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
