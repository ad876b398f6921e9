"""Speed against plain NumPy and Numba versions of the same work."""
