"""The built-in models. Each name is a module here that defines the capitalised class."""

from importlib import import_module
from typing import TYPE_CHECKING

from seabird_jax.errors import unknown

if TYPE_CHECKING:
    from seabird_jax.model import Model

MODELS = ("shearwater", "trap", "forage", "collapse", "shag", "colony")


def model_class(name: str) -> "type[Model]":
    """The built-in model of that name, in any letter case."""
    if not isinstance(name, str) or name.lower() not in MODELS:
        raise unknown("model", name, MODELS)
    return getattr(import_module(f"{__name__}.{name.lower()}"), name.capitalize())
