"""Trajectories written to Zarr chunk by chunk, so that a stopped run does only what is missing."""

import math
import os
import shutil
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from seabird_jax.ensemble import dataset
from seabird_jax.ensemble.cluster import make_runner
from seabird_jax.ensemble.execution import Chunk, ranges_of
from seabird_jax.ensemble.folder import Folder
from seabird_jax.ensemble.plan import Plan
from seabird_jax.ensemble.progress import Progress, tracking

_FILE_BYTES = 2**20  # cells share a file until it is this large


def simulate_to_store(
    plan: Plan, path: str | os.PathLike[str], client: Any, progress: Progress
) -> xr.Dataset:
    attrs, size = dataset.provenance(plan, device=""), plan.replicate_bytes * plan.replicates
    return Folder(path).completed(attrs, size, lambda folder: _fill(plan, folder, client, progress))


def discard(path: Path, making_way_for: Plan) -> None:
    """Delete a store, unless the run that is to replace it could not be written anyway."""
    folder = Folder(path)
    folder.check_room(making_way_for.replicate_bytes * making_way_for.replicates)
    folder.discard()


def _fill(plan: Plan, folder: Folder, client: Any, progress: Progress) -> None:
    runner = make_runner(plan, client)
    if (recorded := folder.recorded()) is None:
        recorded = dataset.provenance(plan, runner.device)
        size = min(plan.chunk or runner.natural_chunk(), plan.replicates)
        _lay_out(plan, folder.draft, recorded, size)
        folder.record(recorded := recorded | {"chunk": size})
    size = recorded["chunk"]

    # An empty file marks a chunk once all its variables are written.
    (marks := folder.work / "done").mkdir(exist_ok=True)
    done = {int(mark.name) for mark in marks.iterdir() if mark.name.isdigit()}
    missing = (r for r in ranges_of(plan.replicates, size) if r.start not in done)
    group = zarr.open_group(folder.draft, mode="r+", zarr_format=2, use_consolidated=False)
    arrays = {name: _keeping_empty_chunks(group[name]) for name in plan.variables}
    not_finite: Counter[str] = Counter()
    with tracking(progress, plan.cells * plan.replicates) as advance:
        if done:
            advance(plan.cells * sum(min(size, plan.replicates - first) for first in done))
        for chunk in runner.chunks(missing, advance):
            _write(plan, arrays, chunk)
            (marks / str(chunk.replicates.start)).touch()
            not_finite += chunk.not_finite
    for leftover in folder.draft.glob("*/*.partial"):  # of a write that was killed
        leftover.unlink()
    dataset.warn_not_finite(not_finite)


def _keeping_empty_chunks(array: Any) -> Any:
    return array.with_config({"write_empty_chunks": True})


def _write(plan: Plan, arrays: dict[str, Any], chunk: Chunk) -> None:
    columns = slice(chunk.replicates.start, chunk.replicates.stop)
    region = (*(slice(None) for _ in plan.grid.shape), columns)
    for name, values in chunk.arrays.items():
        arrays[name][region] = dataset.in_result_order(plan, values)


def _lay_out(plan: Plan, path: Path, attrs: dict[str, Any], size: int) -> None:
    """Write the coordinates and the description of each variable, in Zarr format 2."""
    shutil.rmtree(path, ignore_errors=True)
    coords = dataset.coordinates(plan) | {"replicate": np.arange(plan.replicates)}
    xr.Dataset(coords=coords, attrs=attrs).to_zarr(path, zarr_format=2, consolidated=False)
    group = zarr.open_group(path, mode="r+", zarr_format=2)
    for name, variable in plan.variables.items():
        trajectory = (plan.years + 1, *variable.shape)
        cells = _cells_in_a_file(plan.grid.shape, size * (plan.years + 1) * variable.nbytes)
        dimensions = {"_ARRAY_DIMENSIONS": list(dataset.dimensions(plan, name))}
        # Random floats barely compress, and column order is the order they are made in.
        group.create_array(
            name,
            shape=(*plan.grid.shape, plan.replicates, *trajectory),
            chunks=(*cells, size, *trajectory),
            dtype=variable.dtype,
            fill_value=np.nan if variable.dtype.kind == "f" else None,
            compressors=None,
            order="F",
            attributes=dimensions | dataset.variable_attrs(plan, name),
        )
    zarr.consolidate_metadata(path, zarr_format=2)


def _cells_in_a_file(grid: tuple[int, ...], cell_bytes: int) -> list[int]:
    wanted, along = max(1, _FILE_BYTES // cell_bytes), []
    for length in reversed(grid):
        along.append(math.ceil(length / math.ceil(length / wanted)))
        wanted = max(1, wanted // length)
    return along[::-1]
