# shellcheck shell=bash disable=SC2154  # common.sh sets root and venv; system.sh sets python
# The environment in .venv, and the project in it. Each step looks first whether it is needed.

kernel_choice=$venv/kernels-chosen.txt
# Exists while only this processor's kernels are built.
kernels_are_few=$venv/kernels-are-few
requirements_met=$venv/requirements-met.txt
wheels=$venv/wheels

pip() { "$venv/bin/python" -m pip "$@" --quiet --disable-pip-version-check; }
# Python compiles the few modules that it imports in less time than pip would take for all.
pip_install() { pip install --no-compile "$@"; }
has_module() { "$venv/bin/python" -Ic "import importlib.util as u; exit(not u.find_spec('$1'))"; }

create_environment() {
    if [[ -x $venv/bin/python && -x $venv/bin/pip ]]; then return; fi
    say "Creating .venv"
    "$python" -m venv "$venv" || step_failed "Could not create $venv."
}

# What pyproject.toml asks for, one to a line: to build, to run and, if $1 is true, to test.
requirements() {
    "$venv/bin/python" -I - "$root/pyproject.toml" "$1" <<'PYTHON'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    settings = tomllib.load(file)
project = settings["project"]
tests = project["optional-dependencies"]["test"] if sys.argv[2] == "true" else []
print(*settings["build-system"]["requires"], *project["dependencies"], *tests, sep="\n")
PYTHON
}

# Whether h5py is parallel, and new enough: pip would upgrade an old one to the serial wheel.
h5py_is_current() {
    MPI4PY_RC_INITIALIZE=0 "$venv/bin/python" -I - "$(requirements false | grep '^h5py')" <<'PYTHON'
import sys
from importlib.util import find_spec
from packaging.requirements import Requirement
if not find_spec("h5py"):
    sys.exit(1)
import h5py
sys.exit(not h5py.get_config().mpi or h5py.__version__ not in Requirement(sys.argv[1]).specifier)
PYTHON
}

# build_wheel NAME: against this machine's libraries, so never from pip's cache. Under pip's build
# isolation, h5py would first compile an old mpi4py, for ten minutes or more.
build_wheel() {
    local wanted
    wanted=$(requirements false | grep "^$1[<>=]")
    pip wheel --no-cache-dir --no-build-isolation --no-deps --no-binary="$1" -w "$wheels" "$wanted"
}

# h5py only passes calls on to HDF5, so optimising it buys nothing, and doubles the time to build.
build_h5py() (
    unset HDF5_DIR HDF5_PKGCONFIG_NAME
    export "${1?}"
    CC=$(mpi_compiler) CFLAGS="-O0 -g0" HDF5_MPI=ON build_wheel h5py ||
        warn "h5py did not build with $1. Going on with its serial wheel: rank 0 does all writing."
)

build_mpi4py_fft() { FFTW_ROOT=$(fftw_prefix || true) CFLAGS="-O1 -g0" build_wheel mpi4py-fft; }

build_mpi4py() {
    say "Building mpi4py against $(mpi_compiler) (a few minutes)"
    MPICC=$(mpi_compiler) CFLAGS="-O1 -g0" pip_install --no-cache-dir --no-binary=mpi4py mpi4py ||
        step_failed "mpi4py did not build."
}

requirements_are_met() { [[ -f $requirements_met ]] && ! grep -qvxFf "$requirements_met" <<<"$1"; }

install_requirements() {
    pip_install --requirement /dev/stdin <<<"$1" || step_failed "pip could not install the packages."
}

# What a script starts in the background would otherwise ignore Ctrl-C.
interruptible() { trap - INT; "$@"; }

# install_everything FOR_TESTS ONLY_THIS_PROCESSOR: the downloads, then the builds side by side.
install_everything() {
    local wanted hdf5 builds=() build
    wanted=$(requirements "$1")$'\nwheel\npkgconfig\nsetuptools>=77'  # h5py's build needs these
    if ! mpi_is_the_systems && ! has_module mpi4py; then build_mpi4py; fi
    if ! requirements_are_met "$wanted"; then
        say "Installing the Python packages that are missing"
        install_requirements "$(grep -vE '^(h5py|mpi4py-fft)[<>=]' <<<"$wanted")"
    fi
    rm -rf "$wheels"
    if hdf5=$(parallel_hdf5_setting) && ! h5py_is_current; then
        say "Building h5py against parallel HDF5"
        interruptible build_h5py "$hdf5" &
        builds+=($!)
    fi
    if ! has_module mpi4py_fft; then
        say "Building mpi4py-fft against FFTW"
        interruptible build_mpi4py_fft &
        builds+=($!)
    fi
    interruptible install_project "$2" &
    local project=$! status=0
    for build in "${builds[@]}"; do wait "$build" || status=1; done
    wait "$project" || exit 1
    ((status == 0)) || step_failed "mpi4py-fft did not build."
    if compgen -G "$wheels/*.whl" >/dev/null; then
        pip_install --no-deps --force-reinstall "$wheels"/*.whl || step_failed "pip failed."
    fi
    rm -rf "$wheels"
    requirements_are_met "$wanted" || install_requirements "$wanted"
    echo "$wanted" >"$requirements_met"
}

project_is_current() {
    local kernel
    [[ -x $venv/bin/kimsim ]] || return 1
    # A choice of instruction sets lasts until another is made.
    [[ -z ${KIMSIM_BUILD_KERNELS:-} ]] || grep -qsxFe "$KIMSIM_BUILD_KERNELS" "$kernel_choice" ||
        return 1
    [[ $("$venv/bin/python" -Ic 'import kimsim; print(*kimsim.__path__)' 2>&1) == "$root/kimsim" ]] ||
        return 1
    for kernel in "$root"/kimsim/kernels/*.so; do
        [[ -f $kernel && -z $(find "$root/kernels" "$root/setup.py" -type f -newer "$kernel") ]] ||
            return 1
    done
}

fastest_instruction_set() {
    if grep -qsw avx512vl /proc/cpuinfo; then echo avx512
    elif grep -qsw avx2 /proc/cpuinfo; then echo avx2
    else echo baseline; fi
}

# install_project [ONLY_THIS_PROCESSOR]
install_project() {
    local few=${1:-false} choice=${KIMSIM_BUILD_KERNELS:-} sets
    if project_is_current && { $few || [[ ! -e $kernels_are_few ]]; }; then return; fi
    if [[ -z $choice && -f $kernel_choice ]]; then choice=$(<"$kernel_choice"); fi
    # A cluster's nodes may have other processors than this one.
    if [[ -n $choice ]] || has sbatch || ! mpi_is_the_systems; then few=false; fi
    if $few; then sets=$(fastest_instruction_set); else sets=$choice; fi
    say "Compiling the kernels${sets:+ for $sets}, and installing kimsim (a few minutes)"
    KIMSIM_BUILD_KERNELS=$sets pip_install --no-build-isolation --no-deps --editable "$root" ||
        step_failed "The build failed. If the compiler lacks AVX-512, try KIMSIM_BUILD_KERNELS=avx2."
    echo "$choice" >"$kernel_choice"
    if $few; then touch "$kernels_are_few"; elif [[ -e $kernels_are_few ]]; then rm "$kernels_are_few"; fi
    touch "$root"/kimsim/kernels/*.so
}
