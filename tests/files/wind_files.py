"""Writes wind files with the traits that real ones have."""

import netCDF4
import numpy as np

RADIUS = 6.371e6
DAY = 86400.0


def tilted(lon, lat, day):
    """A rotation that crosses the poles and speeds up."""
    speed = 30 + 10 * day
    return speed * (0.6 * np.cos(lat) + 0.8 * np.cos(lon) * np.sin(lat)), -speed * 0.8 * np.sin(lon) + 0 * lat


def deformation(lon, lat, day):
    """The deformation flow of Lauritzen et al. 2012, on the Earth, in 12 days."""
    shifted, reversal = lon - 2 * np.pi * day / 12, np.cos(np.pi * day / 12)
    u = 10 * np.sin(shifted) ** 2 * np.sin(2 * lat) * reversal + 2 * np.pi * np.cos(lat)
    v = 10 * np.sin(2 * shifted) * np.cos(lat) * reversal
    return u * RADIUS / (12 * DAY), v * RADIUS / (12 * DAY)


def noisy(lon, lat, day):
    """Jets, waves, strong convergence, and noise at the scale of the grid."""
    random = np.random.default_rng(int(10 * day))
    u, v = 25 * np.sin(2 * lat) ** 2 + 0 * lon, 0 * lon * lat
    for wave in (3, 7, 15, 30):
        a, b, c = random.uniform(0, 2 * np.pi, 3)
        u = u + 20 / wave**0.7 * np.sin(wave * lon + a) * np.cos(wave * lat + b) * np.cos(lat)
        v = v + 20 / wave**0.7 * np.cos(wave * lon + c) * np.sin(wave * lat + a) * np.cos(lat)
    return u + random.normal(0, 4, u.shape), v + random.normal(0, 4, v.shape)


def write(
    path,
    wind=tilted,
    *,
    lats=None,
    lons=None,
    days=(0, 1, 2),
    order=("time", "lat", "lon"),
    names=None,
    attributes=None,
    components=("u", "v"),
    extra=None,
    factor=1.0,
    packing=None,
    times=None,
    edit=None,
    file_format="NETCDF4",
):
    """`extra` gives the coordinates of further axes; only the last entry of each has the wind."""
    axes = {
        "time": np.array(days, float) if times is None else times,
        "lat": np.linspace(-90, 90, 37) if lats is None else lats,
        "lon": np.arange(0, 360, 5.0) if lons is None else lons,
    } | (extra or {})
    attributes = {
        "time": {"units": "days since 2000-01-01"},
        "lat": {"units": "degrees_north"},
        "lon": {"units": "degrees_east"},
        "wind": {"units": "m s-1"},
    } | (attributes or {})
    names = {key: key for key in [*axes, "u", "v"]} | (names or {})
    lon, lat = np.meshgrid(np.radians(axes["lon"]), np.radians(axes["lat"]))
    winds = dict(zip("uv", np.array([wind(lon, lat, day) for day in days]).swapaxes(0, 1) * factor, strict=True))
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for axis in order:
            file.createDimension(names[axis], None if axis == "time" == order[0] else len(axes[axis]))
            coordinate = file.createVariable(names[axis], np.asarray(axes[axis]).dtype, (names[axis],))
            coordinate.setncatts(attributes.get(axis, {}))
            coordinate[:] = axes[axis]
        for component in components:
            values, have = winds[component], ["time", "lat", "lon"]
            if "time" not in order:
                values, have = values[0], have[1:]
            for axis, entries in (extra or {}).items():
                other = np.full_like(values, np.nan if axis == "expver" else 7.0)
                values, have = np.stack([other] * (len(entries) - 1) + [values]), [axis, *have]
            values = values.transpose([have.index(axis) for axis in order])
            kind, dimensions = ("i2" if packing else "f4"), [names[axis] for axis in order]
            variable = file.createVariable(names[component], kind, dimensions, zlib=file_format == "NETCDF4")
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes["wind"] | attributes.get(component, {}))
            if packing:
                variable.scale_factor, variable.add_offset = packing
                values = np.round((values - packing[1]) / packing[0])
            variable[:] = values
        if edit:
            edit(file)
