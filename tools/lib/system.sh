# shellcheck shell=bash disable=SC2154  # common.sh sets root and venv
# Compilers and libraries. Each is looked for as a build would look, so a cluster's modules count.

python=${PYTHON:-python3}
if [[ -x $venv/bin/python && -x $venv/bin/pip ]]; then python=$venv/bin/python; fi

has_python() {
    "$python" - 2>/dev/null <<'PYTHON'
import ensurepip, pathlib, sys, sysconfig
headers = pathlib.Path(sysconfig.get_path("include"), "Python.h")
sys.exit(sys.version_info < (3, 11) or not headers.exists())
PYTHON
}

has_compiler() { ${CC:-cc} -E - <<<'#include <math.h>' &>/dev/null; }

# On a Cray, cc itself compiles against MPI. No launcher is needed to build.
mpi_compiler() {
    command -v "${MPICC:-mpicc}" || { cc -E - <<<'#include <mpi.h>' &>/dev/null && command -v cc; }
}

has_mpi() { mpi_compiler >/dev/null; }

# Debian's parallel HDF5 and mpi4py's wheel suit Debian's MPI, and maybe no other.
mpi_is_the_systems() { ! has_mpi || [[ $(mpi_compiler) =~ ^(/usr)?/bin/ ]]; }

# The prefix of the program $1 on PATH.
prefix_of() { has "$1" && dirname "$(dirname "$(command -v "$1")")"; }

# holds_fftw FOLDER...: mpi4py-fft builds without the threads libraries, but then cannot load.
holds_fftw() {
    local library folder
    for library in fftw3_threads fftw3f_threads; do
        for folder in "$@"; do compgen -G "$folder/lib$library.*" >/dev/null && continue 2; done
        return 1
    done
}

fftw_prefix() {
    local prefix
    for prefix in "${FFTW_ROOT:-}" "${FFTW_DIR:-}" "$(prefix_of fftw-wisdom)" /usr /usr/local; do
        [[ -n $prefix && -f $prefix/include/fftw3.h ]] || continue
        # The build would take this one, so a complete FFTW further down the list is no help.
        holds_fftw "$prefix"/lib{,64} "$prefix"/lib/*-linux-* && echo "$prefix"
        return
    done
    return 1
}

has_fftw() {
    fftw_prefix >/dev/null ||
        { [[ -f ${FFTW_INCLUDE_DIR:-}/fftw3.h ]] && holds_fftw "${FFTW_LIBRARY_DIR:-}"; }
}

debian_mpi_flavour() {
    if [[ $(mpirun --version 2>&1) == *HYDRA* ]]; then echo mpich; else echo openmpi; fi
}

# The variable that points h5py's build at a parallel HDF5 made with the MPI on PATH.
parallel_hdf5_setting() {
    local prefix
    for prefix in "${HDF5_DIR:-}" "${HDF5_ROOT:-}" "$(prefix_of h5pcc)"; do
        if [[ $prefix == /usr ]] && ! mpi_is_the_systems; then continue; fi
        if grep -qs 'define H5_HAVE_PARALLEL 1' "$prefix/include/H5pubconf.h"; then
            echo "HDF5_DIR=$prefix"
            return
        fi
    done
    mpi_is_the_systems && pkg-config --exists "hdf5-$(debian_mpi_flavour)" 2>/dev/null &&
        echo "HDF5_PKGCONFIG_NAME=hdf5-$(debian_mpi_flavour)"
}

has_parallel_hdf5() { parallel_hdf5_setting >/dev/null; }
has_daemon() { PATH=$PATH:/usr/sbin has "$1"; }
has_slurm() { has_daemon slurmctld && has_daemon slurmd && has_daemon munged && has sbatch; }

# want required|optional WHAT "DEBIAN PACKAGES" PROBE...: note WHAT as missing if PROBE fails.
want() {
    local need=$1 what=$2 debian
    read -ra debian <<<"$3"
    shift 3
    if "$@"; then return; fi
    missing+=("  $what")
    packages+=("${debian[@]}")
    if [[ $need == required ]]; then blocked=true; fi
}

# Sets `missing` (in words), `packages` (Debian's for them) and `blocked`.
survey() {
    local for_tests=$1 hdf5_packages=""
    missing=() packages=() blocked=false
    if mpi_is_the_systems; then hdf5_packages="libhdf5-$(debian_mpi_flavour)-dev pkg-config"; fi
    want required "Python 3.11 or newer, with venv and headers (or set PYTHON)" \
        "python3 python3-venv python3-dev" has_python
    want required "a C compiler" "gcc libc6-dev" has_compiler
    want required "MPI: mpicc on PATH (or set MPICC)" "openmpi-bin libopenmpi-dev" has_mpi
    want required "FFTW 3 with its headers, libfftw3_threads and libfftw3f_threads (or set FFTW_ROOT)" \
        libfftw3-dev has_fftw
    want optional "parallel HDF5 for this MPI (or set HDF5_DIR); without it, rank 0 does all writing" \
        "$hdf5_packages" has_parallel_hdf5
    if [[ $for_tests == true ]]; then
        want optional "SLURM and munge, to test the job scripts" \
            "slurmctld slurmd slurm-client munge" has_slurm
        want optional "chromium, to test the report" chromium has chromium
        want optional "shellcheck, to check the shell scripts" shellcheck has shellcheck
        want optional "git, to test installing from a git URL" git has git
    fi
}

# Others are not asked for a password: on a cluster, a refused sudo is reported to its staff.
may_install() {
    has apt-get || return 1
    ((EUID == 0)) && return
    has sudo || return 1
    if [[ -t 0 && " $(id -nG) " =~ \ (sudo|wheel|admin)\  ]]; then sudo -v; else sudo -n true 2>/dev/null; fi
}

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

is_installed() { [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

apt_install() {
    local service new_services=()
    for service in slurmctld slurmd munge; do
        is_installed "$service" || new_services+=("$service")
    done
    say "Installing $*"
    as_root apt-get update -qq || warn "apt-get update failed; trying with the lists at hand."
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends \
        -o DPkg::Lock::Timeout=300 "$@" || warn "apt-get install failed; see $log"
    # Debian starts a daemon as it installs it. The tests start their own, on loopback.
    for service in "${new_services[@]}"; do
        if is_installed "$service"; then
            as_root /usr/sbin/service "$service" stop &>/dev/null || true
            as_root /usr/sbin/update-rc.d "$service" disable &>/dev/null || true
        fi
    done
}

install_system_packages() {
    survey "$1"
    if ((${#packages[@]})) && may_install; then
        apt_install "${packages[@]}"
        hash -r
        survey "$1"
    fi
    if ((${#missing[@]} == 0)); then return; fi
    warn "Missing, and could not be installed:" "${missing[@]}" "On a cluster, load their modules."
    if ((${#packages[@]})); then warn "On Debian, as root: apt-get install ${packages[*]}"; fi
    if [[ $blocked == true ]]; then exit 1; fi
    warn "Going on without them."
}
