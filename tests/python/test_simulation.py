"""`Simulation`, under a caller's control."""

import numpy as np
import pytest
import wind_files
import xarray as xr

from adertrans_gpu import Simulation, run

pytestmark = pytest.mark.usefixtures("product")


def hosted():
    return Simulation(case="hosted", order=5, elements=3, initial={"x": "x", "none": 0}, limiter="bounds")


def test_chemistry_between_steps_has_its_closed_form():
    simulation = Simulation(case="solid-body", axis=(0, 0, 1), elements=3, initial={"a": "2 + x", "b": 0})
    for _ in range(10):
        simulation.advance(0.125)
        q = simulation.tracers()
        simulation.set_tracers({"a": 0.5 * q["a"], "b": q["b"] + 0.5 * q["a"]})
    turned, q = 2 + simulation.positions[:, 1], simulation.tracers()
    np.testing.assert_allclose(q["a"], turned / 1024, rtol=1e-5)
    np.testing.assert_allclose(q["a"] + q["b"], turned, rtol=1e-5)
    assert all(abs(tracer["mass_drift"]) < 1e-12 and tracer["l2"] is None for tracer in simulation.report()["tracers"])


@pytest.mark.parametrize("on_grid", [False, True])
def test_a_host_gives_winds_and_the_airs_density(on_grid):
    simulation = hosted()
    simulation.set_density(1.2 + 0.1 * simulation.positions[:, 2])
    grid = xr.Dataset(coords={"lat": np.linspace(90, -90, 37), "lon": np.arange(0, 360, 5.0)})
    lat = grid.lat + 0 * grid.lon if on_grid else simulation.lat
    for time, speed in [(0, 0), ("1d", 80)]:
        u, v = speed * np.cos(np.radians(lat)), 0 * lat
        if on_grid:
            u, v = (100 * u).assign_attrs(units="cm/s"), v.assign_attrs(units="m/s")
        simulation.set_wind(u, v, time)
    simulation.advance("1d")
    turn = 40 * wind_files.DAY / wind_files.RADIUS
    exact = np.cos(np.radians(simulation.lat)) * np.cos(np.radians(simulation.lon) - turn)
    np.testing.assert_allclose(simulation.tracers()["x"], exact, atol=3e-3)
    np.testing.assert_allclose(simulation.density(), 1.2 + 0.1 * simulation.positions[:, 2], atol=1e-4)


def test_a_checkpoint_is_for_restore_and_for_restart():
    def go_on(simulation):
        simulation.set_wind(20 * np.cos(np.radians(simulation.lat)), 0)
        simulation.advance("6h")
        return simulation.tracers()

    first = hosted()
    first.set_tracers({"none": first.lat})
    go_on(first)
    first.save("host.ckpt")
    unbroken = go_on(first)
    first.restore("host.ckpt")
    np.testing.assert_equal(go_on(first), unbroken)
    np.testing.assert_equal(go_on(Simulation(restart="host.ckpt")), unbroken)


def test_stepping_writes_the_files_of_a_run():
    wind_files.write("wind.nc")
    keywords = {"winds": "wind.nc", "order": 3, "elements": 3, "output_every": "12h"}
    simulation = Simulation(output="q.nc", **keywords)
    simulation.advance_to("2000-01-02")
    simulation.advance(np.timedelta64(24, "h"))
    xr.testing.assert_equal(xr.load_dataset("q.nc"), run(**keywords))
    with pytest.raises(ValueError, match="winds end"):
        simulation.advance(1)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda s: s.set_tracers({"y": 0}), "no tracer `y`"),
        (lambda s: s.set_tracers({"x": 5, "none": np.nan}), "`none` is NaN"),
        (lambda s: s.set_tracers({"x": np.ones(3)}), "shape"),
        (lambda s: s.set_tracers({"x": np.ma.masked_less(s.lat, 0)}), "NaN"),
        (lambda s: s.set_tracers({"x": 1j}), "complex"),
        (lambda s: s.set_density(-1), "density"),
        (lambda s: s.set_wind(np.inf, 0), "finite"),
        (lambda s: s.advance(-1), "not a time"),
        (lambda s: s.advance_to("2000-01-01"), "no dates"),
        (lambda s: s.restore("missing.ckpt"), "cannot read"),
    ],
)
def test_a_mistake_changes_nothing(mistake, cause):
    simulation = hosted()
    before = simulation.tracers()
    with pytest.raises(ValueError, match=cause):
        mistake(simulation)
    np.testing.assert_equal(simulation.tracers(), before)


def test_tracers_of_one_name_stay_apart():
    assert Simulation(case="solid-body", elements=1, initial="constant,constant").names == ("constant", "constant_2")
