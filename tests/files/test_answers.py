"""A plume's maps, its stations' table, its centre and size, and the ways to give its height."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calm_air import GAS_CONSTANT, KELVINS, SCALE_HEIGHT, case, cell_areas, moments, weather
from wind_files import RADIUS

STATIONS = "name,lon,lat\nsource,4,0\ndownwind,6.5,0\nupwind,0.2,3.8"


def test_a_puff_in_a_steady_wind_has_its_maps(product):
    weather(speed=10).to_netcdf("w.nc")
    Path("sites.csv").write_text(STATIONS)
    flags = case(mass="2 t").replace("--elements 5 --order 4", "--elements 12 --layers 6 --precision f64")
    flags = f"plume {flags} --no-follow --mixing-height 1 --diffusivity 0 --smagorinsky 0 --arrival-threshold 1e-11"
    report = product.run(f"{flags} --end-time 6h --output-every 3h --stations sites.csv --output q.nc --output q.csv")
    (q,), width, maps = report["tracers"], report["release_width"], xr.load_dataset("q.nc")
    assert set(maps.data_vars) == {f"q_{name}" for name in ("column", "ground", "exposure", "arrival", "dry", "wet")}
    assert (q["centre"]["lon"], q["centre"]["lat"]) == pytest.approx((4 + np.degrees(216e3 / RADIUS), 0), abs=2e-3)
    assert q["radius"] == pytest.approx(np.sqrt(2) * width, rel=0.02)

    # It stays in the lowest layer, whose middle is its centre.
    pressure = q["centre"]["pressure"]
    depth = 2 * (1000 - pressure) / pressure * SCALE_HEIGHT
    peak, last = 2e3 / (2 * np.pi * width**2 * depth), maps.isel(time=-1)
    assert float(last.q_ground.max()) == pytest.approx(peak, rel=0.06)
    np.testing.assert_allclose(last.q_ground * depth, last.q_column, atol=2e-3 * peak * depth)
    on_axis = last.sel(lat=0, lon=5, method="nearest")
    assert float(on_axis.q_exposure) == pytest.approx(peak * np.sqrt(2 * np.pi) * width / 10, rel=0.05)
    ahead = np.radians(float(on_axis.lon) - 4) * RADIUS - width * np.sqrt(2 * np.log(peak / 1e-11))
    assert (on_axis.q_arrival - maps.time[0]).values / np.timedelta64(1, "s") == pytest.approx(ahead / 10, abs=1500)
    assert last.q_arrival.sel(lat=3, lon=1, method="nearest").isnull()

    table = pd.read_csv("q.csv")
    assert list(table.columns[:4]) == ["time", "station", "tracer", "value"]
    source = table[table.station == "source"]
    assert list(source.ground) == pytest.approx(list(source.value * 100 * pressure / GAS_CONSTANT / KELVINS), rel=1e-3)
    assert list(source.ground_mean[1:] * 10800) == pytest.approx(list(np.diff(source.exposure)))
    assert table[table.station == "upwind"].arrival.isna().all()
    assert report["stations"][0]["exposure"] == pytest.approx(source.exposure.iloc[-1], rel=1e-12)


@pytest.mark.parametrize(("domain", "spacing"), [("", 0.05), ("", 2), ("globe", 1), ("globe", 15)])
def test_maps_keep_their_sums_on_any_grid(product, domain, spacing):
    data = weather(speed=3, pr=(1e-4, {"units": "kg m-2 s-1"}))
    if domain == "globe":
        data = data.reindex(lat=np.arange(-90, 91.0, 10), lon=np.arange(0, 360.0, 10), method="nearest")
        data["u"] = data.u * np.cos(np.radians(data.lat)).drop_attrs()
    data.to_netcdf("w.nc")
    flags = case("species = 'SO2'")
    flags = f"plume {flags} --layers 5 --end-time 6h --output-grid {spacing}"
    (q,) = product.run(f"{flags} --output q.nc")["tracers"]
    maps = xr.load_dataset("q.nc").isel(time=-1)
    np.testing.assert_allclose([np.diff(maps[axis]).mean() for axis in ("lon", "lat")], spacing)
    for name, term in (("q_column", "mass"), ("q_dry", "dry"), ("q_wet", "wet")):
        assert maps[name].min() >= 0
        assert float((maps[name] * cell_areas(maps)).sum()) == pytest.approx(q[term], rel=2e-5)


@pytest.mark.parametrize(
    ("release", "mean", "deviation"),
    [
        ("pressure = 500", SCALE_HEIGHT * np.log(2), None),
        ("height = 3000, above = 'sea'", 2200, None),
        ("height = 1000, top = 9000", 5000, 8000 / np.sqrt(12)),
        ("top = 6800, above = 'sea'", 3000, 6000 / np.sqrt(12)),
    ],
)
def test_a_release_lies_at_its_pressure_above_the_sea_or_over_a_column(product, release, mean, deviation):
    weather(orog=(800, {"units": "m"})).to_netcdf("w.nc")
    product.run(f"{case(release=release)} --layers 60 --end-time 0 --output q.nc")
    found, variance = moments("q.nc")
    assert found == pytest.approx(mean, rel=3e-3)
    assert deviation is None or np.sqrt(variance) == pytest.approx(deviation, rel=0.01)


def test_the_example_of_an_eruption_brings_larger_ash_down_sooner(product):
    data = weather(speed=2)
    data.assign_coords(lon=data.lon.copy(data=data.lon - 23), lat=data.lat.copy(data=data.lat + 63)).to_netcdf("w.nc")
    example = Path(__file__).parents[2] / "examples" / "eruption.toml"
    fine, medium = product.run(f"--config {example} --winds w.nc --elements 5 --order 4")["tracers"]
    assert (fine["emitted"], medium["emitted"]) == pytest.approx((5e8, 2e9), rel=1e-5)
    assert fine["dry"] / 5e8 < 0.05 < 0.3 < medium["dry"] / 2e9


def test_a_release_wholly_below_the_ground_draws_a_warning(product):
    weather().to_netcdf("w.nc")
    for top, warns in [(50, True), (500, False)]:
        flags = case(release=f"height = 0, top = {top}, above = 'sea'")
        assert ("is below the ground" in product.run(f"{flags} --layers 4 --end-time 1h")["notes"]) == warns
