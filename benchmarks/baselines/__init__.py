"""Plain NumPy or Numba versions of the models: the tests' oracles and the speed baselines."""
