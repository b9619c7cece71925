"""Writes GRIB with ecCodes, and finds the wind that a small release sets off with."""

import eccodes
import numpy as np
import pyproj
from wind_files import RADIUS

GLOBE = {"Ni": 72, "Nj": 37, "first": (0, 90), "last": (355, -90)}
SPHERE = pyproj.Geod(a=RADIUS, b=RADIUS)


def corners(first, last=None, **keys):
    for name, place in (("First", first), ("Last", last)):
        if place is not None:
            keys[f"longitudeOf{name}GridPointInDegrees"] = float(place[0])
            keys[f"latitudeOf{name}GridPointInDegrees"] = float(place[1])
    return keys


def message(value, edition=2, grid=None, sample="regular_ll_pl", places=None, **keys):
    """`value` is a number, or a function of the longitudes and the latitudes. Those are ecCodes's, or else `places`."""
    handle = eccodes.codes_grib_new_from_samples(f"{sample}_grib{edition}")
    if grid is None and sample == "regular_ll_pl":
        grid = corners(**GLOBE, iDirectionIncrementInDegrees=5, jDirectionIncrementInDegrees=5)
    count = grid["Ni"] * grid["Nj"] if "Ni" in (grid or {}) else eccodes.codes_get(handle, "numberOfDataPoints")
    count = len(places[0]) if places else count
    # A level means what its kind was when it was set.
    kind = {"typeOfLevel": keys["typeOfLevel"]} if "typeOfLevel" in keys else {}
    for key, setting in (
        (grid or {}) | kind | {"dataDate": 20200101, "dataTime": 0, "bitsPerValue": 24} | keys
    ).items():
        (eccodes.codes_set_array if np.ndim(setting) else eccodes.codes_set)(handle, key, setting)
    if callable(value):
        eccodes.codes_set_values(handle, np.arange(float(count)))
        value = value(*(places or (eccodes.codes_get_array(handle, key) for key in ("longitudes", "latitudes"))))
    eccodes.codes_set_values(handle, value + np.zeros(count))
    octets = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return octets


def wind(lon, lat):
    """It is smooth, and no two places have the same."""
    lon, lat = np.radians(lon), np.radians(lat)
    return (12 + 6 * np.sin(lon + 1) + 5 * np.sin(2 * lat)) * np.cos(lat), (7 * np.cos(lon) - 4 * np.sin(lat)) * np.cos(
        lat
    )


def pair(own=wind, **keys):
    return b"".join(
        message(lambda *place, k=k: own(*place)[k], **{"shortName": name, "level": 500} | keys)
        for k, name in enumerate("uv")
    )


def setting_off(product, flags, *places, seconds=60):
    """For each place, the eastward and the northward speed of a release."""
    releases = " ".join(f"--release={lon},{lat},1" for lon, lat in places)
    report = product.run(f"plume {flags} {releases} --end-time {seconds} --precision f64 --smagorinsky 0")
    speeds = []
    for (lon, lat), tracer in zip(places, report["tracers"], strict=True):
        bearing, _, way = SPHERE.inv(lon, lat, tracer["centre"]["lon"], tracer["centre"]["lat"])
        speeds.append(way / seconds * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]))
    return np.array(speeds)


def assert_sets_off(product, flags, *places, expected=wind, within=0.05, seconds=60):
    found = setting_off(product, flags, *places, seconds=seconds)
    np.testing.assert_allclose(found, np.transpose(expected(*np.transpose(places))), atol=within)
