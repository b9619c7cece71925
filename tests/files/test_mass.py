"""Mass on its way from a file to the mesh, and from the mesh to a file."""

from pathlib import Path

import numpy as np
import pytest
import xarray
from fields import frames, means, write, zonal


def grid(step):
    return {"lon": np.arange(0, 360, step), "lat": np.arange(step / 2 - 90, 90, step)}


def spikes(path, places, step=0.5, background=0.0):
    """One cell of 1 at each longitude and latitude."""
    values = np.full((round(180 / step), round(360 / step)), background)
    for lon, lat in places:
        values[int((lat + 90) / step), round(lon / step) % values.shape[1]] += 1
    write(path, {"q": (lambda *_: values, {})}, kind="f8", **grid(step))


def hills(x, y, *_):
    return sum(0.95 * np.exp(-10 * (1 - np.cos(y) * np.cos(x - c * np.pi / 6))) for c in (5, 7))


@pytest.mark.parametrize("mesh", ["", "--order 3 --elements 8", "--order 1 --elements 20"])
@pytest.mark.parametrize("place", [(141, 37.25), (45, 35.3), (0, 0.1), (10, 89.9), (359.9, -60)])
def test_one_cell_keeps_its_mass_in_every_frame(product, mesh, place):
    write("wind.nc", zonal(), hours=(0, 48))
    spikes("q.nc", [place])
    product.run(f"--winds wind.nc --initial q.nc --non-divergent {mesh} --end-time 12h --output-every 6h --output a.nc")
    assert means("a.nc") == pytest.approx([means("q.nc")[0]] * 3, rel=1e-5, abs=0)
    assert frames("a.nc").min() >= 0
    assert frames("a.nc").max() <= 1


@pytest.mark.parametrize("step", [0.25, 1, 5])
@pytest.mark.parametrize("background", [0, 400])
def test_each_of_many_cells_keeps_its_own_mass_and_place(product, step, background):
    random = np.random.default_rng(int(4 * step))
    places = [(lon + random.uniform(15, 30), random.uniform(-65, 65)) for lon in range(0, 360, 45)]
    spikes("q.nc", places, step, background)
    product.run("--case deformation --initial q.nc --limiter bounds --end-time 0 --output a.nc")
    for first in range(0, 360, 45):
        moments = []
        for path in ("q.nc", "a.nc"):
            with xarray.open_dataset(path, decode_times=False) as data:
                part = data.q[0].sel(lon=slice(first, first + 44.999)) - background
                mass = part * np.cos(np.radians(data.lat)) / data.q[0].size
                moments.append(
                    [float(m) for m in (mass.sum(), *((mass * a).sum() / mass.sum() for a in (part.lon, part.lat)))]
                )
        assert moments[1][0] == pytest.approx(moments[0][0], rel=0.04)
        assert moments[1][1:] == pytest.approx(moments[0][1:], abs=0.8)


@pytest.mark.parametrize("step", [0.5, 2.5])
def test_a_smooth_file_is_as_accurate_as_its_interpolation(product, step):
    """Bilinear interpolation errs by up to h² (|q_xx| + |q_yy|) / 8."""
    write("q.nc", {"q": (hills, {})}, **grid(step))
    product.run("--case deformation --initial q.nc --end-time 0 --output a.nc")
    with xarray.open_dataset("a.nc") as data:
        error = abs(data.q - hills(np.radians(data.lon), np.radians(data.lat))).max()
    assert error < 19 / 8 * np.radians(step) ** 2
    assert means("a.nc") == pytest.approx(means("q.nc"), rel=1e-5)


def test_smooth_frames_keep_the_accuracy_of_the_polynomials(product):
    product.run("--case deformation --elements 16 --end-time 0 --output a.nc")
    with xarray.open_dataset("a.nc") as data:
        assert abs(data.gaussian_hills - hills(np.radians(data.lon), np.radians(data.lat))).max() < 1e-8
    assert means("a.nc") == pytest.approx(0.095 * (1 - np.exp(-20)), rel=1e-5)


@pytest.mark.parametrize("limiter", ["none", "positive", "bounds"])
@pytest.mark.parametrize("initial", ["gaussian-hills", "slotted-cylinders"])
def test_frames_on_a_coarse_mesh_all_have_one_mass(product, limiter, initial):
    flags = f"--order 5 --elements 4 --initial {initial} --limiter {limiter} --end-time 2 --output-every 0.5"
    product.run(f"--case deformation {flags} --output a.nc")
    assert means("a.nc") == pytest.approx(means("a.nc")[0], rel=1e-5)
    assert limiter == "none" or frames("a.nc").min() >= 0


def test_a_narrow_plume_in_a_box_keeps_its_mass(product):
    tracer = "[[tracer]]\ninitial = 'exp(-((x - 0.5)^2 + (y - 0.3)^2) / 0.04^2)'"
    box = "[box]\nupper = [1, 1]\nelements = [6, 5]\n[wind]\nu = 1\nv = 0.3"
    Path("box.toml").write_text(f"end-time = 0.3\noutput-every = 0.1\nlimiter = 'bounds'\n{box}\n{tracer}")
    product.run("--config box.toml --output a.nc")
    masses = frames("a.nc").mean((1, 2))
    assert masses == pytest.approx(masses[0], rel=1e-5)
    assert frames("a.nc").min() >= 0
    assert masses[0] == pytest.approx(np.pi * 0.04**2, rel=0.1)
