"""Copies a NetCDF file through one of HDF5's filters: compress.py SOURCE TARGET OPTIONS_AS_JSON

This runs in a process of its own, because netCDF4 and h5py each bring their own HDF5 and plugins.
"""

import json
import sys

import h5netcdf
import hdf5plugin  # noqa: F401 (it registers the filters)

source, target, options = sys.argv[1:]
options = {key: tuple(value) if isinstance(value, list) else value for key, value in json.loads(options).items()}
with h5netcdf.File(source) as plain, h5netcdf.File(target, "w") as file:
    file.dimensions = {name: dimension.size for name, dimension in plain.dimensions.items()}
    for name, old in plain.variables.items():
        new = file.create_variable(name, old.dimensions, data=old[:], **(options if old.ndim > 1 else {}))
        new.attrs.update(old.attrs)
