"""Regional files, and regions cut from global ones."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from fields import wind, write
from level_files import atmosphere, flat
from wind_files import RADIUS

DEGREE = np.radians(RADIUS)
# A rotation about a tilted axis, and a breeze that diverges and changes.
WIND = wind(
    lambda x, y, t, k: 15 * np.cos(y) + 5 * np.cos(2 * x) * np.cos(y) * np.cos(t / 9),
    lambda x, y, t, k: 6 * np.sin(2 * y + t / 20) * np.cos(y),
)
LAT, HOURS = np.arange(10, 51.0), (0, 12, 24)


def moments(path):
    """The mass of the last frame, and its centre and spread in degrees."""
    q = xr.load_dataset(path).release[-1]
    weights = q * np.cos(np.radians(q.lat)) * float(np.diff(q.lon).mean() * np.diff(q.lat).mean()) * DEGREE**2
    lon = np.degrees(np.angle((weights * np.exp(1j * np.radians(q.lon))).sum()))
    lat = float(q.lat.broadcast_like(q).weighted(weights).mean())
    return float(weights.sum()), lon, lat, float(q.lat.broadcast_like(q).weighted(weights).std())


@pytest.mark.parametrize("middle", [0, 180])
def test_any_convention_and_a_cut_give_the_same_run(product, middle):
    lon, flags = middle + np.arange(-25, 26.0), f"--release {middle - 8},30,1 --elements 6 --order 5"
    write("globe.nc", WIND, lon=np.arange(360.0), lat=np.arange(-90, 91.0), hours=HOURS)
    expected = product.run(
        f"--winds globe.nc --region {(middle - 25) % 360},{middle + 25},10,50 {flags} --output cut.nc"
    )
    assert expected["tracers"][0]["mass"] == pytest.approx(moments("cut.nc")[0], rel=2e-5)
    for lons, lats in [
        (lon % 360, LAT),
        ((lon + 180) % 360 - 180, LAT[::-1]),
        (np.sort(lon % 360), LAT),
        (lon[::-1], LAT),
    ]:
        write("part.nc", WIND, lon=lons, lat=lats, hours=HOURS)
        report = product.run(f"--winds part.nc {flags} --output part-q.nc")
        assert report["region"] == pytest.approx([middle - 25, middle + 25, 10, 50])
        assert moments("part-q.nc") == pytest.approx(moments("cut.nc"), rel=1e-6)


def test_a_plume_well_inside_matches_the_global_run(product):
    write("globe.nc", WIND, lon=np.arange(360.0), lat=np.arange(-90, 91.0), hours=HOURS)
    flags = "--winds globe.nc --release -8,30,1 --half-life 2d"
    product.run(f"{flags} --elements 12 --output globe-q.nc")
    product.run(f"{flags} --elements 6 --region -20,20,7.5,52.5 --output part-q.nc")
    whole, part = moments("globe-q.nc"), moments("part-q.nc")
    assert part[0] == pytest.approx(whole[0], rel=1e-4)
    assert part[1:] == pytest.approx(whole[1:], abs=0.03)
    assert whole[1] > 4


@pytest.mark.parametrize("levels", ["--level 500", "--layers 4"])
def test_entering_air_brings_the_inflow_or_else_the_initial_value(product, levels):
    data = atmosphere(
        wind=lambda x, y, t, p: (30 * np.cos(y), 0 * p),
        ground=flat,
        lats=np.arange(-4, 5.0),
        lons=np.arange(11.0),
    )
    data.to_netcdf("w.nc")
    tracers = ["initial = '1 + degrees(lon + lat + 0.1) % 180'", "initial = 3\ninflow = 7", "initial = 2"]
    Path("q.toml").write_text(
        "".join(f"[[tracer]]\nname = 'q{k}'\n{text}\n" for k, text in enumerate(tracers)).replace("lon +", "y +")
    )
    report = product.run(f"--winds w.nc --config q.toml {levels} --order 4 --elements 4 --output q.nc")
    q = xr.load_dataset("q.nc")
    assert abs(q.q0 - (1 + q.lat + np.degrees(0.1))).max() < 0.03
    assert abs(q.q1 - 7).max() < 1e-3
    assert (report["tracers"][2]["min"], report["tracers"][2]["max"]) == (2, 2)
    assert report["tracers"][1]["outflow"] == pytest.approx(-4 / 7 * report["tracers"][1]["mass"], rel=1e-3)


def test_the_columns_of_a_region_follow_its_surface_pressure(product):
    def ground(lon, lat, hour):
        return 980 + 15 * np.sin(8 * lon - hour / 6) * np.cos(6 * lat)

    data = atmosphere(ground=ground, hours=range(0, 25, 3), lats=np.arange(30, 51.0), lons=np.arange(-15, 16.0))
    data.to_netcdf("w.nc")
    report = product.run("--winds w.nc --layers 5 --initial w.nc:height --order 5 --elements 6 --output q.nc")
    q = xr.load_dataset("q.nc")
    assert abs(q.ps[-1] / 100 - ground(np.radians(q.lon), np.radians(q.lat), 24)).max() < 0.5
    assert abs(report["tracers"][0]["mass_drift"]) < 1e-12


@pytest.mark.parametrize("region", ["", "--region -30,30,-30,30"])
def test_a_current_carries_nothing_further_than_an_element_onto_land(product, region):
    def current(x, y, t, k):
        return np.where((x > 0.15) & (x < 0.6) & (abs(y) < 0.6), np.nan, 1.0)

    write(
        "sea.nc",
        wind(current, lambda *place: 0 * current(*place)),
        lon=np.arange(-180, 180.0),
        lat=np.arange(-80, 81.0),
    )
    report = product.run(
        f"--winds sea.nc --record 0 {region} --release -8,0,1 --end-time 120d --elements 12 --order 5 --output q.nc"
    )
    width = 5 if region else 7.5
    assert any(f"about {width * DEGREE / 1e3:.0f} km" in warning for warning in report["warnings"])
    q = xr.load_dataset("q.nc").release[-1]
    assert q.sel(lon=slice(np.degrees(0.15) + width, 30)).sum() < 1e-12 * q.sum()
    assert q.sel(lon=slice(3, 17)).sum() > 0.99 * q.sum()
    assert report["tracers"][0]["mass"] == pytest.approx(1, rel=1e-6)


def test_fields_that_do_not_cover_the_run_are_refused(product):
    write("globe.nc", WIND)
    write("part.nc", WIND, lon=np.arange(20.0), lat=LAT)
    product.refuses("--winds globe.nc --initial part.nc:u", "the run is global")
    product.refuses("--winds globe.nc --initial part.nc:u --region 5,25,20,30", "choose a --region within it")
    assert (
        product.run("--winds globe.nc --initial part.nc:u --region 5,15,20,30 --end-time 1h")["tracers"][0]["min"] > 10
    )
