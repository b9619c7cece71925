"""A whole run."""

from typing import Unpack

import xarray as xr

from ._keywords import Keywords
from ._listener import Listener
from ._request import causes_from, start_job
from ._result import to_dataset


def run(*, progress: bool | None = None, **keywords: Unpack[Keywords]) -> xr.Dataset:
    """Runs to the end, and gives what `output="x.nc"` would hold.

    The keywords are the command's flags, with underscores: see `adertrans-gpu --help`. `winds` and
    `initial` also take xarray objects, which are read one record at a time.

    The numbers of the command's JSON are attributes: the run's on the dataset, and a tracer's on its
    variable. `progress` forces or forbids the bar that a terminal or a notebook gets.

    Raises `ValueError` for bad input, and `RuntimeError` if the run fails.

    >>> result = run(case="solid-body", elements=4, output_every=2.5)
    >>> result["gaussian_hills"].sizes["time"], result["gaussian_hills"].attrs["l2"] < 1e-3
    (3, True)
    """
    job, sources = start_job(keywords)
    with Listener(progress) as listener, causes_from(sources):
        return to_dataset(*job.run(listener))
