"""Whole runs with windows: many plumes, restarts, backends, ranks and outputs."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import vtk
import xarray as xr
from calm_air import cell_areas, weather
from level_files import atmosphere, mass
from PIL import Image
from test_following import assert_closes, lon_lat, plumes_in, point, release, write_releases
from vtk.util.numpy_support import vtk_to_numpy

SMALL = "--winds w.nc --elements 6 --order 4 --layers 12"
TWO = release("a", lon=179.5, lat=40, pressure=600) + release(
    "late", lon=20, lat=-30, start="1h", duration="2h"
).replace("release =", "species = 'I-131'\nscavenging = [0, 0]\nrelease =")
LASTING = release("lasting", lon=60, lat=20, pressure=300, duration="9h")
FILLING = "[[tracer]]\nname = 'hills'\ninitial = 'gaussian-hills'\n"


def hills(lon, lat, hour):
    return 980 - 30 * np.sin(3 * lon) * np.cos(lat) ** 2 + 0.3 * hour * np.sin(lat)


def stormy(lon, lat, hour, p):
    """It changes in time, diverges, and does not agree with the pressure at the ground."""
    u = (15 - 0.01 * p + 3 * np.sin(5 * lon + hour / 4)) * np.cos(lat)
    return u, 4 * np.cos(lat) ** 2 * np.sin(4 * lon - p / 300 + hour / 5)


@pytest.fixture(autouse=True)
def _winds(_own_folder):
    atmosphere(wind=stormy, ground=hills, hours=(0, 2, 4, 6, 12, 24)).drop_vars("height").to_netcdf("w.nc")
    Path("two.toml").write_text(TWO)


def test_each_of_many_releases_is_as_it_would_be_alone(product):
    places = ["10,50,1", "-100,40,2", "140,-30,3", "0,-90,4"]
    flags = f"plume {SMALL} --end-time 3h"
    together = product.run(f"{flags} {' '.join(f'--release {place}' for place in places)}")["tracers"]
    for place, tracer in zip(places, together, strict=True):
        assert_closes(tracer)
        assert tracer["resolution"][0]["spacing"] < 1e3
        (alone,) = product.run(f"{flags} --release {place}")["tracers"]
        assert alone | {"name": ""} == tracer | {"name": ""}


def test_a_tracer_whose_releases_lie_far_apart_is_the_sum_of_their_plumes(product):
    places = [{"lon": 10, "lat": 50, "mass": 1}, {"lon": 100, "lat": 0, "mass": 3, "height": 200}]
    entries = ", ".join("{" + ", ".join(f"{key} = {value}" for key, value in own.items()) + "}" for own in places)
    both = f"[[tracer]]\nname = 'both'\nrelease = [{entries}]\n"
    tables = release("a", **places[0]) + both + release("c", **places[1])
    Path("case.toml").write_text(tables.replace("release =", "species = 'I-131'\nrelease ="))
    Path("sites.csv").write_text("name,lon,lat\none,10.2,50\nother,100.2,0")
    flags = f"plume {SMALL} --config case.toml --maps all --stations sites.csv --output-every 1h"
    report = product.run(f"{flags} --end-time 2h --output q.nc --output q.vtu --output q.png")
    (a, both, c), output = report["tracers"], xr.load_dataset("q.nc")
    assert_closes(both)
    for key in ("mass", "emitted", "decayed", "dry", "mean"):
        assert both[key] == pytest.approx(a[key] + c[key], rel=1e-12), key
    assert (both["max"], both["resolution"]) == (max(a["max"], c["max"]), c["resolution"])
    centre = sum(own["mass"] * point(own["centre"]["lon"], own["centre"]["lat"]) for own in (a, c))
    assert (both["centre"]["lon"], both["centre"]["lat"]) == pytest.approx(
        lon_lat(centre / np.linalg.norm(centre)), abs=1e-3
    )
    for kind in ("", "_column", "_ground", "_exposure", "_dry"):
        xr.testing.assert_allclose(output[f"both{kind}"], output[f"a{kind}"] + output[f"c{kind}"], rtol=1e-4, atol=0)
    read = {
        name: [own["exposure"] for own in report["stations"] if own["tracer"] == name] for name in ("a", "both", "c")
    }
    assert min(read["both"]) > 0
    assert read["both"] == pytest.approx(np.add(read["a"], read["c"]), rel=1e-12)
    product.run(f"{flags} --end-time 1h --checkpoint state.ckpt")
    assert product.run("--restart state.ckpt --end-time 2h")["tracers"] == report["tracers"]


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ("lon = 10, lat = 50", "lon = 10, lat = 50, height = 5000"),
        ("lon = 10, lat = 50, top = 9000", "lon = 10, lat = 50, height = 5000"),
        ("lon = 10, lat = 50, top = 9000, start = '3h'", "lon = 10, lat = 50, height = 5000"),
    ],
    ids=["the ground", "a deep one", "a deep one at the end"],
)
def test_a_puff_aloft_is_as_thin_beside_another_release_as_it_is_alone(product, low, high):
    low, high = (f"{{ mass = 1, {own} }}" for own in (low, high))
    tracers = {"low": low, "high": high, "both": f"{low}, {high}"}
    Path("case.toml").write_text("".join(f"[[tracer]]\nname = '{k}'\nrelease = [{v}]\n" for k, v in tracers.items()))
    product.run(f"plume {SMALL} --config case.toml --end-time 3h --output q.nc --output-grid 0.5")
    output = xr.load_dataset("q.nc")
    xr.testing.assert_allclose(output.both_column, output.low_column + output.high_column, rtol=1e-5, atol=0)


def test_a_tracer_that_fills_the_air_keeps_the_fixed_mesh(product):
    Path("mixed.toml").write_text(release("a", lon=179.5, lat=40, pressure=600) + FILLING)
    Path("alone.toml").write_text(FILLING)
    flags = f"plume {SMALL} --end-time 3h --maps all"
    report = product.run(f"{flags} --config mixed.toml --output mixed.nc --output mixed.vtu --output mixed.png")
    product.run(f"{flags} --config alone.toml --output alone.nc")
    assert "`hills` keeps the fixed mesh" in report["notes"]
    assert ["resolution" in tracer for tracer in report["tracers"]] == [True, False]
    mixed, alone = xr.load_dataset("mixed.nc"), xr.load_dataset("alone.nc")
    xr.testing.assert_equal(mixed[list(alone.data_vars)], alone)

    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName("mixed.vtu")
    reader.Update()
    a, filling = (vtk_to_numpy(reader.GetOutput().GetPointData().GetArray(name)) for name in ("a", "hills"))
    assert (np.isnan(a) != np.isnan(filling)).all()
    assert (np.isnan(vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("omega"))) == np.isnan(filling)).all()
    assert np.isfinite(filling).sum() == 6 * 36 * 25 * 12
    points = vtk_to_numpy(reader.GetOutput().GetPoints().GetData())
    x, y, _ = points[np.nanargmax(a)]
    assert np.degrees(np.arctan2(y, x)) == pytest.approx(report["tracers"][0]["centre"]["lon"], abs=0.2)


def coloured(name):
    """In the upper and the lower half of a picture: the pixels that are neither grey nor the blue of a mark."""
    red, _, blue = np.moveaxis(np.array(Image.open(name).convert("RGB"), int), -1, 0)
    return [half.sum() for half in np.array_split(red > blue + 30, 2)]


@pytest.mark.parametrize("maps", ["column", "arrival"])
def test_a_picture_shows_each_of_two_plumes_that_lie_far_apart(product, maps):
    Path("case.toml").write_text(release("a", lon=141, lat=37, pressure=500) + release("b", lon=-75, lat=0, height=9e3))
    product.run(f"plume {SMALL} --config case.toml --end-time 2h --maps {maps} --output q.png")
    # A colour bar has fewer.
    assert min(coloured("q.png")) > 15_000


def test_a_backward_picture_shows_the_footprint_and_not_the_deposition(product):
    flags = f"plume {SMALL} --release 10,50,1Bq --species I-131 --start 2000-01-01T01:00 --end 2000-01-01T00:00"
    product.run(f"{flags} --output usual.png")
    product.run(f"{flags} --maps column,ground,exposure --output chosen.png")
    np.testing.assert_array_equal(Image.open("usual.png"), Image.open("chosen.png"))


def test_its_layers_have_its_mass_on_the_usual_ones(product):
    flags = f"run --follow {SMALL} --config two.toml --end-time 3h --output-every 1h --output q.nc --output q.gif"
    a, b = product.run(flags)["tracers"]
    output = xr.load_dataset("q.nc")
    for tracer in (a, b):
        kilograms = mass(output, tracer["name"]) / np.cos(np.radians(output.lat)) * cell_areas(output) / 9.80665
        assert abs(float(kilograms.sum())) == pytest.approx(tracer["mass"], rel=1e-6)
    assert output.late.isel(time=[0, 1]).max() == 0


def test_a_restart_equals_the_unbroken_run_while_plumes_are_detached_and_merge(product):
    Path("case.toml").write_text(LASTING)
    flags = f"plume {SMALL} --config case.toml --output-every 6.5h"
    whole = product.run(f"{flags} --end-time 16h --output whole.nc")
    product.run(f"{flags} --end-time 6.5h --output parts.nc --checkpoint state.ckpt")
    assert len(plumes_in("state.ckpt")) > 2
    assert product.run("--restart state.ckpt --end-time 16h --output parts.nc")["tracers"] == whole["tracers"]
    xr.testing.assert_equal(xr.load_dataset("parts.nc"), xr.load_dataset("whole.nc"))


@pytest.mark.parametrize("others", ["", FILLING])
def test_a_restart_equals_the_unbroken_run(product, others):
    Path("case.toml").write_text(TWO + others)
    flags = f"plume {SMALL} --config case.toml --output-every 2.5h"
    # On the fixed mesh, saving on the way changes how the sums of a budget are rounded.
    saving = "" if others else "--checkpoint whole.ckpt --checkpoint-every 0.7h"
    whole = product.run(f"{flags} --end-time 5h --output whole.nc {saving}")
    product.run(f"{flags} --end-time 2.5h --output parts.nc --checkpoint state.ckpt")
    parts = product.run("--restart state.ckpt --end-time 5h --output parts.nc")
    assert (parts["tracers"], parts["steps"]) == (whole["tracers"], whole["steps"])
    xr.testing.assert_equal(xr.load_dataset("parts.nc"), xr.load_dataset("whole.nc"))
    product.refuses("--restart state.ckpt --no-follow", "`follow` cannot change")


@pytest.mark.parametrize("tracers", [TWO, LASTING], ids=["two releases", "several ages"])
def test_a_run_that_a_bad_record_stops_goes_on_as_if_it_had_not(product, tracers):
    Path("case.toml").write_text(tracers)
    whole = product.run(f"plume {SMALL} --config case.toml --end-time 6h")
    good = xr.load_dataset("w.nc", decode_times=False)
    # Only the plume on the date line finds any wind in its part of the record at the sixth hour.
    around_date_line = (good.lat > 0) & (abs(good.lon % 360 - 180) < 55)
    good.assign(u=good.u.where((good.time < 6) | around_date_line)).to_netcdf("bad.nc")
    flags = f"plume {SMALL} --config case.toml --end-time 6h --backend cpu --checkpoint state.ckpt"
    product.refuses(flags.replace("w.nc", "bad.nc"), "is missing or faster")
    assert len(plumes_in("state.ckpt")) > 1
    assert product.run("--restart state.ckpt --winds w.nc")["tracers"] == whole["tracers"]


def test_a_release_where_the_winds_are_masked_stays_there_with_a_warning(product):
    good = xr.load_dataset("w.nc", decode_times=False)
    good.assign(u=good.u.where(good.lat > -20)).to_netcdf("masked.nc")
    report = product.run("plume --winds masked.nc --level 500 --release 20,-55,1 --end-time 3h")
    centre = report["tracers"][0]["centre"]
    assert (centre["lon"], centre["lat"]) == pytest.approx((20, -55), abs=1e-3)
    assert any("taken as calm" in warning for warning in report["warnings"])


@pytest.mark.parametrize(
    ("machine", "within"), [("reference", 1e-7), ("gpu --precision f64", 1e-7), ("gpu --portable", 2e-3)]
)
def test_all_backends_agree(product, machine, within):
    flags = f"plume {SMALL} --config two.toml --end-time 1.3h"
    expected = product.run(f"{flags} --precision f64")["tracers"]
    for found, tracer in zip(product.run(f"{flags} --backend {machine}")["tracers"], expected, strict=True):
        assert_closes(found)
        assert found["centre"] == pytest.approx(tracer["centre"], rel=within)
        for key in ("radius", "thickness", "mass", "dry", "decayed"):
            assert found[key] == pytest.approx(tracer[key], rel=10 * within), key


def on_two_ranks(product, flags):
    launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", "2", product.binary]
    shared_memory = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader", "OMPI_MCA_oob_tcp_if_include": "lo"}
    command = [*launcher, *flags.split(), "--json"]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | shared_memory, timeout=300)
    return json.loads(done.stdout)


def test_ranks_share_the_plumes_out_with_the_same_results(product):
    Path("case.toml").write_text(TWO + release("c", lon=0, lat=0) + LASTING + FILLING)
    flags = f"plume {SMALL} --config case.toml --end-time 7h --backend cpu --threads 1"
    alone = product.run(f"{flags} --output alone.nc")
    assert on_two_ranks(product, f"{flags} --output shared.nc")["tracers"][:4] == alone["tracers"][:4]
    xr.testing.assert_equal(xr.load_dataset("shared.nc"), xr.load_dataset("alone.nc"))


def test_a_source_goes_on_while_its_oldest_plume_has_outgrown_windows(product):
    pulses = ", ".join(f"{{ lon = 99, lat = 0, mass = 1, start = '{day}d' }}" for day in (0, 2, 4, 5.9))
    Path("case.toml").write_text(release("first", lon=10, lat=40) + f"[[tracer]]\nrelease = [{pulses}]")
    flags = "plume --winds w.nc --record 0 --elements 4 --order 4 --layers 3 --config case.toml --diffusivity 2e6"
    flags += " --precision f64 --backend cpu --threads 1 --end-time 6d"
    alone = product.run(f"{flags} --checkpoint state.ckpt")["tracers"]
    assert_closes(alone[1], 1e-10)
    assert alone[1]["mass"] == pytest.approx(4, rel=1e-5)
    assert {plume["is_grown"] for plume in plumes_in("state.ckpt") if plume["tracer"] == 1} == {True, False}
    assert on_two_ranks(product, flags)["tracers"] == alone


def test_a_plume_that_grows_ends_on_the_cubed_sphere(product):
    flags = "plume --winds w.nc --record 0 --elements 4 --order 4 --layers 3 --release 10,40,1 --half-life 20d"
    flags += " --diffusivity 2e6 --precision f64 --output-every 5d"
    (q,) = product.run(f"{flags} --end-time 10d")["tracers"]
    assert_closes(q, 1e-10)
    assert q["mass"] == pytest.approx(0.5**0.5, rel=1e-5)
    assert [(own["window"], own["elements"]) for own in q["resolution"]][-1] == (False, 6 * 16)
    (fixed,) = product.run(f"{flags} --end-time 10d --no-follow")["tracers"]
    assert q["radius"] == pytest.approx(fixed["radius"], rel=0.25)
    product.run(f"{flags} --end-time 5d --checkpoint state.ckpt")
    assert product.run("--restart state.ckpt --end-time 10d")["tracers"] == [q]

    releases = "{ lon = 10, lat = 40, mass = 1 }, { lon = 99, lat = 0, mass = 1 }"
    Path("case.toml").write_text(f"[[tracer]]\nhalf-life = '20d'\nrelease = [{releases}]")
    flags = flags.replace("--release 10,40,1 --half-life 20d", "--config case.toml")
    (two,) = product.run(f"{flags} --end-time 10d --checkpoint two.ckpt")["tracers"]
    assert [plume["is_grown"] for plume in plumes_in("two.ckpt")] == [True, False]
    assert product.run("--restart two.ckpt")["tracers"] == [two]
    assert_closes(two, 1e-10)
    assert (two["mass"], two["resolution"][-1]["window"]) == (pytest.approx(2 * q["mass"], rel=1e-5), False)


def test_a_plume_leaves_by_the_edge_of_the_weather_alone(product):
    weather(speed=10).to_netcdf("w.nc")
    flags = "plume --winds w.nc --release 7.5,0,1 --layers 3 --precision f64 --end-time"
    (inside,), (half,), (gone,) = (product.run(f"{flags} {time}")["tracers"] for time in ("0.5h", 5560, "9h"))
    assert inside["outflow"] == 0
    assert half["outflow"] == pytest.approx(0.5, abs=0.01)
    assert (gone["mass"], gone["outflow"]) == (0, pytest.approx(1, abs=1e-6))
    assert max(abs(tracer["mass_drift"]) for tracer in (inside, half, gone)) < 1e-10


def test_the_footprints_of_stations_are_what_releases_there_would_bring(product):
    weather(speed=6, blh=(700, {"units": "m"}), ustar=(0.3, {"units": "m/s"})).to_netcdf("w.nc")
    Path("sites.csv").write_text("name,lon,lat\nsource,3,0\nnear,3.55,0.01\nfar,3.62,-0.02")
    flags = "plume --winds w.nc --species I-131 --stations sites.csv --diffusivity 300 --end-time 3h"
    forward = product.run(f"{flags} --release 3,0,1")["stations"]
    backward = product.run(f"{flags} --backward --start 2000-01-01T03:00 --release 3.55,0.01,1 --release 3.62,-0.02,1")
    assert [own["ground"] for own in backward["stations"][:2]] == pytest.approx(
        [own["ground"] for own in forward[1:]], rel=0.03
    )


def test_what_no_window_can_do_is_refused(product):
    product.refuses("--winds w.nc --level 500 --non-divergent --release 0,0,1 --follow", "--non-divergent")
    assert "follow" not in product.run("plume --winds w.nc --level 500 --non-divergent --release 0,0,1 --end-time 1h")
    product.refuses("--winds w.nc --level 500 --limiter none --release 0,0,1 --follow", "without a limiter")
    assert "follow" not in product.run(f"plume {SMALL} --limiter none --release 0,0,1 --end-time 1h")
    product.refuses("--case divergent --release 10,20,1 --follow", "the air's density")
    report = product.run(f"plume {SMALL} --release 0,0,1 --floor 0 --end-time 0")
    assert any("--no-follow" in warning for warning in report["warnings"])


def test_many_puffs_of_one_tracer_are_each_as_sharp_as_one_alone(product):
    def run(places, end="3h"):
        releases = ", ".join(f"{{ lon = {lon}, lat = {lat}, mass = 1 }}" for lon, lat in places)
        Path("case.toml").write_text(f"[[tracer]]\nname = 'q'\nrelease = [{releases}]")
        report = product.run(f"plume --winds w.nc --level 500 --config case.toml --end-time {end}")
        return report["tracers"][0], report["warnings"]

    places = [(lon, lat) for lat in (0, 8, -8) for lon in range(0, 48, 8)]
    (one, _), (many, warnings) = run(places[:1]), run(places)
    assert many["resolution"][-1]["spacing"] <= 2 * one["resolution"][-1]["spacing"]
    assert many["max"] > 0.9 * one["max"]
    assert not any("so many places" in warning for warning in warnings)
    _, warnings = run([(lon, lat) for lat in range(-24, 25, 8) for lon in range(0, 288, 8)], 0)
    assert any("so many places" in warning for warning in warnings)


def test_a_deep_release_is_the_same_over_any_shallow_mixed_layer(product):
    Path("case.toml").write_text(release(lon=5, lat=50, height=0, top=3000))
    flags = "plume --winds w.nc --config case.toml --order 4 --end-time 1h --mixing-height"
    for metres in (30, 76, 80, 86):
        (q,) = product.run(f"{flags} {metres}")["tracers"]
        assert q["resolution"][0]["thickness"] < 28
        assert q["thickness"] == pytest.approx(87, abs=4)


@pytest.mark.parametrize(
    ("flags", "start"),
    [("", "3600.002s"), ("", "7200.002s"), ("--limiter local-bounds", "0s"), ("--region 0,1,49,50", "0s")],
    ids=["just after the hour", "just after a record", "another limiter", "a region within a cell"],
)
def test_awkward_runs_keep_their_mass(product, flags, start):
    Path("case.toml").write_text(release(lon=0.1, lat=49.3, pressure=900, start=start))
    (q,) = product.run(f"plume {SMALL} --config case.toml --end-time 2.5h {flags}")["tracers"]
    assert q["mass"] + q["outflow"] == pytest.approx(1, abs=1e-5)


def test_memory_follows_the_window_and_not_the_weather(product):
    def megabytes(step):
        grid = {"lats": np.arange(-90, 90.1, step), "lons": np.arange(0, 360, step)}
        atmosphere(wind=stormy, ground=hills, hours=(0, 1), **grid).drop_vars("height").astype("f4").to_netcdf("big.nc")
        # Each thread's allocator keeps some of what it has freed, so with two the peak scatters by 30 MB.
        flags = "plume --winds big.nc --config case.toml --backend cpu --threads 1"
        done = subprocess.run(["time", "-f", "%M", product.binary, *flags.split()], capture_output=True, check=True)
        return int(done.stderr.split()[-1]) / 1e3, Path("big.nc").stat().st_size / 1e6

    write_releases("lon = 0, lat = 50, mass = 1", "lon = 90, lat = 0, mass = 1")
    (coarse, _), (fine, of_file) = megabytes(2.5), megabytes(0.4)
    assert fine - coarse < 0.1 * of_file


def test_a_later_puff_is_sharp_after_so_many_that_their_window_was_coarsened(product):
    many = [f"lon = {lon}, lat = {lat}, mass = 1e-3" for lat in range(-24, 25, 8) for lon in range(0, 288, 8)]
    later, peaks = "lon = 4, lat = 4, mass = 1, start = 60", []
    for releases in ([later], [*many, later]):
        write_releases(*releases)
        peaks.append(
            product.run("plume --winds w.nc --level 500 --config case.toml --end-time 60")["tracers"][0]["max"]
        )
    assert peaks[1] == pytest.approx(peaks[0], rel=1e-3)
