"""Writes winds on many levels, with the traits that real files have."""

from pathlib import Path

import numpy as np
import xarray as xr
from wind_files import RADIUS

L137 = np.loadtxt(Path(__file__).parents[2] / "assets" / "ecmwf-l137.csv", delimiter=",", skiprows=1)
A137, B137 = (L137[1:, 1] + L137[:-1, 1]) / 200, (L137[1:, 2] + L137[:-1, 2]) / 2
SOME_OF_137 = np.array([40, 60, 80, 90, 100, 110, 120, 130, 137])
PRESSURES = np.array([1000.0, 925, 850, 700, 500, 400, 300, 200, 100])
KINDS = ["hPa", "Pa", "sigma", "sigma-terms", "ap-terms", "a-terms", "hyam", "ap", "cdo", "era5"]


def flat(lon, lat, hour):
    return 1000 + 0 * (lon + lat + hour)


def ridge(lon, lat, hour):
    """A range of mountains along the equator."""
    return 1020 - 200 * np.cos(lat) ** 4 + 0 * lon + 0 * hour


def spin(p):
    """In radians an hour, at a pressure."""
    return (40 - 0.03 * p) * 3600 / RADIUS


def shear(lon, lat, hour, p):
    return spin(p) * RADIUS / 3600 * np.cos(lat), 0 * p


def levels(kind):
    """The coordinate with its attributes, a and b in hPa, and the variables that define them."""
    sigma, hybrid = PRESSURES / 1000, "atmosphere_hybrid_sigma_pressure_coordinate"
    a, b = PRESSURES * (1 - sigma), sigma**2
    terms = {"standard_name": hybrid, "formula_terms": "ap: first b: second ps: ps"}
    return {
        "hPa": (PRESSURES, {"units": "millibars"}, PRESSURES, 0 * b, {}),
        "Pa": (100 * PRESSURES, {"units": "Pa"}, PRESSURES, 0 * b, {}),
        "sigma": (sigma, {"long_name": "sigma"}, 0 * a, sigma, {}),
        "sigma-terms": (
            sigma,
            {"standard_name": "atmosphere_sigma_coordinate", "formula_terms": "sigma: lev ps: ps ptop: lid"},
            10 * (1 - sigma),
            sigma,
            {"lid": ((), 1000.0, {"units": "Pa"})},
        ),
        "ap-terms": (sigma, terms, a, b, {"first": ("lev", 100 * a, {"units": "Pa"}), "second": ("lev", b)}),
        "a-terms": (
            PRESSURES,
            terms | {"units": "hPa", "formula_terms": "a: first b: second p0: base ps: ps"},
            a,
            b,
            {"first": ("lev", a / 800), "second": ("lev", b), "base": ((), 80000.0, {"units": "Pa"})},
        ),
        "hyam": (PRESSURES, {"units": "hPa"}, a, b, {"hyam": ("lev", a / 1000), "hybm": ("lev", b), "P0": 1e5}),
        "ap": (np.arange(9.0), {}, a, b, {"ap": ("lev", 100 * a), "b": ("lev", b)}),
        "cdo": (
            SOME_OF_137,
            {"standard_name": "hybrid_sigma_pressure", "formula_terms": "ap: hyam b: hybm ps: aps"},
            A137[SOME_OF_137 - 1],
            B137[SOME_OF_137 - 1],
            {"hyam": ("nhym", 100 * A137, {"units": "Pa"}), "hybm": ("nhym", B137, {"units": "1"})},
        ),
        "era5": (SOME_OF_137, {"long_name": "model_level_number"}, A137[SOME_OF_137 - 1], B137[SOME_OF_137 - 1], {}),
    }[kind]


def atmosphere(kind="hPa", wind=shear, ground=ridge, hours=(0, 24), lats=None, lons=None):
    """u, v, `ps` in Pa, and the pressure as a tracer `height`. Levels below the ground hold a gale."""
    values, attributes, a, b, others = levels(kind)
    data = xr.Dataset(
        others,
        {
            "time": ("time", np.array(hours, float), {"units": "hours since 2000-01-01"}),
            "lev": ("lev", values, attributes),
            "lat": ("lat", np.linspace(90, -90, 37) if lats is None else lats, {"units": "degrees_north"}),
            "lon": ("lon", np.arange(0, 360, 5.0) if lons is None else lons, {"units": "degrees_east"}),
        },
    )
    place = xr.broadcast(np.radians(data.lon), np.radians(data.lat), data.time)
    ps = ground(*place).drop_attrs(deep=False)
    p = xr.DataArray(a, dims="lev") + xr.DataArray(b, dims="lev") * ps
    for name, field in zip("uv", wind(*place, p), strict=True):
        data[name] = (field + 0 * p).where(p <= ps, 90).drop_attrs(deep=False).assign_attrs(units="m/s")
    data["ps"], data["height"] = (100 * ps).assign_attrs(units="Pa"), p
    return data.transpose("time", "lev", "lat", "lon", ...)


def pressure(output):
    """In hPa, by the formula that the output itself gives."""
    words = output.level.formula_terms.split()
    terms = {term: output[name] for term, name in zip(words[::2], words[1::2], strict=True)}
    return (terms["ap:"] + terms["b:"] * terms["ps:"]) / 100


def mass(output, name):
    """Of a tracer in each cell of the last frame, in some unit."""
    air = (output.ap_bnds + output.b_bnds * output.ps).diff("bnds").squeeze("bnds")
    return (output[name] * air * np.cos(np.radians(output.lat))).isel(time=-1)


def mean_pressure(output, name):
    return float(pressure(output).isel(time=-1).weighted(mass(output, name)).mean())
