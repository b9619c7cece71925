"""Releases, emissions, stations, regions and backward runs, from Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from calm_air import weather
from level_files import atmosphere
from test_inventories import EARTH, inventory, months, with_bounds

from adertrans_gpu import Simulation, plume, run

SMALL = {"order": 4, "elements": 4, "layers": 4, "backend": "cpu"}


def test_a_backward_run_in_a_region_gives_what_the_command_does(product):
    atmosphere().to_netcdf("w.nc")
    Path("sites.csv").write_text("name,lon,lat\nZürich,8.5,47.4")
    flags = "--region -10,30,30,60 --release 15,47,2 --half-life 8d --start 2000-01-02 --end 2000-01-01T06:00"
    report = product.run(f"--winds w.nc {flags} --order 4 --elements 4 --layers 4 --stations sites.csv --output q.nc")
    dates = {"start": np.datetime64("2000-01-02"), "end": "2000-01-01T06:00"}
    result = run(
        winds=atmosphere(),
        region=(-10, 30, 30, 60),
        release=(15, 47, 2),
        half_life="8d",
        stations="sites.csv",
        **dates,
        **SMALL,
    )
    xr.testing.assert_equal(result.drop_dims("station"), xr.load_dataset("q.nc"))
    assert result["release"].attrs["decayed"] == report["tracers"][0]["decayed"] > 0
    assert list(result.attrs["stations_value"]) == [report["stations"][0]["value"]]
    result.to_netcdf("again.nc")
    with pytest.raises(ValueError, match="negative mass"):
        run(winds=atmosphere(), release=[(0, 0, 1), "15,47,-2"], **SMALL)


def test_a_plume_has_the_commands_maps_and_its_stations_table(product):
    data = weather(speed=5, pr=(1e-4, {"units": "kg m-2 s-1"}))
    data.to_netcdf("w.nc")
    Path("sites.csv").write_text("name,lon,lat\nnear,4.5,0\nfar,0.2,3.8")
    flags = "--release 4,0,1e15Bq --species Cs-137 --end-time 4h --output-every 2h --stations sites.csv"
    report = product.run(f"plume --winds w.nc {flags} --order 4 --elements 9 --layers 4 --output q.nc --output q.csv")
    result = plume(
        winds=data,
        release=(4, 0, "1e15Bq"),
        species="Cs-137",
        end_time="4h",
        output_every="2h",
        stations="sites.csv",
        **SMALL | {"elements": 9},
    )
    xr.testing.assert_equal(result.drop_dims("station"), xr.load_dataset("q.nc"))
    assert result["release_wet"].attrs["wet"] == report["tracers"][0]["wet"] > 0
    assert result["release_ground"].attrs["centre_lon"] == report["tracers"][0]["centre"]["lon"]
    table = pd.read_csv("q.csv", parse_dates=["arrival"])
    for name in ("column", "ground", "exposure", "dry", "wet", "ground_mean"):
        np.testing.assert_allclose(result[f"release_{name}_at_stations"].values.ravel(), table[name], rtol=1e-12)
    np.testing.assert_array_equal(result["release_arrival_at_stations"].values.ravel(), table.arrival)
    with pytest.raises(ValueError, match="did you mean `I-131`"):
        plume(winds=data, release=(4, 0, 1), species="I-132")


@pytest.mark.filterwarnings("ignore:rain would wash")
def test_a_host_keeps_the_deposits_when_it_sets_the_tracers():
    simulation = Simulation(plume=True, winds=weather(), release=(4, 0, 2), species="SO2", **SMALL)
    simulation.advance("3h")
    before = simulation.to_xarray()["release_dry"]
    simulation.set_tracers({"release": 0 * simulation.tracers()["release"]})
    simulation.advance("3h")
    assert before.max() > 0
    np.testing.assert_allclose(simulation.to_xarray()["release_dry"], before, rtol=1e-12)


def test_what_a_floor_drops_is_an_attribute():
    result = run(winds=atmosphere(), release=(15, 47, 2), floor=1e-8, **SMALL)
    budget = result["release"].attrs
    assert 0 < budget["dropped"] < 1e-5
    assert budget["mass"] + budget["dropped"] == pytest.approx(2, rel=1e-12)


def test_an_emission_may_be_an_array_and_a_hosts_changes_stay_in_the_budget():
    data = atmosphere()
    flux = (0 * data.ps + 1e-9).assign_attrs(units="kg m-2 s-1").rename("flux")
    simulation = Simulation(winds=data, tracer=[{"name": "radon", "emission": flux, "half_life": "3.83d"}], **SMALL)
    simulation.advance("6h")
    simulation.set_tracers({"radon": simulation.tracers()["radon"] / 2})
    simulation.advance("6h")
    (radon,) = simulation.report()["tracers"]
    assert radon["emitted"] == pytest.approx(1e-9 * 43200 * 4 * np.pi * 6.371e6**2, rel=1e-6)
    assert abs(radon["mass_drift"]) < 1e-12


@pytest.mark.filterwarnings("ignore::adertrans_gpu.AssumptionWarning")
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_an_inventory_keeps_its_bounds_in_xarray(product, calendar):
    data = with_bounds(*months(2020, calendar, 16))
    data.to_netcdf("e.nc")
    opened = xr.open_dataset("e.nc")
    for emission in (data, opened, opened.flux):
        dates = {"start": "30 Jul 2020", "end": "2020-08-02"}
        result = run(winds=atmosphere(), record=0, tracer=[{"emission": emission}], **dates, **SMALL)
        assert result.q.emitted == pytest.approx(1e-12 * (2 * 2 + 10) * 86400 * 4 * np.pi * 6.371e6**2, rel=1e-6)


def test_labels_and_standard_names_cross_with_their_objects():
    winds = atmosphere(wind=lambda x, y, t, p: (0 * p, 0 * p), ground=lambda x, y, t: 701.09 + 0 * (x + y + t))
    flux = inventory([1e-12, 5e-12, 4e-12], sector=["energy", "all sectors", "road traffic"]).flux
    height = ("site", [4000], {"units": "m", "standard_name": "altitude"})
    sites = xr.Dataset({"lon": ("site", [10]), "lat": ("site", [45]), "height": height}, {"site": ["A"]})
    keywords = {"winds": winds, "order": 5, "elements": 2, "layers": 20}
    tracers = [{"name": "e", "emission": flux}, {"name": "p", "initial": "p"}]
    result = run(tracer=tracers, stations=sites, end_time="1h", **keywords)
    assert result.e.attrs["emitted"] == pytest.approx(5e-12 * EARTH * 3600, rel=1e-5)
    assert result.p_at_stations.values.ravel() == pytest.approx(616.4, abs=0.05)

    first = run(tracer=tracers[1:], end_time=0, **keywords)
    again = run(tracer=[{"name": "q", "initial": first}], end_time=0, **keywords)
    assert float(again.q.mean()) == pytest.approx(float(first.p.mean()), rel=1e-3)


@pytest.mark.filterwarnings("ignore:rain would wash")
def test_a_window_follows_a_plume_unless_that_is_turned_off():
    settings = {"plume": True, "winds": weather(speed=5), "release": (4, 0, 2), **SMALL}
    followed, fixed = Simulation(**settings), Simulation(**settings, follow=False)
    for simulation in (followed, fixed):
        simulation.advance("2h")
    (sharp,), (broad,) = followed.report()["tracers"], fixed.report()["tracers"]
    assert sharp["radius"] < 0.1 * broad["radius"]
    assert sharp["centre"]["lon"] == pytest.approx(4 + np.degrees(5 * 7200 / 6.371e6), abs=1e-3)
    assert "resolution" not in broad

    with pytest.warns(Warning, match="lost the detail"):
        followed.set_tracers({"release": followed.tracers()["release"] / 2})
    followed.advance("1h")
    (halved,) = followed.report()["tracers"]
    assert halved["mass"] == pytest.approx(1, rel=1e-4)
    assert abs(halved["mass_drift"]) < 1e-5


@pytest.mark.filterwarnings("ignore:.*lost the detail")
def test_a_tracer_in_two_plumes_is_read_and_set_as_one():
    tracer = {"name": "q", "release": [{"lon": 0, "lat": 0, "mass": 1}, {"lon": 90, "lat": 30, "mass": 3}]}
    simulation = Simulation(winds=atmosphere(), tracer=[tracer], follow=True, **SMALL)
    simulation.advance("1h")
    simulation.set_tracers({"q": simulation.tracers()["q"] / 2})
    simulation.advance("1h")
    (halved,) = simulation.report()["tracers"]
    assert halved["mass"] == pytest.approx(2, rel=1e-4)
    assert abs(halved["mass_drift"]) < 1e-5


def test_a_source_stays_sharp_after_its_tracer_has_been_set():
    tracer = {"name": "q", "release": [{"lon": 0, "lat": 0, "mass": 2, "duration": "2h"}]}
    simulation = Simulation(winds=atmosphere(), tracer=[tracer], follow=True, **SMALL)
    simulation.advance("1h")
    (before,) = simulation.report()["tracers"]
    with pytest.warns(Warning, match="lost the detail"):
        simulation.set_tracers({"q": simulation.tracers()["q"] / 2})
    simulation.advance("1h")
    (after,) = simulation.report()["tracers"]
    assert after["mass"] == pytest.approx(1.5, rel=1e-4)
    assert after["max"] == pytest.approx(before["max"], rel=0.1)


def test_the_checkpoint_of_the_end_stays_when_two_plumes_go_on_past_it():
    keys = {"release": [(0, 0, 1), (90, 30, 1)], "follow": True, "end_time": "1h", "checkpoint": "state.ckpt"}
    simulation = Simulation(winds=atmosphere(), **keys, **SMALL)
    simulation.advance("1h")
    saved = Path("state.ckpt").read_bytes()
    simulation.advance("1h")
    assert Path("state.ckpt").read_bytes() == saved
