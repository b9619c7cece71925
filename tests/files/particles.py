"""A small particle model: trajectories by Runge-Kutta in a wind that is a formula, and a random walk."""

import numpy as np
from wind_files import RADIUS


def carry(lon, lat, pressure, wind, hours, diffusivity, random):
    """Angles are in radians. `wind` is as `level_files.atmosphere` takes it, and has no vertical motion."""
    place, steps = np.array([lon, lat]), round(6 * hours)
    step = hours / steps

    def rate(place, hour):
        u, v = wind(*place, hour, pressure)
        return 3600 * np.array([u / np.cos(place[1]), v]) / RADIUS

    for hour in step * np.arange(steps):
        first = rate(place, hour)
        second = rate(place + step / 2 * first, hour + step / 2)
        third = rate(place + step / 2 * second, hour + step / 2)
        place += step / 6 * (first + 2 * second + 2 * third + rate(place + step * third, hour + step))
        walk = np.sqrt(2 * diffusivity * 3600 * step) / RADIUS * random.standard_normal(place.shape)
        place += walk / [np.cos(place[1]), np.ones_like(place[1])]
    return place


def overlap(column, lon, lat):
    """The share of the mass that a map of the column and some particles have in common."""
    mass = (column * np.cos(np.radians(column.lat))).transpose("lon", "lat").values
    half = float(column.lat[1] - column.lat[0]) / 2
    edges = [np.append(axis - half, axis[-1] + half) for axis in (column.lon.values, column.lat.values)]
    counts = np.histogram2d(np.degrees(lon), np.degrees(lat), edges)[0]
    return np.minimum(mass / mass.sum(), counts / len(lon)).sum()
