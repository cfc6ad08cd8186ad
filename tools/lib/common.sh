# shellcheck shell=bash
# What the scripts in tools/ share. Sourcing this sets `root` and `venv`.

root=$(CDPATH='' cd -P "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
venv=$root/.venv

say() { printf '==> %s\n' "$*"; }
warn() { printf '%s\n' "$@" >&2; }
fail() { warn "$@"; exit 1; }
has() { command -v "$1" >/dev/null; }

# A script's opening comment is its help.
usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

use_environment() {
    export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
}

# run_on_ranks N COMMAND...: with the MPI on PATH, even as root or with fewer cores than ranks.
run_on_ranks() {
    local launcher=(mpirun)
    if [[ $(mpirun --version 2>&1) =~ Open\ MPI|OpenRTE ]]; then
        launcher+=(--oversubscribe --bind-to none)
        if ((EUID == 0)); then launcher+=(--allow-run-as-root); fi
    fi
    "${launcher[@]}" -n "$@"
}
