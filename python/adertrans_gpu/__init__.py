"""High-order tracer transport on any GPU.

`run` does what the command does, with its flags as keywords, and gives an `xarray.Dataset`.
`plume` is that with the defaults for a release.
`Simulation` steps under your control, with NumPy arrays in and out.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._core import __version__

if TYPE_CHECKING:
    from ._listener import AssumptionWarning
    from ._run import plume, run
    from ._simulation import Simulation
else:

    def __getattr__(name: str) -> object:
        """Imports on first use, so that the command does not wait for xarray."""
        homes = {"AssumptionWarning": "._listener", "plume": "._run", "run": "._run", "Simulation": "._simulation"}
        if name not in homes:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(homes[name], __name__), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = ["AssumptionWarning", "Simulation", "__version__", "plume", "run"]
