"""Finds the thread controls of SciPy's BLAS, for the compiled core to use without the GIL.

threadpoolctl identifies the libraries, by the documented attributes of its controllers. Its setters
cannot serve: the limit is set by whichever of our threads first calls BLAS, and those threads do
not run Python.
"""

import ctypes
import enum
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import scipy.linalg
import threadpoolctl

_ANY_NUMBER = 2**31 - 1


class Kind(enum.IntEnum):
    """ThreadControl::Kind in cpp/core/blas_threads.hpp."""

    PROCESS = 0
    PROCESS_INT64 = 1
    THREAD = 2
    THREAD_SWAP = 3


class Control(NamedTuple):
    kind: Kind
    get: int  # The addresses of two C functions.
    set: int
    library: Any


_FUNCTIONS = {
    "openblas": (Kind.PROCESS, "openblas_get_num_threads", "openblas_set_num_threads"),
    "flexiblas": (Kind.PROCESS, "flexiblas_get_num_threads", "flexiblas_set_num_threads"),
    "blis": (Kind.PROCESS_INT64, "bli_thread_get_num_threads", "bli_thread_set_num_threads"),
    "mkl": (Kind.THREAD_SWAP, "MKL_Get_Max_Threads", "MKL_Set_Num_Threads_Local"),
    "openmp": (Kind.THREAD, "omp_get_max_threads", "omp_set_num_threads"),
}


def find() -> tuple[list[Control], int]:
    """The controls, and how many threads may be inside BLAS at a time."""
    libraries = _used_by_scipy(threadpoolctl.ThreadpoolController().lib_controllers)
    controls = [control for library in libraries for control in _controls(library)]
    return controls, min(map(_most_callers, libraries), default=_ANY_NUMBER)


def _used_by_scipy(libraries: list[Any]) -> list[Any]:
    """A wheel of SciPy bundles its own BLAS, and NumPy's is then left alone."""
    package = Path(scipy.__file__).resolve().parent
    folders = (package.with_name("scipy.libs"), package / ".dylibs")
    blas = [each for each in libraries if each.user_api == "blas"]
    blas = [each for each in blas if Path(each.filepath).resolve().parent in folders] or blas
    if all(_threading_layer(each) in ("pthreads", "disabled") for each in blas):
        return blas
    return blas + [each for each in libraries if each.user_api == "openmp"]


def _threading_layer(library: Any) -> str | None:
    return getattr(library, "threading_layer", None)


def _controls(library: Any) -> Iterator[Control]:
    if library.internal_api not in _FUNCTIONS:
        return
    kind, *names = _FUNCTIONS[library.internal_api]
    if library.internal_api == "openblas" and _threading_layer(library) == "openmp":
        # Such a build follows the calling thread's OpenMP setting.
        kind, *names = _FUNCTIONS["openmp"]
    if library.prefix == "vcomp":  # Microsoft's OpenMP has one setting for all threads.
        kind = Kind.PROCESS
    get, set_ = (_address(library, name) for name in names)
    if get and set_:
        yield Control(kind, get, set_, library)


def _address(library: Any, name: str) -> int | None:
    for spelling in (name, f"scipy_{name}"):
        if hasattr(library.dynlib, spelling):
            return ctypes.cast(getattr(library.dynlib, spelling), ctypes.c_void_p).value
    return None


def _most_callers(library: Any) -> int:
    """OpenBLAS has a fixed table of buffers, and more callers than it was built for crash it."""
    address = _address(library, "openblas_get_config")
    if address is None:
        return _ANY_NUMBER
    built_for = re.search(rb"MAX_THREADS=(\d+)", ctypes.CFUNCTYPE(ctypes.c_char_p)(address)())
    return int(built_for[1]) if built_for else 1
