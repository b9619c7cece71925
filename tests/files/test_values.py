"""What the numbers in a file stand for: signs, missing values, filters, groups, grids and levels."""

import json
import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from fields import LAT, LON, SMALL, carry_x, frames, warned, wind, write, zonal
from wind_files import tilted

STEADY = f"--record 0 {SMALL} --end-time 1d"
# The fastest row of the usual grid is not on the equator.
PEAK = np.cos(np.radians(2.5))


def fastest(product, flags="--winds wind.nc"):
    report = product.run(f"{flags} {STEADY}")
    return report["max_wind_speed"], report


@pytest.mark.parametrize(("kind", "flag", "bits"), [("i1", "true", "u1"), ("i2", "TRUE", "u2"), ("u1", "false", "i1")])
def test_unsigned_gives_the_sign(product, kind, flag, bits):
    zero = (np.iinfo(bits).min + np.iinfo(bits).max + 1) // 2

    def stored(speed):
        return lambda x, y, t, k: np.round(zero + 2 * speed * np.cos(x)).astype(bits).view(kind)

    valid = np.array([zero - 100, zero + 100], bits).view(kind)
    packing = {"_Unsigned": flag, "scale_factor": 0.5, "add_offset": -zero / 2, "valid_range": valid}
    write("wind.nc", wind(stored(20), stored(0), **packing), kind=kind)
    speed, report = fastest(product)
    assert (speed, report["warnings"]) == (20, [])


@pytest.mark.parametrize(
    ("kind", "hole", "attributes"),
    [
        ("i2", 30000, {"valid_range": np.array([-12500, 12500], "i2")}),
        ("i2", 30000, {"valid_range": np.array([-125, 160], "f4")}),
        ("i2", 30000, {"valid_range": [-12500.0, 12500.0]}),
        ("i2", 30000, {"valid_max": np.int16(12500)}),
        ("i2", -30000, {"valid_min": np.int16(-12500)}),
        ("f4", -9990, {"valid_min": -9000.0}),
        ("i2", -32767, {}),
        ("i2", -32767, {"missing_value": np.int16(9999)}),
        ("u2", 65535, {"scale_factor": 0.001}),
        ("i4", -2147483647, {"scale_factor": 1e-7}),
        ("f4", netCDF4.default_fillvals["f4"], {}),
        ("i2", 9998, {"missing_value": np.array([9999, 9998], "i2")}),
    ],
)
def test_invalid_and_unwritten_values_are_missing(product, kind, hole, attributes):
    attributes = {"scale_factor": 0.01} | attributes

    def u(x, y, t, k):
        return np.where((x < 0.3) & (abs(y) < 0.3), hole, 20 * np.cos(y) / attributes["scale_factor"])

    write("wind.nc", wind(u, **attributes), kind=kind)
    speed, report = fastest(product)
    assert speed == pytest.approx(20 * PEAK, abs=0.01)
    warned(report, "24 points", "calm")


def test_a_hole_that_opens_later_is_told_too(product):
    write(
        "wind.nc", wind(lambda x, y, t, k: np.where((x < 3.1) & (t > 6), np.nan, 20 * np.cos(y))), hours=(0, 6, 12, 18)
    )
    warned(product.run(f"--winds wind.nc {SMALL}"), "2020-01-01 12:00:00", "50.00% of the area")


def test_large_values_are_data(product):
    write("dense.nc", {"q": (lambda x, y, t, k: 2.5e19 * (1 + np.sin(y) / 10), {})})
    write("marked.nc", {"q": (lambda x, y, t, k: np.where(x < 1, 1e20, 400 + y), {})})
    dense, marked = (product.run(f"--case deformation {SMALL} --initial {q}.nc") for q in ("dense", "marked"))
    assert (dense["tracers"][0]["max"], dense["warnings"]) == (pytest.approx(2.75e19, rel=1e-2), [])
    assert any("looks like a fill value" in warning for warning in marked["warnings"])


def rough(x, y, t, k):
    """Partly noise and partly runs, so that a compressor uses all its devices."""
    noise = np.random.default_rng(1).normal(size=x.shape[-1]) * np.round(np.sin(40 * y))
    return np.round(20 * np.cos(y) + noise, 2)


FINE = {"lon": np.arange(0, 360, 1.0), "lat": np.arange(-89.5, 90, 1.0)}


def blosc(codec, shuffle):
    codecs = ["blosclz", "lz4", "lz4hc", "snappy", "zlib", "zstd"]
    return {"compression": 32001, "compression_opts": (0, 0, 0, 0, 9, shuffle, codecs.index(codec))}


FILTERS = {
    "zstd": {"compression": 32015},
    "zstd, shuffled and checked": {"compression": 32015, "shuffle": True, "fletcher32": True},
    "bzip2": {"compression": 307},
    "lz4": {"compression": 32004},
    "lzf": {"compression": "lzf"},
    "szip": {"compression": "szip"},
} | {
    f"blosc {codec} {shuffle}": blosc(codec, shuffle)
    for codec in ("blosclz", "lz4", "zlib", "zstd")
    for shuffle in (0, 1, 2)
}


def compressed(path, options, chunks):
    """`plain.nc`, through one of HDF5's filters."""
    command = [sys.executable, Path(__file__).with_name("compress.py"), "plain.nc", path]
    environment = {name: value for name, value in os.environ.items() if name != "HDF5_PLUGIN_PATH"}
    subprocess.run([*command, json.dumps(options | {"chunks": chunks})], env=environment, check=True)
    assert Path(path).stat().st_size < 0.9 * Path("plain.nc").stat().st_size


@pytest.mark.parametrize("name", FILTERS)
def test_filters_change_no_bit(product, name):
    write("plain.nc", wind(rough, rough), **FINE)
    expected = fastest(product, "--winds plain.nc")[1]["tracers"]
    for chunks in ((1, 180, 360), (1, 77, 131)):
        compressed("wind.nc", FILTERS[name], chunks)
        assert fastest(product)[1]["tracers"] == expected


def test_a_filter_that_cannot_be_read_is_named(product):
    write("plain.nc", wind(rough, rough), **FINE)
    for options in ({"compression": 32008, "compression_opts": (0, 2)}, blosc("snappy", 1)):
        compressed("wind.nc", options, (1, 180, 360))
        product.refuses("--winds wind.nc", "compressed in a way that cannot be read")


def test_groups_are_searched(product):
    write("wind.nc", zonal() | {"q": (lambda *_: 7, {})}, group="/model/analysis/")
    speed, report = fastest(product, "--winds wind.nc --initial wind.nc:model/analysis/q")
    assert (speed, report["tracers"][0]["name"], report["tracers"][0]["max"]) == (pytest.approx(20 * PEAK), "q", 7)

    # Each group has its own axes, under the same names.
    with netCDF4.Dataset("two.nc", "w") as file:
        for name, speed, lats in (("a", 10, LAT), ("b", 30, np.linspace(90, -90, 19))):
            group = file.createGroup(name)
            for axis, values in (("lat", lats), ("lon", LON)):
                group.createDimension(axis, len(values))
                group.createVariable(axis, "f8", axis)[:] = values
            for component, size in (("u", speed), ("v", 0)):
                group.createVariable(component, "f4", ("lat", "lon"))[:] = size * np.cos(np.radians(lats))[:, None]
    product.refuses("--winds two.nc", "both `a/u` and `b/u`")
    speed, report = fastest(product, "--winds two.nc --wind-variables /b/u,b/v")
    assert speed == 30
    warned(report, "no units", "m/s")


def test_staggered_winds_carry_like_those_on_one_grid(product):
    def component(index):
        return {"uv"[index]: (lambda x, y, t, k: tilted(x, y, 0)[index], {"units": "m/s"})}

    write("wind.nc", component(0) | component(1))
    write("u.nc", component(0), lon=LON + 2.5)
    write("v.nc", component(1), lat=np.arange(-90, 90.1, 5))
    fastest(product, "--winds wind.nc --output together.nc")
    speed, report = fastest(product, "--winds u.nc v.nc --output apart.nc")
    assert (speed, report["warnings"]) == (pytest.approx(30, rel=0.02), [])
    assert abs(frames("apart.nc") - frames("together.nc")).max() < 1e-6


@pytest.mark.parametrize(
    "names",
    [
        {"uo": {}, "vo": {}},
        {"water_u": {}, "water_v": {}},
        {"UVEL": {}, "VVEL": {}},
        {name: {"standard_name": f"{way}ward_sea_water_velocity"} for name, way in (("a", "east"), ("b", "north"))},
    ],
)
def test_currents_stop_short_of_a_pole_and_at_the_coast(product, names):
    def current(speed):
        return lambda x, y, t, k: np.where((x > 5) & (y > 0.5), np.nan, speed * np.cos(y))

    fields = {
        name: (current(u), {"units": "centimeter/s", **names[name]}) for name, u in zip(names, (50, 0), strict=True)
    }
    depth = {"units": "m", "positive": "down"}
    write("wind.nc", fields, lat=np.arange(-70, 90.1, 2), levels=[0.494, 100], level=depth)
    flags = f"--winds wind.nc --level 0.494 --record 0 --order 7 --elements 8 {carry_x()} --output a.nc"
    report = product.run(f"{flags} --output-every 10d")
    assert report["max_wind_speed"] == 0.5
    assert "south of 70° S" in report["warnings"][0]
    assert "on land" in report["warnings"][1]
    change = abs(np.diff(frames("a.nc"), axis=0)[0]).max(1)
    assert change[90] == pytest.approx(0.5 * 864000 / 6.371e6, rel=0.02)
    # The filter smears the edge over two of its shortest waves, which are 6.4° long.
    assert change[:7].max() < 0.01 * change[90]


def layered(path, levels, level, speed, hours):
    write(path, wind(lambda x, y, t, k: speed(k) * np.cos(y)), levels=levels, level=level, hours=hours)


def test_levels_are_joined_by_what_they_mean(product):
    layered("down.nc", [500, 850], {"units": "hPa", "positive": "down"}, lambda k: k / 50, (0, 6))
    layered("up.nc", [85000, 50000], {"units": "Pascals", "positive": "up"}, lambda k: k / 5000, (12, 18))
    assert product.run(f"--winds down.nc up.nc --level 500 {SMALL}")["max_wind_speed"] == pytest.approx(10 * PEAK)
    for other, cause in [
        ({"units": "level", "positive": "down"}, "opposite ways"),
        ({"units": "hPa"}, "different levels"),
        ({"units": "km", "positive": "up"}, "different levels"),
    ]:
        layered("a.nc", [1, 2, 3], {"units": "level", "positive": "up"}, lambda k: 10 * k, (0, 6))
        layered("b.nc", [1, 2, 3], other, lambda k: 40 - 10 * k, (12, 18))
        product.refuses("--winds a.nc b.nc --level 1", cause)


def test_level_serves_the_files_that_have_levels(product):
    write("flat.nc", zonal(), hours=(0, 6))
    write("q.nc", {"q": (lambda x, y, t, k: k, {})}, levels=[850, 500])
    report = product.run(f"--winds flat.nc --initial q.nc --level 500 {SMALL} --end-time 3h --checkpoint a.ckpt")
    assert (report["tracers"][0]["min"], report["warnings"]) == (500, [])
    assert product.run("--restart a.ckpt --end-time 6h")["tracers"][0]["max"] == 500
    product.refuses("--winds flat.nc --level 500", "names no level")

    layered("low.nc", [850], None, lambda k: 5, (0, 6))
    product.refuses("--winds low.nc --level 500", "no level 500")
    warned(product.run(f"--winds low.nc --initial q.nc --level 500 {SMALL}"), "only 850 hPa")
    layered("next.nc", [850, 500], None, lambda k: 20, (12, 18))
    warned(product.run(f"--winds flat.nc next.nc --level 500 {SMALL}"), "flat.nc names no level", "500 hPa")


def test_chunks_that_span_records_and_levels_change_no_bit(product):
    fields = wind(lambda x, y, t, k: rough(x, y, t, k) * (1 + t / 10) * k / 500)
    results = []
    for chunks in ((1, 1, 36, 72), (3, 2, 10, 25), (7, 1, 4, 4)):
        write("wind.nc", fields, hours=range(7), levels=[850, 500], chunksizes=chunks, compression="zlib")
        results.append(product.run(f"--winds wind.nc --level 500 {SMALL}")["tracers"])
    assert results[0] == results[1] == results[2]
