# shellcheck shell=bash disable=SC2154  # common.sh sets root and venv; system.sh sets python
# The environment in .venv, and the project in it. Each step looks first whether it is needed.

kernel_choice=$venv/kernels-chosen.txt

pip_install() { "$venv/bin/python" -m pip install --quiet --disable-pip-version-check "$@"; }
has_module() { "$venv/bin/python" -Ic "import importlib.util as u; exit(not u.find_spec('$1'))"; }

create_environment() {
    if [[ -x $venv/bin/python && -x $venv/bin/pip ]]; then return; fi
    say "Creating .venv"
    "$python" -m venv "$venv"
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

h5py_is_parallel() {
    MPI4PY_RC_INITIALIZE=0 "$venv/bin/python" -Ic \
        'import h5py; exit(not h5py.get_config().mpi)' 2>/dev/null
}

# Builds against MPI skip pip's cache, which would hand back one made for another MPI.
build_mpi4py() {
    say "Building mpi4py against $(command -v mpicc) (a few minutes)"
    MPICC=$(command -v mpicc) CFLAGS="-O1 -g0" \
        pip_install --no-cache-dir --no-binary=mpi4py mpi4py
}

# Under pip's build isolation, h5py would first compile an old mpi4py, for ten minutes or more.
build_h5py() {
    say "Building h5py against parallel HDF5 (about two minutes)"
    pip_install --upgrade setuptools wheel cython numpy pkgconfig mpi4py
    (
        unset HDF5_DIR HDF5_PKGCONFIG_NAME
        export CC=mpicc CFLAGS="-O1 -g0" HDF5_MPI=ON "${1?}"
        pip_install --no-cache-dir --no-build-isolation --no-deps --force-reinstall \
            --no-binary=h5py h5py
    ) || warn "h5py did not build with $1. Going on with its serial wheel: rank 0 does all writing."
}

install_python_packages() {
    local hdf5 wanted record=$venv/requirements-met.txt
    if ! mpi_is_the_systems && ! has_module mpi4py; then build_mpi4py; fi
    if hdf5=$(parallel_hdf5_setting) && ! h5py_is_parallel; then build_h5py "$hdf5"; fi
    touch "$record"
    wanted=$(requirements "$1")
    if ! grep -qvxFf "$record" <<<"$wanted"; then return; fi
    say "Installing the Python packages that are missing"
    FFTW_ROOT=$(fftw_prefix || true) pip_install wheel --requirement /dev/stdin <<<"$wanted"
    echo "$wanted" >"$record"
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

install_project() {
    if project_is_current; then return; fi
    say "Compiling the kernels, and installing kimsim"
    local choice=${KIMSIM_BUILD_KERNELS:-}
    if [[ -z $choice && -f $kernel_choice ]]; then choice=$(<"$kernel_choice"); fi
    KIMSIM_BUILD_KERNELS=$choice pip_install --no-build-isolation --no-deps --editable "$root" ||
        fail "The build failed. If the compiler lacks AVX-512, try KIMSIM_BUILD_KERNELS=avx2."
    echo "$choice" >"$kernel_choice"
    touch "$root"/kimsim/kernels/*.so
}
