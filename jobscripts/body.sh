# shellcheck shell=bash disable=SC2154
# The body of every job script, which sets `models` and then sources this file.
# kimsim/batch/job.py picks the rank count, runs the model and decides whether to requeue.

# shellcheck source=jobscripts/settings.sh
source "$(dirname "${BASH_SOURCE[0]}")/settings.sh"

load_modules || refuse "load_modules failed; correct it in $site"
command -v "$python" >/dev/null ||
    refuse "there is no $python; run tools/quickstart, or set python in $site"

if [[ ${1:-} == --check ]]; then
    task=("${models[@]/#/--model=}")
else
    model=${models[${SLURM_ARRAY_TASK_ID:-0}]:-}
    [[ -n $model ]] || refuse "no model has index $SLURM_ARRAY_TASK_ID in (${models[*]})"
    task=("--model=$model")
fi

export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# -P: a clone called kimsim in the working directory must not pass for the package.
exec "$python" -P -m kimsim.batch.job "${task[@]}" "--launcher=$launcher" "--margin=$margin" "$@"
