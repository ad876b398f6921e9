"""Seabird population models as pure JAX step functions, run as Monte Carlo ensembles."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seabird_jax.models import MODELS as _MODELS
from seabird_jax.models import model_class as _model_class

__version__ = "0.1.0"

# Names load on first use, so that `seabird-jax --help` does not wait for JAX.
_HOMES = {
    "InputError": "errors",
    "Model": "model",
    "run": "runner",
    "simulate": "ensemble.simulation",
    "summarize": "ensemble.summary",
}
_SUBPACKAGES = ("analysis", "fields", "inference", "io", "plotting", "sampling")
__all__ = sorted([*_HOMES, *(name.capitalize() for name in _MODELS)])

if TYPE_CHECKING:
    from seabird_jax.ensemble.simulation import simulate as simulate
    from seabird_jax.ensemble.summary import summarize as summarize
    from seabird_jax.errors import InputError as InputError
    from seabird_jax.model import Model as Model
    from seabird_jax.runner import run as run


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in _SUBPACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        return _model_class(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES]
