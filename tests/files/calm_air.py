"""Weather in which each process has a closed form, and the cases that are run in it."""

from pathlib import Path

import numpy as np
import xarray as xr
from level_files import atmosphere, flat
from wind_files import RADIUS

GRAVITY, GAS_CONSTANT, KELVINS = 9.80665, 287.053, 270.0
SCALE_HEIGHT = GAS_CONSTANT * KELVINS / GRAVITY
GRID = {"lats": np.arange(-4, 4.5), "lons": np.arange(0, 8.5)}


def weather(hours=(0, 24), speed=0.0, **at_ground):
    """Isothermal air over a ground at 1000 hPa. Each field at the ground is (its values in time, its attributes)."""
    data = atmosphere(
        wind=lambda lon, lat, hour, p: (speed + 0 * p, 0 * p),
        ground=flat,
        hours=hours,
        **GRID,
    ).drop_vars("height")
    data["t"] = (0 * data.u + KELVINS).drop_attrs(deep=False).assign_attrs(units="K")
    for name, (values, attributes) in at_ground.items():
        in_time = xr.DataArray(np.broadcast_to(values, len(hours)), dims="time")
        data[name] = (0 * data.ps + in_time).drop_attrs(deep=False).assign_attrs(attributes)
    return data


def case(tracer="", release="", mass=1):
    """The flags of a small run with one release in the middle of that weather."""
    entries = ", ".join(filter(None, ["lon = 4, lat = 0", f"mass = {mass!r}", release]))
    Path("case.toml").write_text(f"[[tracer]]\nname = 'q'\n{tracer}\nrelease = [{{ {entries} }}]")
    return "--config case.toml --winds w.nc --elements 5 --order 4"


def cell_areas(output):
    half = [np.radians(float(output[axis][1] - output[axis][0])) / 2 for axis in ("lon", "lat")]
    return RADIUS**2 * 4 * half[0] * np.sin(half[1]) * np.cos(np.radians(output.lat))


def profile(path):
    """The height of each layer's middle, and the share of the tracer in it."""
    output = xr.load_dataset(path, decode_times=False).isel(time=-1)
    air = (output.ap_bnds + output.b_bnds * 1e5).diff("bnds").squeeze("bnds")
    mass = (output.q * air * cell_areas(output)).sum(["lon", "lat"])
    return SCALE_HEIGHT * np.log(1e5 / (output.ap + output.b * 1e5)).values, (mass / mass.sum()).values


def moments(path):
    """The mean height of the tracer, and its variance."""
    heights, shares = profile(path)
    mean = shares @ heights
    return mean, shares @ (heights - mean) ** 2
