"""Where a command writes, without replacing a result unasked."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from seabird_jax.errors import InputError


def out_folder(out: Path | None, name: str, files: Sequence[str], overwrite: bool) -> Path:
    """The folder asked for, or else the first of `results/NAME`, `NAME-2`, ... without `files`."""

    def in_the_way(folder: Path) -> list[str]:
        return [] if overwrite else [file for file in files if (folder / file).exists()]

    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    folder = out or next(itertools.filterfalse(in_the_way, (Path("results", n) for n in names)))
    if file := next((path for path in (folder, *folder.parents) if path.is_file()), None):
        raise InputError(f"{file} is a file, but --out must be a folder")
    if found := in_the_way(folder):
        raise InputError(
            f"{folder} already holds {found[0]}; choose another --out, or add --overwrite"
        )
    return folder
