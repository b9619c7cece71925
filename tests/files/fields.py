"""Writes small files of any fields on a global grid, and reads frames back."""

from pathlib import Path

import netCDF4
import numpy as np
from wind_files import RADIUS

LON, LAT = np.arange(0, 360, 5.0), np.arange(-87.5, 90, 5.0)
SMALL = "--order 3 --elements 4"


def write(path, fields, *, lon=LON, lat=LAT, hours=(0,), time=None, levels=None, level=None, group="", **storage):
    """`fields` maps a name to its attributes and a function of lon, lat (in radians), hours and level."""
    axes = {
        "time": (hours, {"units": "hours since 2020-01-01"} | (time or {})),
        "lev": (levels, level or {"units": "hPa"}),
        "lat": (lat, {"units": "degrees_north"}),
        "lon": (lon, {"units": "degrees_east"}),
    }
    axes = {name: axis for name, axis in axes.items() if axis[0] is not None}
    with netCDF4.Dataset(path, "w", format=storage.pop("format", "NETCDF4")) as file:
        for name, (values, attributes) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name)[:] = values
            file[name].setncatts(attributes)
        t, k, y, x = np.meshgrid(hours, levels or [0], np.radians(lat), np.radians(lon), indexing="ij")
        kind = storage.pop("kind", "f4")
        for name, (field, attributes) in fields.items():
            variable = file.createVariable(group + name, kind, tuple(axes), **storage)
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[:] = (field(x, y, t, k) + 0 * x).reshape(variable.shape)


def wind(u, v=lambda *_: 0, **attributes):
    return {name: (field, {"units": "m s-1", **attributes}) for name, field in (("u", u), ("v", v))}


def zonal(speed=lambda hours: 20):
    """A solid rotation whose speed at the equator depends on the hour."""
    return wind(lambda x, y, t, k: speed(t) * np.cos(y))


def carry_x():
    """The flags for one tracer, the Cartesian x, with no limiter."""
    Path("x.toml").write_text('limiter = "none"\n[[tracer]]\ninitial = "x"')
    return "--config x.toml"


def frames(path):
    """The values of a file's last variable."""
    with netCDF4.Dataset(path) as file:
        return np.array(list(file.variables.values())[-1][:])


def dates(path):
    with netCDF4.Dataset(path) as file:
        return [str(date) for date in netCDF4.num2date(file["time"][:], file["time"].units, file["time"].calendar)]


def means(path):
    """Each record's mean over the sphere, with cells whose edges lie midway between their centres."""
    with netCDF4.Dataset(path) as file:
        lat = np.radians(np.array(file["lat"][:]))
    bands = abs(np.diff(np.sin([-np.pi / 2, *(lat[1:] + lat[:-1]) / 2, np.pi / 2])))
    return frames(path).astype(float).mean(-1) @ bands / 2


def metres_east(path):
    """How far the last frame of the tracer x has moved at the equator."""
    values = frames(path)[-1].mean(0)
    return RADIUS * np.angle(values @ np.exp(2j * np.pi * (np.arange(len(values)) + 0.5) / len(values)))


def warned(report, *words):
    """The one warning has these words, and went to standard error too."""
    (warning,) = report["warnings"]
    assert all(word in warning for word in words), warning
    assert report["notes"].count(f"warning: {warning}") == 1
