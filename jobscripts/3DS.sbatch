#!/bin/bash
# Series 3DS: the slim 3D boxes of Kim, Ostriker & Kim (2013).
#SBATCH --job-name=kimsim-3DS
#SBATCH --array=0-22
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

models=(
    QA02-3DS QA05-3DS QA07-3DS QA10-3DS QA15-3DS QA20-3DS
    QB02-3DS QB05-3DS QB07-3DS QB10-3DS QB15-3DS
    S02-3DS S07-3DS S15-3DS S20-3DS
    G01-3DS G02-3DS G10-3DS G40-3DS
    R02-3DS R05-3DS R25-3DS R50-3DS
)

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
