"""The shearwater projection in NumPy, vectorised over replicates."""

import numpy as np

RATES = (
    "adult_survival",
    "immature_survival",
    "sabbatical",
    "recruitment_3",
    "recruitment_4",
    "recruitment_5",
)
BLOCK = 8192  # replicates whose arrays stay in cache


def mean_matrix(p):
    adult, immature, skip, r3, r4, r5 = (p[name] for name in RATES)
    matrix = np.zeros((7, 7))
    matrix[0, 5] = p["sex_ratio"] * p["breeding_success"] * immature
    matrix[1, 0] = immature
    matrix[[2, 3, 4], [1, 2, 3]] = adult * (1 - np.array([r3, r4, r5]))
    matrix[5, 1:] = adult * np.array([r3, r4, r5, 1, 1 - skip, 1 - skip])
    matrix[6, 5:] = adult * skip
    return matrix


def stable_stages(matrix):
    values, vectors = np.linalg.eig(matrix)
    shares = vectors[:, values.real.argmax()].real
    return shares / shares.sum()


def draw_beta(rng, mean, sd, size):
    concentration = mean * (1 - mean) / sd**2 - 1
    return rng.beta(mean * concentration, (1 - mean) * concentration, size).astype(np.float32)


def project(p, replicates, years, seed):
    """Females by (replicate, year), for a dict of the model's parameters."""
    rng = np.random.default_rng(seed)
    start = p["initial_females"] * stable_stages(mean_matrix(p))
    population = np.empty((years + 1, replicates), np.float32)
    population[0] = start.sum()
    for first in range(0, replicates, BLOCK):
        size = min(BLOCK, replicates - first)
        adult, immature, skip, r3, r4, r5 = (
            draw_beta(rng, p[name], p[f"{name}_se"], size) for name in RATES
        )
        daughters = p["sex_ratio"] * immature
        wait_3, wait_4, wait_5, rest = (
            adult * (1 - r3),
            adult * (1 - r4),
            adult * (1 - r5),
            adult * skip,
        )
        n1, n2, n3, n4, n5, breeders, resting = (np.full(size, n, np.float32) for n in start)
        for year in range(1, years + 1):
            success = draw_beta(rng, p["breeding_success"], p["breeding_success_sd"], size)
            experienced = breeders + resting
            older = adult * (n2 + n3 + n4 + n5 + experienced)
            n5, n4, n3, n2 = wait_5 * n4, wait_4 * n3, wait_3 * n2, immature * n1
            n1, resting = daughters * success * breeders, rest * experienced
            breeders = older - n3 - n4 - n5 - resting
            population[year, first : first + size] = n1 + n2 + older
    return population.T
