#!/bin/bash
# Series S: surface density varies in one stellar disk. S05 is QB05, and S10 is QA10.
#SBATCH --job-name=kimsim-S
#SBATCH --array=0-5
#SBATCH --ntasks=64
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

models=(S02 S05 S07 S10 S15 S20)

# SLURM runs a copy of this file from its spool, but remembers where the original is.
script=$0
[[ $0 == *.sbatch ]] || script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobscripts/body.sh
source "$(dirname "${script%%.sbatch*}")/body.sh"
