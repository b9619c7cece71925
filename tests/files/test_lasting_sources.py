"""Sources that outlast their first window, and so have plumes of several ages."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from calm_air import cell_areas, weather
from test_following import assert_closes, plumes_in, release, write_releases
from wind_files import RADIUS

HOUR = 3600
FLAT = "plume --winds w.nc --config case.toml --layers 3 --mixing-height 0 --smagorinsky 0"


def write_sites(metres):
    """On the equator, east of longitude 1."""
    Path("sites.csv").write_text("name,lon,lat\n" + "".join(f"{x},{1 + np.degrees(x / RADIUS)},0\n" for x in metres))


@pytest.mark.parametrize("hours", [23, 24, 25, 26])
def test_a_steady_plume_is_the_gaussian_one_near_its_source_and_far_from_it(product, hours):
    speed, diffusivity, metres = 8, 1000, np.array([20e3, 50e3, 100e3, 200e3, 400e3])
    weather(hours=(0, 48), speed=speed).to_netcdf("w.nc")
    write_sites(metres)
    Path("case.toml").write_text(release(lon=1, lat=0, duration="48h"))
    report = product.run(f"{FLAT} --diffusivity {diffusivity} --end-time {hours}h --stations sites.csv")
    variance = report["release_width"] ** 2 + 2 * diffusivity * metres / speed
    exact = 1 / (48 * HOUR * speed * np.sqrt(2 * np.pi * variance))
    assert [station["column"] for station in report["stations"]] == pytest.approx(exact, rel=0.04)
    (q,) = report["tracers"]
    assert q["mass"] + q["outflow"] == pytest.approx(hours / 48, rel=1e-5)


def test_in_calm_air_the_peak_is_that_of_all_ages_together(product):
    diffusivity, seconds = 300, 24 * HOUR
    weather().to_netcdf("w.nc")
    write_sites([0])
    Path("case.toml").write_text(release(lon=1, lat=0, duration="24h"))
    flags = f"{FLAT} --diffusivity {diffusivity} --stations sites.csv"
    report = product.run(f"{flags} --end-time 24h")
    (q,), (station,) = report["tracers"], report["stations"]
    spread = 2 * diffusivity * seconds
    assert station["column"] == pytest.approx(
        np.log1p(spread / report["release_width"] ** 2) / (2 * np.pi * spread), rel=0.05
    )
    assert q["max"] == pytest.approx(station["value"], rel=0.05)


def test_a_faint_second_release_is_as_it_would_be_alone(product):
    weather(speed=5).to_netcdf("w.nc")
    write_sites([18e3])
    second = "lon = 1, lat = 0, mass = 1e-12, start = '20h'"
    readings = []
    for releases in ([second], ["lon = 1, lat = 0, mass = 1", second]):
        write_releases(*releases)
        report = product.run(f"{FLAT} --diffusivity 1000 --end-time 21h --stations sites.csv")
        readings.append(report["stations"][0]["column"])
    variance = report["release_width"] ** 2 + 2 * 1000 * HOUR
    assert readings[0] == pytest.approx(1e-12 / (2 * np.pi * variance), rel=0.03, abs=0)
    assert readings[1] == pytest.approx(readings[0], rel=1e-6, abs=0)


def test_plumes_that_merge_keep_their_mass_and_what_they_have_left_at_the_ground(product):
    rain = (1e-3, {"units": "kg m-2 s-1", "standard_name": "precipitation_flux"})
    weather(speed=12, blh=(700, {"units": "m"}), ustar=(0.3, {"units": "m/s"}), pr=rain).to_netcdf("w.nc")
    table = release(lon=1, lat=0, duration="14h")
    Path("case.toml").write_text(table.replace("release =", "species = 'Cs-137'\nhalf-life = '10h'\nrelease ="))
    flags = "plume --winds w.nc --config case.toml --layers 14 --precision f64 --end-time 22h"
    (q,) = product.run(f"{flags} --output q.nc --checkpoint state.ckpt")["tracers"]
    assert 1 < len(plumes_in("state.ckpt")) < 5
    assert abs(q["mass_drift"]) < 1e-10
    assert min(q["dry"], q["wet"], q["outflow"]) > 0
    maps = xr.load_dataset("q.nc").isel(time=-1)
    for kind, term in (("column", "mass"), ("dry", "dry"), ("wet", "wet")):
        assert float((maps[f"q_{kind}"] * cell_areas(maps)).sum()) == pytest.approx(q[term], rel=1e-6)


def test_four_times_as_long_a_source_has_only_a_few_more_plumes(product):
    Path("case.toml").write_text(release(lon=0, lat=0, duration=1))
    flags = "--case solid-body --follow --config case.toml --elements 4 --order 4"
    product.run(f"{flags} --end-time 0.1 --checkpoint early.ckpt")
    assert_closes(product.run("--restart early.ckpt --end-time 0.4 --checkpoint late.ckpt")["tracers"][0])
    early, late = len(plumes_in("early.ckpt")), len(plumes_in("late.ckpt"))
    assert early > 2
    assert late <= early + 5


def test_a_source_over_an_area_has_no_more_plumes_than_one_at_a_point(product):
    weather(speed=5).to_netcdf("w.nc")
    counts = []
    for side in (1, 5):
        places = [(1 + 0.09 * i, 0.09 * j) for i in range(side) for j in range(side)]
        write_releases(*(f"lon = {lon}, lat = {lat}, mass = 1, duration = '6h'" for lon, lat in places))
        assert_closes(product.run(f"{FLAT} --diffusivity 300 --end-time 5.5h --checkpoint state.ckpt")["tracers"][0])
        counts.append(len(plumes_in("state.ckpt")))
    assert counts[1] <= counts[0] + 1


@pytest.mark.parametrize("hours", [5, 6, 7])
def test_the_last_of_hourly_puffs_is_sharp_even_if_its_plume_is_due_to_coarsen(product, hours):
    weather(speed=5).to_netcdf("w.nc")
    write_sites([3000])
    write_releases(*(f"lon = 1, lat = 0, mass = 1, start = '{hour}h'" for hour in range(hours + 1)))
    report = product.run(f"{FLAT} --diffusivity 100 --end-time {hours * HOUR + 600} --stations sites.csv")
    variance = report["release_width"] ** 2 + 2 * 100 * 600
    assert report["stations"][0]["column"] == pytest.approx(1 / (2 * np.pi * variance), rel=0.01)


def test_pulses_beyond_the_end_draw_one_warning_with_the_share_of_all(product):
    weather().to_netcdf("w.nc")
    write_releases(*(f"lon = 1, lat = 0, mass = 1, start = '{hour}h', duration = '1h'" for hour in range(8)))
    (warning,) = product.run(f"{FLAT} --end-time 1.5h")["warnings"]
    assert "lasts until 2000-01-01 08:00:00, so only 18.8% of it" in warning


def test_a_bad_row_of_a_source_term_is_named(product):
    weather().to_netcdf("w.nc")
    write_releases(*(f"lon = 1, lat = 0, mass = {mass}" for mass in (1, -1, 1)))
    product.refuses(FLAT, "in release 2 of 3")


@pytest.mark.parametrize(
    ("height", "groups"), [("height = 3200", 1), ("height = 3200, above = 'sea'", 2), ("pressure = 700", 2)]
)
def test_releases_are_grouped_by_their_heights_above_the_ground(product, height, groups):
    data = weather()
    data.assign(ps=data.ps.where(data.lon < 4, 0.8 * data.ps)).to_netcdf("w.nc")
    write_releases(*(f"lon = {lon}, lat = 0, mass = 1, {height}" for lon in (1, 7)))
    product.run(f"{FLAT} --end-time 0 --checkpoint state.ckpt")
    assert len(plumes_in("state.ckpt")) == groups
