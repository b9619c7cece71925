"""What A sends to B forward is what B sends to A backward."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from level_files import atmosphere
from wind_files import noisy, write

A, B = (-9, 38), (3.5, 40)
DATES = ["2000-01-01T02:00", "2000-01-01T22:00"]


def breeze(lon, lat, hour, p):
    swell = np.cos(hour / 12) * (p - 400) / 500
    u, v = 18 + 9 * np.sin(9 * lon + 1) * swell, 2.5 + 5 * np.sin(7 * lat + 3 * lon) * swell * np.cos(lat)
    return u * np.cos(lat), v


def ground(lon, lat, hour):
    return 1010 + 8 * np.sin(4 * lon - hour / 9) * np.cos(lat)


def carried(product, flags, origin, dates, keys="", height=0):
    """The first and the last frame of a release, or of a cloud aloft, and the weight of each cell at those times."""
    lon, lat = origin
    start = f"release = [{{ lon = {lon}, lat = {lat}, mass = 1, height = {height} }}]"
    if "none" in flags:
        east = f"(degrees(atan2(y, x)) - {lon})"
        start = f"initial = 'exp(-({east}^2 + (degrees(lat) - {lat})^2) / 8 - ((p - 750) / 120)^2)'"
    Path("q.toml").write_text(f"[[tracer]]\nhalf-life = '1d'\n{keys}\n{start}")
    report = product.run(
        f"{flags} --winds w.nc --config q.toml --start {dates[0]} --end {dates[1]} --output-every 20h --output q.nc"
    )
    assert [report["start"], report["end"]] == [f"{date}:00" for date in dates]
    assert abs(report["tracers"][0]["mass_drift"]) < 1e-10
    data = xr.load_dataset("q.nc")
    assert list(data.time.values) == [np.datetime64(date) for date in dates]
    air = 1
    if "ps" in data:
        air = data.b_bnds.diff("bnds").isel(bnds=0) * (data.ps - data.ap_bnds[0, 0])
    return data.q, np.cos(np.radians(data.lat)) * air


@pytest.mark.parametrize(
    "flags",
    [
        "--level 850 --elements 14",
        "--level 850 --region -20,20,25,55 --elements 6",
        "--layers 8 --top 300 --region -20,20,25,55 --elements 6",
        "--layers 20 --top 300 --mixing-height 2000 --region -20,20,25,55 --elements 6",
        "--layers 20 --top 300 --limiter none --region -20,20,25,55 --elements 6",
    ],
)
def test_reciprocity_in_a_divergent_wind_that_changes(product, flags):
    atmosphere(
        wind=breeze, ground=ground, hours=range(0, 25, 6), lats=np.arange(-90, 91, 2.0), lons=np.arange(0, 360, 2.0)
    ).to_netcdf("w.nc")
    (forward, weights), (backward, _) = carried(product, flags, A, DATES), carried(product, flags, B, DATES[::-1])
    early, late = (forward * backward * weights).sum([name for name in forward.dims if name != "time"]).sortby("time")
    assert late > 0.2 * (forward * forward * weights).isel(time=1).sum()
    assert float(early / late) == pytest.approx(1, abs=0.01)


def test_a_backward_run_has_the_winds_own_vertical_motion_and_goes_on_from_a_checkpoint(product):
    atmosphere(wind=breeze, ground=ground, hours=(0, 12, 24)).to_netcdf("w.nc")
    flags = "--winds w.nc --layers 4 --order 5 --elements 8 --release 0,40,1 --output-every 6h"
    product.run(f"{flags} --end 2000-01-01T18:00 --output forward.nc")
    product.run(f"{flags} --backward --end-time 6h --output backward.nc --checkpoint half")
    assert product.run("--restart half --end 2000-01-01T06:00 --output backward.nc")["end_time"] == 18 * 3600
    forward, backward = (xr.load_dataset(f"{name}.nc").omega for name in ("forward", "backward"))
    assert list(backward.time.dt.hour) == [0, 18, 12, 6]
    assert abs(forward - backward).sel(time="2000-01-01T06:00").max() < 1e-3 * abs(forward).max()
    product.refuses("--restart half --end 2000-01-02T06:00", "backward run")


def test_a_mixing_ratio_on_one_level_never_outgrows_its_start(product):
    write("w.nc", noisy, days=[0])
    Path("q.toml").write_text("[[tracer]]\ninitial = '1 + z'\nhalf-life = '9000d'")
    flags = "--winds w.nc --record 0 --config q.toml --release 30,5,1 --backward --elements 4"
    first, last = (product.run(f"{flags} --end-time {span}") for span in ("0d", "40d"))
    assert last["warnings"] == []
    assert all(late["max"] < early["max"] for early, late in zip(first["tracers"], last["tracers"], strict=True))
    bounded = product.run(f"{flags} --end-time 40d --limiter bounds")
    assert bounded["tracers"][0]["max"] <= 2
    assert "use --limiter local-bounds" in bounded["warnings"][0]


@pytest.mark.parametrize(
    ("tracer", "height", "allowed"), [("Cs-137", 0, 0.01), ("fine-ash", 0, 0.01), ("fine-ash", 1500, 0.11)]
)
def test_reciprocity_with_every_process(product, tracer, height, allowed):
    data = atmosphere(
        wind=breeze, ground=ground, hours=range(0, 25, 6), lats=np.arange(-90, 91, 2.0), lons=np.arange(0, 360, 2.0)
    )
    day = np.sin(data.time / 8 + np.radians(5 * data.lon) + 0 * data.lat).drop_attrs(deep=False)
    data["blh"] = (1500 + 700 * day).assign_attrs(units="m")
    data["hfx"] = (60 + 80 * day).assign_attrs(units="W m-2")
    data["rain"] = (0.3 * day.clip(0)).assign_attrs(units="mm/h")
    data.transpose("time", "lev", "lat", "lon").to_netcdf("w.nc")
    flags = "plume --no-follow --layers 20 --top 300 --region -20,20,25,55 --elements 6 --precision f64 --maps layers"
    (forward, weights), (backward, _) = (
        carried(product, flags, origin, dates, f"species = '{tracer}'", height)
        for origin, dates in ((A, DATES), (B, DATES[::-1]))
    )
    early, late = (forward * backward * weights).sum([name for name in forward.dims if name != "time"]).sortby("time")
    assert float(early / late) == pytest.approx(1, abs=allowed)
