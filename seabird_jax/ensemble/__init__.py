"""The ensemble engine: grids, batches, devices, stores and clusters. It knows no species."""
