"""A whole run."""

from typing import Unpack

import xarray as xr

from ._connection import Connection
from ._keywords import Keywords
from ._result import to_dataset


def run(*, progress: bool | None = None, **keywords: Unpack[Keywords]) -> xr.Dataset:
    """Runs to the end, and gives what `output="x.nc"` would hold.

    The keywords are the command's flags, with underscores: see `adertrans-gpu --help`. `winds` and
    `initial` also take xarray objects, which are read one record at a time. `stations` also takes a
    DataFrame, and gives the result a `station` dimension.

    The numbers of the command's JSON are attributes: the run's on the dataset, and a tracer's on its
    variable. `progress` forces or forbids the bar that a terminal or a notebook gets.

    Raises `ValueError` for bad input, and `RuntimeError` if the run fails.

    >>> result = run(case="solid-body", elements=4, output_every=2.5)
    >>> result["gaussian_hills"].sizes["time"], result["gaussian_hills"].attrs["l2"] < 1e-3
    (3, True)
    """
    core = Connection(keywords, progress)
    with core.stepping() as listener:
        report, frames = core.job.run(listener)
    return to_dataset(core.report(report), frames)


def plume(*, progress: bool | None = None, **keywords: Unpack[Keywords]) -> xr.Dataset:
    """Follows a release, as the command `plume` does: it is `run`, with the defaults for such questions.

    The result has each tracer's maps, such as `release_ground` and `release_wet`, in place of its layers.

        plume(winds=era5, release=(7, 49, "1e15Bq"), species="Cs-137", end_time="20h")
    """
    keywords["plume"] = True
    return run(progress=progress, **keywords)
