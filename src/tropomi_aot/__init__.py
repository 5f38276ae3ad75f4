"""Aerosol optical thickness from Sentinel-5P TROPOMI spectra, and from other near-UV light.

The names below are the public Python API; docs/api.md shows them at work. Every submodule is
private and may change.
"""

from typing import TYPE_CHECKING

from tropomi_aot.core.errors import InputError, WorkflowError
from tropomi_aot.core.version import __version__

if TYPE_CHECKING:
    from tropomi_aot.api.campaigns import (
        open_level3,
        open_product,
        open_scene,
        orbits,
        run,
    )
    from tropomi_aot.api.experiments import grid, match, score
    from tropomi_aot.api.in_memory import reflectance, retrieve

__all__ = [
    "InputError",
    "WorkflowError",
    "__version__",
    "grid",
    "match",
    "open_level3",
    "open_product",
    "open_scene",
    "orbits",
    "reflectance",
    "retrieve",
    "run",
    "score",
]


def __getattr__(name: str) -> object:
    """Import the functions at their first use, so that `tropomi-aot --help` answers at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from tropomi_aot.api import campaigns, experiments, in_memory

    return (vars(campaigns) | vars(in_memory) | vars(experiments))[name]


def __dir__() -> list[str]:
    return __all__
