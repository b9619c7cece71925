"""Each command that a message suggests is run as it stands, and what it makes must then work."""

import re
import shlex
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from fields import LON, SMALL, wind, write, zonal

# A name that a shell would take apart.
NAME = "it's;$HOME.nc"


def shell(command):
    done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def follow(product, flags):
    refusal = product.call(flags)
    assert refusal.returncode == 2, refusal.stderr
    shell(re.search("as in `([^`]+)`", refusal.stderr)[1])


def test_uneven_longitudes(product):
    write(NAME, zonal(), lon=LON + np.sin(np.radians(3 * LON)))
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
