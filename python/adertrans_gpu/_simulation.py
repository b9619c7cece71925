"""A run that steps under its caller's control."""

import json
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ._keywords import Keywords
from ._listener import Listener
from ._request import causes_from, start_job, time_as_text
from ._result import to_dataset
from ._source import Source
from ._types import Date, Path, Span

Floats = NDArray[np.float64]


class Simulation:
    """Takes the keywords of `run`. With `case="hosted"` you give the winds yourself, to `set_wind`.

    Values are flat arrays over the mesh's nodes, which lie at `lon` and `lat`, or at `positions`. With
    `layers` they have a row for each, from the ground up.

    >>> simulation = Simulation(case="solid-body", elements=4, initial={"smoke": "1 + z"})
    >>> for _ in range(5):
    ...     simulation.advance(0.5)
    ...     simulation.set_tracers({"smoke": 0.5 * simulation.tracers()["smoke"]})
    >>> round(float(np.average(simulation.tracers()["smoke"], weights=simulation.weights)), 6)
    0.03125
    """

    names: tuple[str, ...]
    """The tracers' names."""
    shape: tuple[int, ...]
    """That of a tracer's values."""
    positions: Floats
    """Each node's x, y and z, in a box or on the unit sphere. Elements that meet have a node each there."""
    weights: Floats
    """Each node's quadrature weight. They sum to the size of the box, or to 4π."""

    def __init__(self, *, progress: bool | None = None, **keywords: Unpack[Keywords]) -> None:
        self._job, self._sources = start_job(keywords)
        self._progress = progress
        self.names = _distinct(self._job.names())
        positions, weights, places = self._job.nodes()
        self.positions, self.weights = _fixed(positions).reshape(-1, 3), _fixed(weights)
        layers = self._job.layers()
        self.shape = self.weights.shape if layers is None else (layers, self.weights.size)
        self._places = None if places is None else _fixed(places).reshape(-1, 2).T

    def __repr__(self) -> str:
        return f"<Simulation of {', '.join(self.names)} on {self.weights.size} nodes, at time {self.time}>"

    @property
    def lon(self) -> Floats:
        """Each node's longitude, in degrees from 0 to 360."""
        return self._place(0)

    @property
    def lat(self) -> Floats:
        """Each node's latitude, in degrees."""
        return self._place(1)

    @property
    def time(self) -> float:
        """The time since the start. In real winds it is in seconds."""
        return self._job.clock()[0]

    @property
    def steps(self) -> int:
        """The steps since the start."""
        return self._job.clock()[1]

    @property
    def end_time(self) -> float:
        """When the last frame and checkpoint are written. You may go on past it, as far as the winds do."""
        return self._job.clock()[2]

    def advance(self, span: Span) -> None:
        """Goes on by a span, such as `"30min"`, in as many steps as the wind calls for."""
        self.advance_to(self.time + self._time_of(span))

    def advance_to(self, time: Span | Date) -> None:
        """Goes on to a date, or to a time since the start. After Ctrl-C it can go on from where it stopped."""
        with Listener(self._progress) as listener, causes_from(self._sources):
            self._job.advance_to(self._time_of(time), listener)

    def tracers(self) -> dict[str, Floats]:
        """A copy of each tracer's mixing ratios."""
        return {name: self._shaped(values) for name, values in zip(self.names, self._job.tracers(), strict=True)}

    def set_tracers(self, tracers: Mapping[str, ArrayLike]) -> None:
        """Replaces some tracers' values. Their range becomes the limiter's bounds, and the change is no drift."""
        for name in tracers:
            if name not in self.names:
                raise ValueError(f"there is no tracer `{name}`, only {', '.join(self.names)}")
        self._job.set_tracers([self._nodal(tracers[name], name) if name in tracers else None for name in self.names])

    def density(self) -> Floats | None:
        """A copy of the air's density, if the case carries it. It starts at 1. In layers, each one's air in hPa."""
        density = self._job.density()
        return None if density is None else self._shaped(density)

    def pressures(self) -> Floats | None:
        """In layers, the pressure in the middle of each at each node, in hPa."""
        pressures = self._job.pressures()
        return None if pressures is None else self._shaped(pressures)

    def set_density(self, density: ArrayLike) -> None:
        """Replaces the air's density, in any unit. The mixing ratios stay as they are."""
        self._job.set_density(self._nodal(density, "density"))

    def set_wind(self, u: ArrayLike, v: ArrayLike, time: Span | None = None) -> None:
        """Hands over the eastward and northward wind on the Earth, for a time: by default, now.

        Arrays are in m/s at the nodes. DataArrays on a global grid are read and filtered as files are.
        The wind is linear in time from one call's time to the next, and steady after the last.
        """
        when = self.time if time is None else self._time_of(time)
        if isinstance(u, xr.DataArray) and isinstance(v, xr.DataArray) and u.ndim > 1:
            sources = [Source("the host's wind", array.rename(name)) for name, array in (("u", u), ("v", v))]
            with causes_from(sources):
                self._job.set_wind_from(when, sources)
        else:
            self._job.set_wind_at_nodes(when, self._nodal(u, "u"), self._nodal(v, "v"))

    def report(self) -> dict[str, Any]:
        """How the run stands, as the command's JSON would say."""
        return dict(json.loads(self._job.report()))

    def to_xarray(self) -> xr.Dataset:
        """The present state on a regular grid, as `run` gives its results."""
        return to_dataset(self._job.report(), self._job.frame())

    def save(self, path: Path) -> None:
        """Writes a checkpoint, for `restore` or for `restart=`."""
        self._job.save(path)

    def restore(self, path: Path) -> None:
        """Takes the time and the state of a checkpoint of this same problem. A host must set its wind again."""
        self._job.restore(path)

    def _place(self, which: int) -> Floats:
        if self._places is None:
            raise AttributeError("a box has no longitudes and latitudes: use `positions`")
        return np.asarray(self._places[which])

    def _time_of(self, time: Span | Date) -> float:
        return self._job.time_of(time_as_text(time))

    def _nodal(self, values: ArrayLike, name: str) -> Floats:
        if np.iscomplexobj(values):
            raise ValueError(f"`{name}` has complex values")
        array = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
        if array.shape not in ((), self.weights.shape, self.shape):
            raise ValueError(f"`{name}` has the shape {array.shape}, but needs {self.shape}")
        return np.ascontiguousarray(np.broadcast_to(array, self.shape))

    def _shaped(self, buffer: bytearray) -> Floats:
        return np.frombuffer(buffer).reshape(self.shape)


def _fixed(buffer: bytearray) -> Floats:
    return np.frombuffer(bytes(buffer))


def _distinct(names: list[str]) -> tuple[str, ...]:
    """A name that comes again gets a number, as in the outputs."""
    found: list[str] = []
    for name in names:
        candidates = (name if count == 1 else f"{name}_{count}" for count in range(1, len(names) + 1))
        found.append(next(candidate for candidate in candidates if candidate not in found))
    return tuple(found)
