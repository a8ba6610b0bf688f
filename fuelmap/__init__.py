"""Maps of forest fuel, fire emissions and carbon.

The names in `__all__` are the whole public API; every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fuelmap.core.errors import InputError
from fuelmap.core.version import __version__

__all__ = ["InputError", "__version__", "fuel_dataset", "fuel_table", "open_run", "run"]

if TYPE_CHECKING:
    from fuelmap.api.in_memory import fuel_dataset, fuel_table
    from fuelmap.api.runs import open_run, run
else:
    _MODULES = {
        "fuel_dataset": "in_memory",
        "fuel_table": "in_memory",
        "open_run": "runs",
        "run": "runs",
    }

    def __getattr__(name: str) -> object:
        """Import on first use, so that the command line starts quickly."""
        if name not in _MODULES:
            raise AttributeError(f"module 'fuelmap' has no attribute '{name}'")
        return getattr(import_module(f"fuelmap.api.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
