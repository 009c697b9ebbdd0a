"""Ruin probabilities, Gerber–Shiu functions and their estimators."""

import importlib
import pkgutil

__version__ = "0.1.0"
__all__ = []

for _found in pkgutil.walk_packages(__path__, "ruinlib."):
    if _found.name.split(".")[1] not in ("plots", "cli", "__main__"):
        _module = importlib.import_module(_found.name)
        for _name in getattr(_module, "__all__", []):
            globals()[_name] = getattr(_module, _name)
            __all__.append(_name)
