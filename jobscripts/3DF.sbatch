#!/bin/bash
# Series 3DF: the full 3D boxes of Kim, Ostriker & Kim (2013).
#SBATCH --job-name=kimsim-3DF
#SBATCH --array=0-4
#SBATCH --ntasks=64
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

models=(QA02-3DF QA05-3DF QA10-3DF QA20-3DF R50-3DF)

# SLURM runs a copy of this file from its spool, but remembers where the original is.
script=$0
[[ $0 == *.sbatch ]] || script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=//p')
# shellcheck source=jobscripts/body.sh
source "$(dirname "${script%%.sbatch*}")/body.sh"
