"""Each command that a message suggests is run as it stands, and what it makes must then work."""

import re
import shlex
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from fields import LAT, LON, SMALL, wind, write, zonal

# A name that a shell would take apart.
NAME = "it's;$HOME.nc"


def shell(command):
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def follow(product, flags):
    refusal = product.call(flags)
    assert refusal.returncode == 2, refusal.stderr
    shell(re.search("as in `([^`]+)`", refusal.stderr)[1])


def test_grib_that_mixes_kinds_of_level(product):
    """As in GFS's files: u and v on pressure levels, at 10 m and at the tropopause, among other fields."""
    sample = next(Path("/usr/share/eccodes/samples").glob("regular_ll_pl_grib2.tmpl"))
    grid = (
        "Ni=72,Nj=37,iDirectionIncrementInDegrees=5,jDirectionIncrementInDegrees=5,"
        "latitudeOfFirstGridPointInDegrees=90,latitudeOfLastGridPointInDegrees=-90,"
        "longitudeOfFirstGridPointInDegrees=0,longitudeOfLastGridPointInDegrees=355"
    )
    levels = [("isobaricInhPa", 850), ("isobaricInhPa", 500), ("heightAboveGround", 10), ("tropopause", 0)]
    rules = ["set " + setting + ";" for setting in grid.split(",")]
    for hour in (0, 6):
        for kind, level in levels:
            for category, number, value in ((2, 2, level / 100), (2, 3, 0), (0, 0, 280)):
                rules += [
                    f'set typeOfLevel="{kind}"; set level={level}; set forecastTime={hour};',
                    f"set parameterCategory={category}; set parameterNumber={number};",
                    f"set values={{{','.join([str(value)] * 72 * 37)}}}; write;",
                ]
    Path("rules").write_text("\n".join(rules))
    shell(f"grib_filter -o {shlex.quote(NAME)} rules {sample}")
    follow(product, f"--winds {NAME}")
    report = product.run(f"--winds uv.nc --level 500 {SMALL}")
    assert (report["max_wind_speed"], report["end_time"]) == (5, 6 * 3600)


def test_uneven_longitudes(product):
    write(NAME, zonal(), lon=LON + np.sin(np.radians(3 * LON)))
    follow(product, f"--winds {NAME}")
    assert product.run(f"--winds regular.nc {SMALL}")["max_wind_speed"] == pytest.approx(20, rel=0.01)


def test_a_curvilinear_grid(product):
    lon, lat = np.meshgrid(LON, LAT)
    with netCDF4.Dataset(NAME, "w") as file:
        file.createDimension("y", len(LAT))
        file.createDimension("x", len(LON))
        for name, values, attributes in [
            ("nav_lon", lon + lat / 10, {"units": "degrees_east"}),
            ("nav_lat", lat, {"units": "degrees_north"}),
            ("u", 20 * np.cos(np.radians(lat)), {"units": "m/s", "coordinates": "nav_lon nav_lat"}),
            ("v", 0 * lat, {"units": "m/s", "coordinates": "nav_lon nav_lat"}),
        ]:
            file.createVariable(name, "f4", ("y", "x"))[:] = values
            file[name].setncatts(attributes)
    follow(product, f"--winds {NAME}")
    assert product.run(f"--winds regular.nc {SMALL}")["max_wind_speed"] == pytest.approx(20, rel=0.01)


def test_an_ensemble(product):
    write(NAME, wind(lambda x, y, t, k: 10 * k), levels=[1, 2])
    with netCDF4.Dataset(NAME, "a") as file:
        file["lev"].units = "1"
        file["lev"].standard_name = "realization"
    shell(f"ncks -3 {shlex.quote(NAME)} members.nc && ncrename -d lev,number -v lev,number members.nc")
    Path("members.nc").replace(NAME)
    follow(product, f"--winds {NAME}")
    assert product.run(f"--winds first.nc {SMALL}")["max_wind_speed"] == 10


def test_a_time_that_comes_twice(product):
    write(NAME, zonal(), hours=(0, 6, 6, 12))
    follow(product, f"--winds {NAME}")
    assert "3 records" in product.run(f"--winds once.nc {SMALL}")["notes"]


def test_a_tracer_with_holes(product):
    write(NAME, {"q": (lambda x, y, t, k: np.where(x < 1, -999, 5), {"missing_value": np.float32(-999)})})
    follow(product, f"--case deformation --initial {NAME}")
    assert product.run(f"--case deformation --initial filled.nc {SMALL}")["tracers"][0]["min"] == 5


def test_a_rotated_regional_grid(product):
    rlon, rlat = np.meshgrid(np.radians(np.arange(-10, 10.1, 0.5)), np.radians(np.arange(-8, 8.1, 0.5)))
    x, y, z, tilt = np.cos(rlat) * np.cos(rlon), np.cos(rlat) * np.sin(rlon), np.sin(rlat), np.radians(50)
    lon, lat = np.arctan2(y, x * np.cos(tilt) - z * np.sin(tilt)), np.arcsin(x * np.sin(tilt) + z * np.cos(tilt))
    with netCDF4.Dataset(NAME, "w") as file:
        for name, values, kind in (("rlat", rlat[:, 0], "latitude"), ("rlon", rlon[0], "longitude")):
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", name)[:] = np.degrees(values)
            file[name].setncatts({"standard_name": f"grid_{kind}", "units": "degrees"})
        for name, values, attributes in [
            ("lon", np.degrees(lon), {"units": "degrees_east"}),
            ("lat", np.degrees(lat), {"units": "degrees_north"}),
            ("u", 20 + 0 * lat, {"units": "m/s", "coordinates": "lon lat"}),
            ("v", 0 * lat, {"units": "m/s", "coordinates": "lon lat"}),
        ]:
            file.createVariable(name, "f4", ("rlat", "rlon"))[:] = values
            file[name].setncatts(attributes)
    follow(product, f"--winds {NAME}")
    report = product.run(f"--winds regular.nc {SMALL} --end-time 1h")
    assert report["max_wind_speed"] == pytest.approx(20)
    assert report["region"] == pytest.approx(np.degrees([lon.min(), lon.max(), lat.min(), lat.max()]), abs=0.3)
