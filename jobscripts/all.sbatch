#!/bin/bash
# Each of the paper's 22 distinct models once, the most expensive first.
#SBATCH --job-name=kimsim-all
#SBATCH --array=0-21
#SBATCH --time=12:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=slurm-%x-%A_%a.out

models=(
    QA02 QB02 S02 QA05 QB05 QA10x2 QA07 G02 QB07 S07 QA10
    G10 R02 R05 R25 R50 QB10 S15 S20 QA15 QB15 QA20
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
