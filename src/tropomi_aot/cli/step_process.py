"""Setting a process up for the work of steps."""

import ctypes
import os
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of glibc's mallopt
_LARGEST_KEPT_BLOCK_BYTES, _MOST_KEPT_BYTES = 32 << 20, 256 << 20


def set_up() -> None:
    """Do so before NumPy or xarray is imported."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the matrices are small, and the threads are ours
    # No step uses dask, but where it is installed xarray spends a second on importing it.
    sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    # Freed arrays are kept for the next ones, since new pages cost a fifth of an orbit's time.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BLOCK_BYTES)
        mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT_BYTES)
