"""The command line's compilation cache, which spares a second run the wait."""

import os
import platform
from pathlib import Path


def use_compilation_cache() -> None:
    """Point JAX, before it is imported, at a folder of ours unless the user has chosen one."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        try:
            home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
            # Machines that share a home folder may have different instruction sets.
            folder = Path(home, "seabird-jax", platform.node())
            folder.mkdir(parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            return
        if not os.access(folder, os.W_OK):
            return
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.1")
