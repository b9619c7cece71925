"""The core's frames and report, as an `xarray.Dataset`."""

import json
from typing import Any

import numpy as np
import xarray as xr


def to_dataset(report_json: str, frames: tuple[str, list[bytearray]]) -> xr.Dataset:
    report, layout, varying = json.loads(report_json), json.loads(frames[0]), iter(frames[1])
    variables = {}
    for variable in layout["variables"]:
        dims, sizes = zip(*(layout["dimensions"][place] for place in variable["dimensions"]), strict=True)
        values = np.array(variable["values"], float) if variable["values"] else np.frombuffer(next(varying))
        shaped = values.reshape([size or -1 for size in sizes])
        variables[variable["name"]] = xr.Variable(dims, shaped, dict(variable["attributes"]))
    # The tracers come first among the fields that CF has no name for, in the report's order.
    fields = [field for field in variables.values() if "time" in field.dims and "standard_name" not in field.attrs]
    for field, tracer in zip(fields, report.pop("tracers"), strict=False):
        field.attrs |= _attributes({key: value for key, value in tracer.items() if key != "name"})
    attrs = _attributes(report) | dict(layout["attributes"])
    return xr.decode_cf(xr.Dataset(variables, attrs=attrs), decode_timedelta=False)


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
