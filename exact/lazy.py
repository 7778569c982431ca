"""Import a package's public names on first use, so that proving a PEF does not wait for NumPy or SciPy."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

FRAME_READERS: list[Callable[[Any, Any], Any]] = []
"""From a frame and a shape to its data. Labels are read outside the mathematics, by the package that registers here."""


def lazy_names(package: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """A module `__getattr__`. `homes` maps each submodule to the names that it provides."""
    modules = {name: module for module, names in homes.items() for name in names.split()}

    def find(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return find
