"""Whether mpi4py-fft can reach FFTW. By itself it drops the cause, and fails later in an assert."""

from importlib import import_module

from kimsim.errors import KimsimError

_LIBRARIES = {"double": "fftw", "single": "fftwf"}
_ADVICE = "Load the FFTW module; 'kimsim doctor' says more."


def check_fftw(precision: str, advice: str = _ADVICE) -> None:
    """Raise KimsimError unless FFTW loads in this precision."""
    prefix = _LIBRARIES[precision]
    try:
        import_module(f"mpi4py_fft.fftw.{prefix}_xfftn")
    except ImportError as error:
        library = "lib" + prefix.replace("fftw", "fftw3")
        raise KimsimError(
            f"cannot load FFTW in {precision} precision ({error}). mpi4py-fft needs both {library} "
            f"and {library}_threads, when it is built and when it runs. {advice}"
        ) from error
