"""Sulphur dioxide from a volcano turns into sulphate by day, while real winds carry both.

Usage: python examples/chemistry.py WINDS.nc... [--level HPA]
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import adertrans_gpu

parser = argparse.ArgumentParser()
parser.add_argument("winds", nargs="+")
parser.add_argument("--level", type=float)
arguments = parser.parse_args()

# Whatever xarray opens will do: NetCDF, GRIB or Zarr, in memory or lazily.
winds = [xr.open_dataset(path) for path in arguments.winds]
simulation = adertrans_gpu.Simulation(winds=winds, level=arguments.level, initial={"so2": 0, "sulphate": 0})

lon, lat = np.radians(simulation.lon), np.radians(simulation.lat)
etna = np.sin(lat) * np.sin(0.659) + np.cos(lat) * np.cos(0.659) * np.cos(lon - 0.262)
vent = np.exp(400 * (etna - 1))

while simulation.time < simulation.end_time:
    dt = min(3600.0, simulation.end_time - simulation.time)
    simulation.advance(dt)

    # The chemistry is ordinary NumPy, on the values at the nodes.
    sunlight = np.maximum(0, -np.cos(lat) * np.cos(lon + 2 * np.pi * simulation.time / 86400))
    q = simulation.tracers()
    oxidised = q["so2"] * -np.expm1(-2e-5 * sunlight * dt)
    simulation.set_tracers({"so2": q["so2"] - oxidised + 1e-4 * dt * vent, "sulphate": q["sulphate"] + oxidised})

result = simulation.to_xarray().squeeze("time")
figure, axes = plt.subplots(2, figsize=(9, 8), layout="constrained")
for axis, name in zip(axes, simulation.names, strict=True):
    result[name].plot.pcolormesh(ax=axis)
figure.savefig("chemistry.png")
