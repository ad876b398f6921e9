"""Multi-event capture-recapture in plain NumPy, fitted with SciPy."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, softmax


def log_likelihoods(events, first_probabilities, transition, event, ends=None):
    """The forward algorithm, vectorised over histories.

    Args:
        events: (histories, occasions) of event numbers, 0 for not seen.
        first_probabilities: (histories, states), of each state together with the first event.
        transition: A function from an occasion to the matrix of the interval before it.
        event: A function from an occasion to its (states, events) matrix.
        ends: Each history's last occasion, if birds are lost on capture.
    """
    first = (events > 0).argmax(axis=1)
    ones = np.ones(first_probabilities.shape[1])
    forward, total = first_probabilities, np.zeros(len(events))
    for occasion in range(1, events.shape[1]):
        followed = first < occasion if ends is None else (first < occasion) & (occasion <= ends)
        moved = (forward @ transition(occasion)) * event(occasion).T[events[:, occasion]]
        forward = np.where(followed[:, None], moved, forward)
        scale = forward @ ones
        forward = forward / scale[:, None]
        total += np.log(scale)
    return total


def multistate_rates(logits, states):
    """Survival, capture and movement. Staying is the reference of the multinomial logit."""
    moves = np.zeros((states, states))
    moves[~np.eye(states, dtype=bool)] = logits[2 * states :]
    return expit(logits[:states]), expit(logits[states : 2 * states]), softmax(moves, axis=1)


def multistate_matrices(survival, capture, movement):
    states = len(survival)
    transition, event = np.zeros((2, states + 1, states + 1))
    transition[:-1, :-1] = survival[:, None] * movement
    transition[:, -1] = np.append(1 - survival, 1)
    event[:, 0] = np.append(1 - capture, 1)
    event[:-1, 1:] = np.diag(capture)
    return transition, event


def fit_multistate(events, counts, starts=1, seed=0):
    """Constant rates by state: the deviance, the logits and their covariance.

    BFGS runs on finite differences, and so does the Hessian.
    """
    events, row = np.unique(events, axis=0, return_inverse=True)
    counts = np.bincount(row, counts)
    states = events.max()
    first_state = events[np.arange(len(events)), (events > 0).argmax(axis=1)] - 1
    known = np.eye(states + 1)[first_state]

    def objective(logits):
        transition, event = multistate_matrices(*multistate_rates(logits, states))
        return -counts @ log_likelihoods(events, known, lambda _: transition, lambda _: event)

    # Per bird, the objective has the scale that SciPy's default step and tolerance expect.
    birds = counts.sum()
    points = np.random.default_rng(seed).normal(size=(starts, states * (states + 1)))
    points[0] /= 10
    searches = [
        minimize(lambda logits: objective(logits) / birds, point, options={"gtol": 1e-6})
        for point in points
    ]
    best = min(searches, key=lambda search: search.fun).x
    return 2 * objective(best), best, np.linalg.inv(hessian(objective, best))


def hessian(function, point, step=1e-3):
    """Central differences."""
    steps = step * np.eye(len(point))
    centre = function(point)
    along = [function(point + move) + function(point - move) - 2 * centre for move in steps]
    matrix = np.diag(along)
    for i, j in zip(*np.triu_indices(len(point), 1), strict=True):
        move = steps[i] + steps[j]
        both = function(point + move) + function(point - move) - 2 * centre
        matrix[i, j] = matrix[j, i] = (both - along[i] - along[j]) / 2
    return matrix / step**2
