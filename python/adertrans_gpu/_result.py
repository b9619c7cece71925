"""The core's frames and report, as an `xarray.Dataset`."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_DECODING = ("units", "calendar", "month_lengths", "_FillValue")


def to_dataset(report: dict[str, Any], frames: tuple[str, list[bytearray], bytearray]) -> xr.Dataset:
    layout_json, on_grid, at_stations = frames
    layout, varying = json.loads(layout_json), iter(on_grid)
    variables = {}
    for variable in layout["variables"]:
        dims, sizes = zip(*(layout["dimensions"][place] for place in variable["dimensions"]), strict=True)
        values = np.array(variable["values"], float) if variable["values"] else np.frombuffer(next(varying))
        shaped = values.reshape([size or -1 for size in sizes])
        variables[variable["name"]] = xr.Variable(dims, shaped, dict(variable["attributes"]))

    for (name, maps), summary in zip(layout["tracers"], report.pop("tracers"), strict=True):
        for own in [name, *maps] if name in variables else maps:
            variables[own].attrs |= _attributes({key: value for key, value in summary.items() if key != "name"})

    result = xr.Dataset(variables, attrs=_attributes(report) | dict(layout["attributes"]))
    if layout["stations"]:
        _add_stations(result, layout, at_stations)
    return xr.decode_cf(result, decode_timedelta=False)


def _add_stations(result: xr.Dataset, layout: dict[str, Any], buffer: bytearray) -> None:
    """Adds the dimension `station`, and `NAME_at_stations` for each tracer and each of its maps."""

    def unused(name: str) -> str:
        return unused(f"{name}_") if name in result.variables else name

    def add(name: str, about: Mapping[Hashable, Any], values: NDArray[np.float64]) -> None:
        kept = {key: about[key] for key in _DECODING if key in about}
        attrs = {"long_name": f"{about['long_name']} at the stations", **kept, "values_of": name}
        result[unused(f"{name}_at_stations")] = (("time", dimension), values, attrs)

    stations, tracers, dimension = layout["stations"], layout["tracers"], unused("station")
    result.coords[dimension] = [station["name"] for station in stations]
    for axis, units in (("lon", "degrees_east"), ("lat", "degrees_north")):
        degrees = [station[axis] for station in stations]
        result.coords[unused(f"station_{axis}")] = (dimension, degrees, {"units": units})
    values = np.frombuffer(buffer).reshape(result.sizes["time"], len(stations), len(tracers), -1)
    for index, ((name, maps), (given, units)) in enumerate(zip(tracers, layout["given"], strict=False)):
        add(name, {"long_name": given, "units": units or "1"}, values[..., index, 0])
        for place, own in enumerate(maps, 1):
            add(own, result[own].attrs, values[..., index, place])
            if own.rstrip("_") == f"{name}_exposure":
                about: Mapping[Hashable, Any] = {
                    "long_name": f"{given}: mean concentration at the ground since the frame before",
                    "units": result[own].attrs["units"].replace(" s m-3", " m-3"),
                }
                add(f"{name}_ground_mean", about, _means(values[..., index, place], result["time"].to_numpy()))


def _means(exposures: NDArray[np.float64], seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Between each frame and the one before. The first frame has none."""
    means = np.full_like(exposures, np.nan)
    means[1:] = np.diff(exposures, axis=0).clip(0) / np.abs(np.diff(seconds))[:, None]
    return means


def _attributes(report: dict[str, Any]) -> dict[str, Any]:
    """Flat, and with nothing that `to_netcdf` would refuse."""
    flat: dict[str, Any] = {}
    for key, value in report.items():
        if isinstance(value, dict):
            flat |= {f"{key}_{inner}": entry for inner, entry in value.items()}
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            flat |= {f"{key}_{inner}": np.array([entry[inner] for entry in value]) for inner in value[0]}
        elif value is not None and not isinstance(value, bool):
            flat[key] = value
    return flat
