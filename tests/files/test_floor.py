"""With a floor, only the air around a plume sets the step. The plume must not suffer for it."""

import numpy as np
import pytest
import xarray as xr
from level_files import atmosphere, flat
from wind_files import RADIUS

HOURS = range(0, 25, 3)


def jet_aloft(lon, lat, hour, p):
    """10 m/s at the equator below 500 hPa, and 80 m/s at 200 hPa."""
    return (10 + 70 * ((500 - p) / 300).clip(0, 1)) * np.cos(lat), 0 * p


def centre(path):
    """The longitude of a plume's centre of mass."""
    q = xr.load_dataset(path, decode_times=False).release.isel(time=-1)
    return float(q.lon.weighted(q * np.cos(np.radians(q.lat))).mean())


def test_a_plume_below_a_jet_takes_the_steps_of_its_own_air(product):
    atmosphere(wind=jet_aloft, ground=flat, hours=HOURS).to_netcdf("w.nc")
    flags = "--winds w.nc --region 0,30,-10,10 --elements 15 --order 5 --layers 24 --release 8,0,1"
    whole = product.run(f"{flags} --output whole.nc")
    floored = product.run(f"{flags} --floor 1e-10 --output floored.nc")
    assert floored["steps"] < whole["steps"] / 3
    assert floored["tracers"][0]["dropped"] < 1e-5
    assert not floored["warnings"]
    for path in ("whole.nc", "floored.nc"):
        assert centre(path) == pytest.approx(8 + np.degrees(10 * 86400 / RADIUS), abs=0.02)


def test_the_steps_shorten_before_a_plume_reaches_fast_air(product):
    def quickening(lon, lat, hour, p):
        """Still in the south, and a gale north of 10°N. It all drifts north."""
        return 70 * ((np.degrees(lat) - 6) / 4).clip(0, 1) + 0 * p, 15 / np.cos(lat).clip(0.5) + 0 * p

    grid = {"lats": np.arange(-30, 31.0), "lons": np.arange(-10, 71.0)}
    atmosphere(wind=quickening, ground=flat, hours=HOURS, **grid).to_netcdf("w.nc")
    flags = "--winds w.nc --region 0,60,-24,24 --elements 40 --order 3 --layers 2 --release 10,-2,1"
    whole = product.run(f"{flags} --output whole.nc")
    floored = product.run(f"{flags} --floor 1e-10 --output floored.nc")
    assert floored["steps"] <= whole["steps"]
    assert abs(floored["tracers"][0]["dropped"]) < 1e-5
    assert centre("floored.nc") == pytest.approx(centre("whole.nc"), abs=0.05)
    assert centre("whole.nc") > 11


def test_a_run_says_how_long_it_waited_for_the_weather(product):
    atmosphere(hours=HOURS).to_netcdf("w.nc")
    report = product.run("--winds w.nc --elements 2 --order 3 --layers 4")
    assert 0 < report["weather_seconds"] <= report["setup_seconds"] + report["step_seconds"]
    assert product.run("--case solid-body --elements 2")["weather_seconds"] == 0
