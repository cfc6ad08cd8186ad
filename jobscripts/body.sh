# shellcheck shell=bash disable=SC2154
# The body of every job script, which sets `models` and then sources this file.
# kimsim/batch/job.py picks the rank count, runs the model and decides whether to requeue.

for argument; do
    case $argument in
    --site=*) KIMSIM_SITE=${argument#*=} ;;
    --list) printf '\0%s' "${models[@]/#/--model=}" "$@" && exit 0 ;; # For kimsim submit.
    --array-checked) array_checked=yes ;;
    esac
done

# shellcheck source=jobscripts/settings.sh
source "$(dirname "${BASH_SOURCE[0]}")/settings.sh"

model=${models[${SLURM_ARRAY_TASK_ID:-0}]:-}
[[ -n $model ]] || refuse "no model has index $SLURM_ARRAY_TASK_ID in (${models[*]})"
tasks=${SLURM_ARRAY_TASK_COUNT:-1}
if [[ -n ${SLURM_JOB_ID:-} && -z ${array_checked:-} ]] && ((tasks < ${#models[@]})); then
    echo "kimsim: warning: --array covers only $tasks of this script's ${#models[@]} models" >&2
fi

# -P: a clone called kimsim in the working directory must not pass for the package.
exec "$python" -P -m kimsim.batch.job \
    "--model=$model" "--launcher=$launcher" "--margin=$margin" "$@"
