# shellcheck shell=bash
# What the scripts in tools/ share. Sourcing this sets `root` and `venv`.

root=$(CDPATH='' cd -P "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
venv=$root/.venv
log=$root/setup.log
logging=false

say() { printf '==> %s\n' "$*"; if $logging; then printf '==> %s\n' "$*" >&3; fi; }
warn() { printf '%s\n' "$@" >&2; if $logging; then printf '%s\n' "$@" >&4; fi; }
fail() { warn "$@"; exit 1; }
has() { command -v "$1" >/dev/null; }

# From here on only say and warn reach the screen. What the installers print goes to the log.
start_logging() {
    exec 3>&1 4>&2 >>"$log" 2>&1
    logging=true
}

# step_failed ADVICE...: end, showing what the installer last said.
step_failed() {
    if $logging; then tail -n 20 "$log" >&4; fi
    fail "$@" "The whole output is in $log"
}

# A script's opening comment is its help.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

use_environment() {
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
    # Containers often set this. Every process would then compile each module that it imports.
    unset PYTHONDONTWRITEBYTECODE
}

# What starts ranks here, if anything. Outside a job, srun would wait in the queue.
find_launcher() {
    local name
    for name in mpirun mpiexec ${SLURM_JOB_ID:+srun}; do
        if has "$name"; then echo "$name"; return; fi
    done
    return 1
}

# run_on_ranks N COMMAND...: with the MPI on PATH, even as root or with fewer cores than ranks.
run_on_ranks() {
    local launcher options=()
    launcher=$(find_launcher) || { warn "There is no mpirun or mpiexec; try inside a job."; return 1; }
    if [[ $("$launcher" --version 2>&1) =~ Open\ MPI|OpenRTE ]]; then
        options+=(--oversubscribe --bind-to none)
        if ((EUID == 0)); then options+=(--allow-run-as-root); fi
    fi
    "$launcher" "${options[@]}" -n "$@"
}
