"""Public names that are imported on first use, so that a package opens without its slow parts."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any


def exports(
    package: str, homes: Mapping[str, Sequence[str]]
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, from the names in each of its modules."""
    module_of = {name: module for module, names in homes.items() for name in names}

    # Importing a module binds its name in the package, which would hide an export of that name.
    if clashes := set(homes) & set(module_of):
        raise ImportError(f"{package} has both a module and an export named {min(clashes)}")

    def load(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{module_of[name]}"), name)

    return load, lambda: sorted(module_of), sorted(module_of)
