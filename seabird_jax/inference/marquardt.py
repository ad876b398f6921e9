"""Bounded least squares from many starts at once: Levenberg-Marquardt in optimistix."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from jaxtyping import Array

from seabird_jax import checks
from seabird_jax.errors import InputError
from seabird_jax.inference.batches import in_chunks, on_cpu, spread
from seabird_jax.inference.optimum import Objective, Optimum, checked_bounds, ranked

_CPU_STARTS, _GPU_STARTS = 64, 512
_LEAST_DAMPING = 1e-15  # of the largest curvature, so that flat directions stay solvable


class _Quadratic(NamedTuple):
    at: Array
    slope: Array
    curvature: Array
    squares: Array


class _BoxedDescent(optimistix.AbstractDescent):
    """The damped Gauss-Newton step within the unit box, for which optimistix has no descent."""

    def init(self, y: Array, f_info_struct: Any) -> _Quadratic:
        return _Quadratic(y, 0 * y, 0 * jnp.outer(y, y), jnp.zeros((), y.dtype))

    def query(self, y: Array, f_info: Any, state: _Quadratic) -> _Quadratic:
        jacobian, residual = f_info.jac.as_matrix(), f_info.residual
        return _Quadratic(y, residual @ jacobian, jacobian.T @ jacobian, residual @ residual)

    def step(self, step_size: Array, state: _Quadratic) -> tuple[Array, Any]:
        at, slope, curvature, squares = state
        # Damping by the sum of squares needs no unit, and fades as a perfect fit comes near.
        damping = squares / step_size + _LEAST_DAMPING * jnp.max(curvature) + 1e-300
        identity = jnp.eye(len(at))

        def solve(held: Array, forced: Array) -> Array:
            matrix = jnp.where(held[:, None], identity, curvature + damping * identity)
            step = jnp.linalg.solve(matrix, jnp.where(held, forced, -slope))
            return jnp.where(held, forced, step)

        held = ((at <= 0) & (slope >= 0)) | ((at >= 1) & (slope <= 0))
        target = at + solve(held, 0 * at)
        # Coordinates that would leave the box stop on its wall, and the others adjust to that.
        target = at + solve(held | (target < 0) | (target > 1), target.clip(0, 1) - at)
        return target.clip(0, 1) - at, optimistix.RESULTS.successful


class _BoxedMarquardt(optimistix.AbstractGaussNewton):
    rtol: float = 1e-9
    atol: float = 1e-9
    norm: Callable[..., Any] = optimistix.max_norm
    descent: Any = _BoxedDescent()
    search: Any = optimistix.ClassicalTrustRegion(high_cutoff=0.6, low_cutoff=1e-4)
    verbose: Callable[..., None] = lambda **_: None

    def terminate(self, fn: Any, y: Any, args: Any, options: Any, state: Any, tags: Any) -> Any:
        # Unlike `max_steps`, this limit is traced, so each value needs no compilation of its own.
        return state.terminate | (state.num_steps >= options["steps"]), state.result


def least_squares(
    residuals: Objective, starts: Any, lower: Any, upper: Any, *, steps: int = 100
) -> Optimum:
    """Minimise the Euclidean norm of any residuals within bounds, in float64, from each start.

    Args:
        residuals: A differentiable function from one point to a vector.
        starts: A point, or one in each row. They are moved inside the bounds.
        lower: The least value of each coordinate.
        upper: The greatest value of each coordinate. Where it equals `lower`, it is held fixed.
        steps: The most steps from each start.
    """
    lower, upper = checked_bounds(lower, upper)
    starts = np.atleast_2d(checks.numbers("starts", starts, ndim=(1, 2)))
    if starts.shape[1] != len(lower):
        raise InputError(f"starts have {starts.shape[1]} coordinates, but bounds {len(lower)}")
    steps = checks.integer("steps", steps, at_least=1, at_most=1_000_000)
    points, norms, taken = solve_each(residuals, starts, lower, upper, steps)
    return ranked(points, norms, [(taken.sum(), norms.min())])


def solve_each(
    residuals: Objective, starts: np.ndarray, lower: np.ndarray, upper: np.ndarray, steps: int = 100
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The point, norm and steps taken for each start, in order. Each may have its own bounds."""
    size = _CPU_STARTS if on_cpu() else _GPU_STARTS
    chunks = [in_chunks(rows, size) for rows in np.broadcast_arrays(starts, lower, upper)]
    calls = ((residuals, *arrays, np.array(steps)) for arrays in zip(*chunks, strict=True))
    with jax.enable_x64():
        columns = zip(*spread(solve_chunk, calls), strict=True)
        points, norms, taken = (np.concatenate(column)[: len(starts)] for column in columns)
    return points, np.where(np.isnan(norms), np.inf, norms), taken


def solve_chunk(
    residuals: Objective, starts: Array, lower: Array, upper: Array, steps: Array
) -> tuple[Array, Array, Array]:
    # optimistix uses a Jacobian in several places. Given as a matrix, it is compiled only once.
    explicit = jax.custom_jvp(lambda point: residuals(point))
    with_jacobian = jax.jit(jax.jacfwd(lambda point: (residuals(point),) * 2, has_aux=True))

    @explicit.defjvp
    def _(primals: Any, tangents: Any) -> tuple[Array, Array]:
        jacobian, values = with_jacobian(*primals)
        return values, jacobian @ tangents[0]

    def solve(start: Array, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        span = upper - lower
        solution: Any = optimistix.least_squares(
            lambda share, _: explicit(lower + share * span),
            _BoxedMarquardt(),
            ((start - lower) / jnp.where(span > 0, span, 1)).clip(0, 1),
            options={"steps": steps},
            max_steps=None,
            throw=False,
        )
        norm = jnp.linalg.norm(solution.state.f_info.residual)
        return (lower + solution.value * span).clip(lower, upper), norm, solution.stats["num_steps"]

    return jax.vmap(solve)(starts, lower, upper)
