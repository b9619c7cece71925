"""Winds from NetCDF files."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray
from wind_files import DAY, RADIUS, deformation, noisy, tilted, write

SMALL = "--order 4 --elements 5 --initial gaussian-hills --limiter none --end-time 2d --output out.nc"


def turned_hills(data, metres):
    """The exact solution, after the tilted rotation has moved its equator this far."""
    lon, lat = np.meshgrid(np.radians(data.lon), np.radians(data.lat))
    point = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
    axis, angle = np.array([-0.8, 0, 0.6]), metres / RADIUS
    hills = 0
    for centre in (np.array([np.cos(c), np.sin(c), 0]) for c in (5 * np.pi / 6, 7 * np.pi / 6)):
        along = axis * (axis @ centre)
        moved = along + (centre - along) * np.cos(angle) + np.cross(axis, centre) * np.sin(angle)
        hills = hills + 0.95 * np.exp(-10 * (1 - point @ moved))
    return hills


def assert_turned(metres=80 * DAY):
    with xarray.open_dataset("out.nc", decode_times=False) as data:
        assert abs(data.gaussian_hills[-1] - turned_hills(data, metres)).max() < 3e-3


def string_attributes(file):
    for name, units in (("Y", "degrees north"), ("X", "Degrees East"), ("u", "m s**-1")):
        file[name].delncattr("units")
        file[name].setncattr_string("units", units)


def nan_fill_on_a_short(file):
    for name in "uv":
        file[name].setncattr("_FillValuE", np.nan)
        file[name].renameAttribute("_FillValuE", "_FillValue")


def invalid_pole_rows(file):
    for name in "uv":
        file[name][:, [0, -1]] = 25


TRAITS = {
    "plain": {},
    "classic": {"file_format": "NETCDF3_CLASSIC"},
    "64-bit offsets": {"file_format": "NETCDF3_64BIT_OFFSET"},
    "north to south": {"lats": np.linspace(90, -90, 37)},
    "gaussian": {"lats": np.degrees(np.arcsin(np.polynomial.legendre.leggauss(32)[0]))},
    "from -180": {"lons": np.arange(-180, 180, 5.0)},
    "seam repeated": {"lons": np.arange(0, 361, 5.0)},
    "wrapping": {"lons": np.roll(np.arange(0, 360, 4.0, dtype="f4"), 2)},
    "westward": {"lons": np.arange(357.5, 0, -5)},
    "any order": {"order": ("lon", "time", "lat")},
    "capitals": {"names": {"u": "U", "v": "V", "lat": "LATITUDE", "lon": "Lon"}, "attributes": {"lat": {}, "lon": {}}},
    "plain degrees": {"attributes": {"lat": {"units": "degrees"}, "lon": {"units": "degrees"}}},
    "string attributes": {"names": {"lat": "Y", "lon": "X"}, "edit": string_attributes},
    "misleading names": {"names": {"lat": "lon", "lon": "lat"}},
    "standard names": {
        "names": {"u": "a", "v": "b"},
        "attributes": {"u": {"standard_name": "eastward_wind"}, "v": {"standard_name": "northward_wind"}},
    },
    "knots": {"factor": 3600 / 1852, "attributes": {"wind": {"units": "knots"}}},
    "km/h": {"factor": 3.6, "attributes": {"wind": {"units": "km/h"}}},
    "spelled out": {"attributes": {"wind": {"units": "Meters per second"}}},
    "negative scale": {"packing": (-0.004, 3.0)},
    "NaN fill on a short": {"packing": (0.004, 0.0), "edit": nan_fill_on_a_short, "file_format": "NETCDF3_CLASSIC"},
    "invalid pole rows": {"edit": invalid_pole_rows},
    "noleap": {
        "times": np.array([0.0, 1, 2]),
        "attributes": {"time": {"units": "days since 2000-02-28", "calendar": "noleap"}},
    },
    "a second short": {
        "times": np.array([0, 24, 48 - 1 / 3600], "f4"),
        "attributes": {"time": {"units": "hours since 2000-01-01 00:00:0.0"}},
    },
    "new ERA5": {
        "names": {"time": "valid_time", "lev": "pressure_level"},
        "order": ("number", "time", "lev", "lat", "lon"),
        "extra": {"lev": [850.0], "number": [0]},
        "times": np.array([0, 86400, 172800]) + 1_700_000_000,
        "attributes": {"time": {"units": "seconds since 1970-01-01"}, "lev": {"units": "hPa"}},
    },
    "expver": {"order": ("time", "expver", "lat", "lon"), "extra": {"expver": [1, 5]}},
}


@pytest.mark.parametrize("trait", TRAITS)
def test_each_trait_gives_the_exact_rotation(product, trait):
    write("wind.nc", **TRAITS[trait])
    report = product.run(f"--winds wind.nc {SMALL}")
    assert report["max_wind_speed"] == pytest.approx(50, rel=2e-3)
    assert_turned()


@pytest.mark.parametrize(
    "how", ["--backend gpu", "--backend reference", "--non-divergent", "--scheme rk", "--scheme local-series"]
)
def test_every_backend_and_form_follows_many_records(product, how):
    """Half-hourly records put several in each step, and later ones are a day apart."""
    write("wind.nc", days=[*np.arange(0, 1, 1 / 48), 1, 2])
    product.run(f"--winds wind.nc {SMALL} {how}")
    assert_turned()


def test_a_series_may_differ_in_packing_and_origin_and_come_in_any_order(product):
    # In the standard calendar the year 1 is Julian: the Gregorian count would be two days less.
    old = {"times": np.array([730121.0]), "attributes": {"time": {"units": "days since 0001-01-01"}}}
    for name in "uv":
        write(f"{name}1.nc", days=[0], components=name, packing=(0.002, 1.0), **old)
        write(f"{name}2.nc", days=[1, 2], components=name, packing=(-0.003, -5.0))
    notes = product.run(f"--winds v2.nc u1.nc u2.nc v1.nc {SMALL}")["notes"]
    assert "3 records from 2000-01-01 00:00:00 to 2000-01-03" in notes
    assert "south to north" in notes
    assert_turned()


def test_a_level_is_chosen_in_hectopascals(product):
    levels = {"extra": {"p": [85000, 50000]}, "attributes": {"p": {"units": "Pa"}}}
    write("wind.nc", order=("time", "p", "lat", "lon"), **levels)
    product.refuses("--winds wind.nc", "850, 500 hPa")
    product.refuses("--winds wind.nc --level 300", "no level 300")
    assert "level: 500 hPa" in product.run(f"--winds wind.nc --level 500 {SMALL}")["notes"]
    assert_turned()


def test_one_record_holds_steady(product):
    write("months.nc", attributes={"time": {"units": "month"}})
    product.refuses("--winds months.nc", "--record")
    product.refuses("--winds months.nc --record 3", "records 0 to 2")
    assert product.run(f"--winds months.nc --record 1 {SMALL}")["max_wind_speed"] == pytest.approx(40)
    assert_turned()
    write("timeless.nc", order=("lat", "lon"))
    product.run(f"--winds timeless.nc {SMALL}")
    assert_turned(60 * DAY)


def test_a_360_day_calendar_reaches_the_output(product):
    write("wind.nc", attributes={"time": {"units": "days since 2001-02-28", "calendar": "360_day"}})
    product.run(f"--winds wind.nc {SMALL}")
    with xarray.open_dataset("out.nc") as data:
        assert str(data.time.values[-1]) == "2001-02-30 00:00:00"


@pytest.mark.parametrize(
    ("packing", "fill", "declared"), [(None, 1e15, 1e15), (None, 1e20, None), ((0.004, 0), 32766, 32766)]
)
def test_fill_values_never_become_winds(product, packing, fill, declared):
    def mountain(file):
        for name in "uv":
            file[name][:, 24:26, 16:19] = fill
            if declared:
                file[name].missing_value = np.array(declared, file[name].dtype)

    write("wind.nc", packing=packing, edit=mountain)
    report = product.run(f"--winds wind.nc {SMALL}")
    assert report["max_wind_speed"] == pytest.approx(50, rel=1e-3)
    assert "6 points of the first record are missing" in report["notes"]


@pytest.mark.parametrize(
    ("traits", "cause"),
    [
        ({"lats": np.arange(30, 32.0)}, "too few"),
        ({"components": "u"}, "northward wind"),
        ({"names": {"u": "a", "v": "b"}}, "--wind-variables"),
        ({"attributes": {"wind": {"units": "K"}}}, "unit of speed"),
        ({"order": ("time", "number", "lat", "lon"), "extra": {"number": [0, 1]}}, "`number`"),
        ({"days": [0, 1, 1]}, "comes twice"),
        ({"days": [0, 1]}, "span 1 days"),
        ({"factor": np.nan}, "missing"),
        ({"attributes": {"lat": {"standard_name": "grid_latitude"}}}, "no latitude"),
    ],
)
def test_unusable_winds_are_refused_with_the_cause(product, traits, cause):
    write("wind.nc", **traits)
    product.refuses(f"--winds wind.nc {SMALL}", cause)
    assert not Path("out.nc").exists()


def test_files_that_are_not_what_they_seem(product):
    for file_format in ("NETCDF4", "NETCDF3_CLASSIC"):
        write("wind.nc", file_format=file_format)
        whole = Path("wind.nc").read_bytes()
        for length in (20, len(whole) // 2, len(whole) - 50):
            Path("cut.nc").write_bytes(whole[:length])
            product.refuses("--winds cut.nc", "truncated")
    with zipfile.ZipFile("zip.nc", "w") as archive:
        archive.write("wind.nc")
    product.refuses("--winds zip.nc", "zip archive")
    Path("grib.nc").write_bytes(b"GRIB\0\0\0\2" + bytes(100))
    product.refuses("--winds grib.nc", "damaged in its GRIB message 1")
    product.refuses("--winds wind.nc --output wind.nc", "is an input")


def test_an_initial_field_comes_from_a_file_and_a_restart_needs_it_no_more(product):
    write("wind.nc")
    product.run("--case deformation --end-time 0 --output hills.nc")
    flags = f"--winds wind.nc {SMALL} --output-every 1d".replace("gaussian-hills", "hills.nc:gaussian_hills")
    unbroken = product.run(flags)
    assert_turned()
    product.run(flags.replace("2d", "1d") + " --checkpoint half.ckpt")
    Path("hills.nc").unlink()
    assert product.run("--restart half.ckpt --end-time 2d")["tracers"] == unbroken["tracers"]


def test_accuracy_survives_a_one_degree_file(product):
    """Hourly records. What error they add comes from interpolating linearly between them."""
    grid = {"lats": np.linspace(-90, 90, 181), "lons": np.arange(360.0)}
    write("wind.nc", deformation, days=np.linspace(0, 12, 289), file_format="NETCDF3_CLASSIC", **grid)
    flags = "--order 5 --elements 10 --initial gaussian-hills --limiter none"
    product.run(f"--case deformation {flags} --output analytic.nc")
    product.run(f"--winds wind.nc --end-time 12d {flags} --output file.nc")
    with netCDF4.Dataset("analytic.nc") as analytic, netCDF4.Dataset("file.nc") as file:
        expected, found = (data["gaussian_hills"][0] for data in (analytic, file))
        assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


@pytest.fixture(scope="module")
def noisy_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("noisy") / "wind.nc"
    write(path, noisy, days=np.arange(0, 61, 5), lats=np.linspace(90, -90, 241), lons=np.arange(480) * 0.75)
    return path


@pytest.mark.parametrize("order", [3, 7])
@pytest.mark.parametrize("form", ["", "--non-divergent"])
def test_sixty_days_of_noisy_winds_stay_in_bounds(product, noisy_file, order, form):
    flags = f"--order {order} --elements 6 --end-time 60d --initial slotted-cylinders,constant {form}"
    rough, constant = product.run(f"--winds {noisy_file} {flags}")["tracers"]
    assert 0.1 <= rough["min"] < rough["max"] <= 1
    assert constant["min"] == constant["max"] == 1
    assert not form or abs(rough["mass_drift"]) < 1e-12


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_memory_does_not_grow_with_the_records(product, file_format):
    def peak_kilobytes(records):
        grid = {"lats": np.linspace(-90, 90, 91), "lons": np.arange(0, 360, 2.0)}
        write("wind.nc", days=np.linspace(0, 2, records), file_format=file_format, **grid)
        # A child's peak counts what it inherits, so measure it from a small parent.
        command = ["time", "-f", "%M", product.binary, "--winds", "wind.nc", "--backend", "cpu", *SMALL.split()]
        return int(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()[-1])

    # The longer file is 50 MB larger.
    assert peak_kilobytes(400) < peak_kilobytes(10) + 8000


def test_ranks_give_the_same_output_from_file_winds(product):
    write("wind.nc", tilted)
    product.run("--case deformation --initial slotted-cylinders --end-time 0 --output q.nc")
    flags = "--winds wind.nc --initial q.nc --order 3 --elements 3 --backend cpu --output-every 1d"
    product.run(f"{flags} --output alone.nc")
    launcher = [
        shutil.which("mpirun"),
        "--oversubscribe",
        "--mca",
        "btl",
        "self,vader",
        "--mca",
        "pml",
        "ob1",
        "-n",
        "3",
    ]
    allowed = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }
    command = [*launcher, product.binary, *flags.split(), "--output", "shared.nc"]
    done = subprocess.run(command, env=os.environ | allowed, capture_output=True, text=True, check=True)
    assert done.stderr.count("winds: level") == done.stdout.count("mass drift") == 1
    with xarray.open_dataset("alone.nc") as alone, xarray.open_dataset("shared.nc") as shared:
        assert alone.equals(shared)
        assert shared.ranks == 3
