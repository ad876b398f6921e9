"""Readers of the files that users bring."""

from seabird_jax.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "counts": ["audouins_gull", "read_counts"],
        "csv_writer": ["write_csv"],
        "histories": ["read_histories"],
    },
)
