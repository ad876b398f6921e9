"""Two diffrax solves: fixed steps for ensembles and searches, and a tight one to check them."""

from functools import partial
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from seabird_jax.errors import InputError
from seabird_jax.models.collapse.equation import Equation

_TERM: Any = diffrax.ODETerm(lambda time, birds, equation: equation.rate(birds))
_TOLERANCE = 1e-12
_MOST_STEPS = 1_000_000
_FEWEST_TIMES = 512


class RungeKutta4(diffrax.AbstractSolver):
    """The classical fourth-order method.

    diffrax's own solvers loop over their stages. Written out, a step is one vectorised kernel.
    """

    term_structure: ClassVar[Any] = diffrax.AbstractTerm
    interpolation_cls: ClassVar[Any] = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Any:
        return terms.vf(t0, y0, args)

    def step(
        self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: Any, made_jump: Any
    ) -> Any:
        span, middle = terms.contr(t0, t1), (t0 + t1) / 2
        first = terms.vf(t0, y0, args)
        second = terms.vf(middle, y0 + span / 2 * first, args)
        third = terms.vf(middle, y0 + span / 2 * second, args)
        fourth = terms.vf(t1, y0 + span * third, args)
        y1 = y0 + span / 6 * (first + 2 * (second + third) + fourth)
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful


def year_later(birds: ArrayLike, equation: Equation, steps: int) -> Array:
    """The population after one year of fixed steps. It is negative if the colony has emptied."""
    return _year_later(steps, tuple(jnp.asarray(x, float) for x in (birds, *equation)))


@partial(jax.jit, static_argnums=0)  # so that diffrax is traced once, however often this is
def _solve_year(steps: int, inputs: Any) -> Array:
    birds, *constants = inputs
    return diffrax.diffeqsolve(
        _TERM,
        RungeKutta4(),
        t0=0.0,
        t1=1.0,
        dt0=1 / steps,
        y0=birds,
        args=Equation(*constants),
        adjoint=diffrax.ForwardMode(),
        max_steps=steps + 1,
        throw=False,
    ).ys[0]


_year_later = jax.custom_jvp(_solve_year, nondiff_argnums=(0,))


@_year_later.defjvp
def _year_later_jvp(steps: int, primals: Any, tangents: Any) -> tuple[Array, Any]:
    # A year maps seven numbers to one. Its slopes are found going forward and then applied
    # linearly, which serves reverse mode too, without storing the steps.
    (inputs,), (changes,) = primals, tangents
    directions = tuple(jnp.eye(len(inputs), dtype=inputs[0].dtype))
    birds, slopes = jax.vmap(
        lambda direction: jax.jvp(partial(_solve_year, steps), (inputs,), (direction,)),
        out_axes=(None, 0),
    )(directions)
    return birds, sum(slope * change for slope, change in zip(slopes, changes, strict=True))


def solve_tightly(initial: float, constants: tuple[float, ...], times: np.ndarray) -> np.ndarray:
    """The population at any times from 0, by adaptive steps in float64. It may be negative.

    `constants` are the arguments of `Equation.of`.
    """
    ordered, positions = np.unique(times, return_inverse=True)
    # Padding to a power of two lets calls share a compilation.
    size = max(_FEWEST_TIMES, 1 << (len(ordered) - 1).bit_length())
    padded = np.pad(ordered, (0, size - len(ordered)), mode="edge").astype(float)
    with jax.enable_x64():
        birds, solved = _solve_adaptively(np.float64(initial), np.array(constants, float), padded)
    if not solved:
        raise InputError(
            f"the equation cannot be solved to year {ordered[-1]:g}: it is too stiff, or grows "
            "without limit"
        )
    return np.asarray(birds)[positions].reshape(np.shape(times))


@jax.jit
def _solve_adaptively(initial: Array, constants: Array, times: Array) -> tuple[Array, Any]:
    solution = diffrax.diffeqsolve(
        _TERM,
        diffrax.Tsit5(),
        t0=0.0,
        t1=times[-1],
        dt0=0.01,
        y0=initial,
        args=Equation.of(*constants),
        saveat=diffrax.SaveAt(ts=times),
        stepsize_controller=diffrax.PIDController(_TOLERANCE, _TOLERANCE * (1 + initial)),
        adjoint=diffrax.ForwardMode(),
        max_steps=_MOST_STEPS,
        throw=False,
    )
    return solution.ys, solution.result == diffrax.RESULTS.successful
