"""Real winds in 3D, against flows whose solutions are known, and layered outputs as others read them."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from level_files import KINDS, atmosphere, flat, pressure, ridge, spin
from real_tools import tool
from test_outputs import read_vtu
from vtkmodules.util.numpy_support import vtk_to_numpy
from wind_files import RADIUS

SMALL = "--order 5 --elements 3 --layers 12"


def carrying(**formulas):
    Path("q.toml").write_text("".join(f"[[tracer]]\nname = '{n}'\ninitial = '{f}'\n" for n, f in formulas.items()))
    return "--config q.toml --output q.nc"


def last(path="q.nc"):
    return xr.load_dataset(path, decode_times=False).isel(time=-1)


def sheared(product, files, below=1100):
    """How far a day's shear leaves x from its exact place, at pressures below a bound."""
    report = product.run(f"--winds {files} {SMALL} --top 120 --limiter none {carrying(x='x')}")
    q = last()
    exact = np.cos(np.radians(q.lat)) * np.cos(np.radians(q.lon) - 24 * spin(pressure(q)))
    return report, float(abs(q.x - exact).where(pressure(q) < below).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("direction", [1, -1])
def test_every_kind_of_level_gives_the_same_shear(product, kind, direction):
    atmosphere(kind).isel(lev=slice(None, None, direction)).to_netcdf("w.nc")
    # The wind is held from the lowest pressure level down to the ground, which cuts off the shear there.
    report, error = sheared(product, "w.nc", 650 if kind.endswith("Pa") else 1100)
    assert error < 0.004
    assert ("ERA5" in "".join(report["warnings"])) == (kind == "era5") == bool(report["warnings"])
    assert abs(last().ps / 100 - ridge(0, np.radians(last().lat), 0)).max() < 0.2


@pytest.mark.parametrize("name", ["lnsp", "sp", "PS", "pres"])
def test_the_surface_pressure_may_be_in_any_file(product, name):
    data = atmosphere("era5")
    data[["u", "v"]].to_netcdf("w.nc")
    ps = atmosphere(hours=(-12, 6, 30), lons=np.arange(-180, 180, 10.0)).ps.drop_attrs(deep=False)
    {
        "lnsp": np.log(ps).expand_dims(level=[1], axis=1).assign_attrs(units="~").to_dataset(name=name),
        "sp": xr.Dataset({name: ps, "u10": 0 * ps, "v10": 0 * ps}),
        "PS": (ps / 100).assign_attrs(units="millibars").to_dataset(name=name),
        "pres": ps.assign_attrs(units="Pa", standard_name="surface_air_pressure").to_dataset(name=name),
    }[name].to_netcdf("s.nc")
    report, error = sheared(product, "s.nc w.nc")
    assert error < 0.004
    assert f"the surface pressure is `{name}`" in report["notes"]


def test_without_a_surface_pressure_a_constant_one_is_taken(product):
    atmosphere(ground=lambda lon, lat, hour: 1000 + 0 * lon)[["u", "v"]].to_netcdf("w.nc")
    report, error = sheared(product, "w.nc")
    assert error < 0.004
    assert "taken as 1000 hPa" in report["warnings"][0]
    assert (np.diff(np.diff(last().b_bnds).ravel()) < 0).all(), "layers are thinnest at the ground"


def wave(lon, lat, hour):
    return 1000 + 30 * np.cos(lat) ** 2 * np.cos(2 * (lon - hour * spin(0)))


def test_a_pressure_wave_that_moves_with_the_air_lifts_none_of_it(product):
    def solid(lon, lat, hour, p):
        return 40 * np.cos(lat) + 0 * p, 0 * p

    atmosphere("sigma", solid, wave, range(0, 49, 2)).to_netcdf("w.nc")
    product.run(f"--winds w.nc {SMALL} --end-time 47h {carrying(p='p')}")
    q = last()
    assert abs(q.ps / 100 - wave(np.radians(q.lon), np.radians(q.lat), 47)).max() < 0.1
    assert abs(q.p - pressure(q)).max() < 1
    # The ground's pressure changes by up to 0.04 Pa/s.
    assert abs(q.omega).max() < 1e-3


def storm(lon, lat, hour, p):
    """Far from obeying continuity."""
    u = 20 * np.cos(lat) + 15 * np.sin(3 * lon + hour / 9) * np.cos(lat) ** 2 * np.cos(p / 200)
    return u, 12 * np.cos(2 * lon - hour / 7) * np.sin(4 * lat) * np.cos(lat) * np.sin(p / 300)


@pytest.mark.parametrize(
    ("flags", "drift"),
    [("", 1e-13), ("--precision f32", 1e-6), ("--backend gpu", 1e-6), ("--backend reference --end-time 12h", 1e-13)],
)
def test_mass_a_constant_and_the_range_hold_under_a_moving_pressure(product, flags, drift):
    atmosphere("hPa", storm, wave, range(0, 97, 6)).to_netcdf("w.nc")
    tracers = carrying(step="0.1 + 0.9*(p > 600 and x > 0)", one="1", column="slotted-cylinders")
    report = product.run(f"--winds w.nc {SMALL} {tracers} {flags}")
    step, one, column = report["tracers"]
    assert (report["limiter"], report["layers"], report["dofs"]) == ("local-bounds", 12, 3 * 12 * 54 * 36)
    assert (one["min"], one["max"]) == (1, 1)
    assert max(abs(t["mass_drift"]) for t in report["tracers"]) < drift
    assert all(t["min"] >= 0.1 - drift and t["max"] <= 1 + drift for t in (step, column))
    q = last()
    assert abs(q.ps / 100 - wave(np.radians(q.lon), np.radians(q.lat), float(q.time) / 3600)).max() < 0.1
    air = np.cos(np.radians(q.lat)) * (q.ap_bnds + q.b_bnds * q.ps).diff("bnds").squeeze("bnds")
    assert float((q.step * air).sum() / air.sum()) == pytest.approx(step["mean"], rel=2e-5)


def test_the_vertical_motion_is_that_of_continuity(product):
    def cell(lon, lat, hour, p):
        return 0 * p, 5 * np.sin(2 * lat) * (p - 550) / 450

    atmosphere("hPa", cell, lambda lon, lat, hour: 1000 + 0 * lon).to_netcdf("w.nc")
    product.run(f"--winds w.nc {SMALL} --end-time 0 --output q.nc")
    q, lat = last(), np.radians(last().lat)
    divergence = 10 * (np.cos(lat) ** 2 - 2 * np.sin(lat) ** 2) / RADIUS
    exact = -100 * divergence * ((pressure(q) - 550) ** 2 - 450**2) / 900
    assert abs(q.omega - exact).max() < 0.03 * abs(exact).max()


@pytest.mark.parametrize("kind", ["hPa", "hyam", "era5"])
def test_an_initial_field_may_be_on_other_levels(product, kind):
    atmosphere("sigma").to_netcdf("w.nc")
    atmosphere(kind)[["height", *(["hyam", "hybm"] if kind == "hyam" else [])]].to_netcdf("i.nc")
    product.run(f"--winds w.nc {SMALL} --top 150 --initial i.nc:height --end-time 0 --output q.nc")
    gap = abs(last().height - pressure(last()))
    # Between the file's rows, a straight line misses the ridge by 200 hPa x 4 x (5 degrees)^2 / 8.
    assert gap.where(pressure(last()) < 980).max() < 0.77


def test_a_restart_in_real_winds_gives_the_same_bits(product):
    atmosphere("ap", storm, wave, range(0, 25, 6)).to_netcdf("w.nc")
    product.run(f"--winds w.nc {SMALL} --output-every 8h --output whole.nc")
    product.run(f"--winds w.nc {SMALL} --output-every 8h --output q.nc --end-time 8h --checkpoint c")
    product.run("--restart c --end-time 1d --output q.nc")
    xr.testing.assert_equal(xr.load_dataset("q.nc"), xr.load_dataset("whole.nc"))


def test_cdo_and_vtk_find_the_pressure(product):
    atmosphere().to_netcdf("w.nc")
    product.run(f"--winds w.nc {SMALL} --end-time 0 {carrying(p='p', ps='2')} --output q.vtu --output q.png")
    assert "hybrid" in tool("cdo", "-s", "sinfon", "q.nc")
    subprocess.run(["cdo", "-s", "ml2pl,50000", "q.nc", "500.nc"], check=True)
    assert abs(last("500.nc").p - 500).max() < 0.5
    assert (last().ps_2 == 2).all()
    arrays = read_vtu("q.vtu").GetPointData()
    p, own = (vtk_to_numpy(arrays.GetArray(name)) for name in ("p", "pressure"))
    assert len(p) == 12 * 54 * 36
    assert abs(100 * p - own).max() < 20
    assert Path("q.png").stat().st_size > 10_000


def test_levels_that_cannot_be_used_are_refused(product):
    data = atmosphere()
    for edited, cause in [
        (data.isel(lev=[3]), "only one level"),
        (data.assign_coords(lev=("lev", np.arange(9.0) * 900, {"units": "m", "positive": "down"})), "cannot be told"),
        (data.assign_coords(lev=np.arange(64, 73)), "cannot be told"),
        (atmosphere("a-terms").drop_vars(["first", "second"]), "cannot be told"),
        (data.assign(ps=data.ps.assign_attrs(units="hPa")), "is no surface pressure"),
        (data.assign(ps=data.ps.where(data.lat < 80)), "is missing somewhere"),
        (data.isel(lev=slice(0, 3)), "too near the lid"),
    ]:
        edited.to_netcdf("w.nc")
        product.refuses("--winds w.nc --layers 5 --elements 2", cause)
    data[["u", "v"]].to_netcdf("w.nc")
    atmosphere(hours=(0, 12))[["ps"]].to_netcdf("s.nc")
    product.refuses("--winds w.nc s.nc --layers 5", "add its files")
    product.refuses("--winds w.nc --layers 5 --level 500", "--level")


def test_a_release_that_blows_up_without_a_limiter_is_an_error(product):
    def overturning(lon, lat, hour, p):
        jet = 1 + 90 * np.exp(-(((p - 250) / 120) ** 2))
        return jet * np.cos(lat), -14 * np.sin(2 * lat) * np.cos(lat) * np.cos(np.pi * (1000 - p) / 900)

    atmosphere(wind=overturning, ground=flat).to_netcdf("w.nc")
    flags = "--winds w.nc --record 0 --layers 8 --elements 6 --order 3 --release 20,5,1 --end-time 40d --backend cpu"
    done = product.call(f"{flags} --limiter none")
    assert (done.returncode, "blew up" in done.stderr) == (1, True), done.stderr
    assert product.run(f"{flags} --limiter positive")["tracers"][0]["mass"] == pytest.approx(1, rel=1e-10)
