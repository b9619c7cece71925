"""Windows that follow a plume, against exact answers and against particles."""

import json
from pathlib import Path

import numpy as np
import particles
import pytest
import xarray as xr
from calm_air import KELVINS, SCALE_HEIGHT, case, cell_areas, weather
from level_files import atmosphere, flat
from test_processes import fallen
from wind_files import RADIUS

SHARP = "--diffusivity 0 --smagorinsky 0"


def point(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack(np.broadcast_arrays(np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)), -1)


def lon_lat(points):
    return np.degrees(np.arctan2(points[..., 1], points[..., 0])), np.degrees(np.arcsin(points[..., 2]))


def write_sites(points):
    places = zip(*lon_lat(points / np.linalg.norm(points, axis=1)[:, None]), strict=True)
    Path("sites.csv").write_text("name,lon,lat\n" + "".join(f"s{k},{x},{y}\n" for k, (x, y) in enumerate(places)))


def rotation(axis):
    """At 30 m/s where it is fastest."""

    def wind(lon, lat, hour, p):
        u = axis[2] * np.cos(lat) - np.sin(lat) * (axis[0] * np.cos(lon) + axis[1] * np.sin(lon))
        return 30 * u + 0 * p, 30 * (axis[0] * np.sin(lon) - axis[1] * np.cos(lon)) + 0 * p

    return wind


def release(name="q", **keys):
    entries = ", ".join(f"{key} = {value!r}" for key, value in ({"mass": 1} | keys).items())
    return f"[[tracer]]\nname = '{name}'\nrelease = [{{ {entries} }}]\n"


def write_releases(*releases):
    Path("case.toml").write_text("[[tracer]]\nrelease = [" + ", ".join(f"{{ {own} }}" for own in releases) + "]")


def plumes_in(checkpoint):
    """From its header."""
    saved = Path(checkpoint).read_bytes()
    return json.loads(saved[20 : 20 + int.from_bytes(saved[12:20], "little")])["plumes"]


def assert_closes(tracer, within=1e-5):
    assert abs(tracer["mass_drift"]) < within
    assert tracer["outflow"] == 0
    assert 0 <= tracer["dropped"] < 1e-5 * tracer["emitted"]


@pytest.mark.parametrize(
    ("start", "through"),
    [((30, 89.3), (0, 90)), ((-100, -89.3), (0, -90)), ((44.4, 34.8), (45, 35.264)), ((179.3, 10), (180, 10.2))],
    ids=["north pole", "south pole", "corner of the cube", "date line"],
)
def test_a_puff_in_a_solid_rotation_keeps_its_shape(product, start, through):
    first = point(*start)
    axis = np.cross(first, point(*through))
    axis /= np.linalg.norm(axis)
    grid = {"lats": np.linspace(90, -90, 73), "lons": np.arange(0, 360, 2.5)}
    atmosphere(wind=rotation(axis), ground=flat, hours=(0, 6), **grid).drop_vars("height").to_netcdf("w.nc")
    angle = 30 * 5400 / RADIUS
    ahead = np.cross(axis, first)
    centre = np.cos(angle) * first + np.sin(angle) * ahead
    offsets = np.array([(0, 0), (1.5e3, 0), (-1.5e3, 0), (0, 1.5e3), (3e3, -2e3), (0, 60e3)])
    sites = centre + offsets @ [np.cross(axis, centre), axis] / RADIUS
    write_sites(sites)
    Path("case.toml").write_text(release(lon=start[0], lat=start[1], pressure=500))
    flags = f"plume --winds w.nc --config case.toml --layers 4 --mixing-height 0 {SHARP} --precision f64"
    report = product.run(f"{flags} --end-time 1.5h --stations sites.csv")

    (q,), width = report["tracers"], report["release_width"]
    assert 1e3 < width < 2e3
    assert_closes(q, 1e-10)
    # The fit of the winds may cost 15 m of the 162 km, and the limiter 25 m where the wind is oblique to the mesh.
    assert RADIUS * np.linalg.norm(point(q["centre"]["lon"], q["centre"]["lat"]) - centre) < 50
    exact = np.exp(-0.5 * (offsets**2).sum(1) / width**2) / (2 * np.pi * width**2)
    found = [station["column"] for station in report["stations"]]
    np.testing.assert_allclose(found, exact, atol=0.03 * exact[0])
    assert found[-1] == 0


@pytest.mark.parametrize("flags", ["--layers 3 --mixing-height 0", "--level 500"])
def test_a_puff_in_a_steady_shear_with_diffusion_has_its_shape(product, flags):
    speed, shear, diffusivity, seconds = 8, 5e-5, 300, 12 * 3600

    def wind(lon, lat, hour, p):
        return (speed + shear * RADIUS * lat) * np.cos(lat) + 0 * p, 0 * p

    grid = {"lats": np.arange(-4, 4.5), "lons": np.arange(0, 8.5)}
    atmosphere(wind=wind, ground=flat, hours=(0, 24), **grid).drop_vars("height").to_netcdf("w.nc")
    flags = f"plume --winds w.nc --release 1,0,1 {flags} --diffusivity {diffusivity} --smagorinsky 0 --maps column"
    report = product.run(f"{flags} --end-time {seconds} --output-grid 0.01 --output q.nc")
    (q,), column = report["tracers"], xr.load_dataset("q.nc").release_column[-1]
    assert_closes(q)

    # Novikov (1958), with the bell that the release starts as.
    strain, start, spread = shear * seconds, report["release_width"] ** 2, 2 * diffusivity * seconds
    xx, yy = start * (1 + strain**2) + spread * (1 + strain**2 / 3), start + spread
    xy = strain * (start + spread / 2)
    x, y = RADIUS * np.radians(column.lon - 1) - speed * seconds, RADIUS * np.radians(column.lat)
    determinant = xx * yy - xy**2
    exact = np.exp(-0.5 * (yy * x**2 - 2 * xy * x * y + xx * y**2) / determinant) / (2 * np.pi * np.sqrt(determinant))
    assert float(abs(column - exact).sum() / exact.sum()) < 0.03
    assert q["radius"] == pytest.approx(np.sqrt(xx + yy), rel=0.01)
    spacings = [entry["spacing"] for entry in q["resolution"]]
    assert spacings[0] == report["release_width"] / 2
    assert spacings[-1] >= 2 * spacings[0]


def changing(lon, lat, hour, p):
    """Linear in time, as a run takes it. It has no divergence, but turns, deforms and grows with height."""
    x, y, late = RADIUS * (lon - np.radians(5)), RADIUS * lat, hour / 12
    wave = 2 * np.pi / 900e3
    u = (9 - 5 * late) + (600 - p) / 50 + 4 * np.sin(wave * x) * np.cos(wave * y) * (1 - 2 * late)
    v = (-2 + 6 * late) - 4 * np.cos(wave * x) * np.sin(wave * y) * (1 - 2 * late)
    return u, v / np.cos(lat) + 0 * p


def test_a_cloud_in_a_changing_wind_lies_where_particles_do_and_converges_to_them(product):
    grid = {"lats": np.arange(-4, 4.1, 0.25), "lons": np.arange(0, 9.1, 0.25)}
    data = atmosphere(wind=changing, ground=flat, hours=(0, 6, 12), **grid).drop_vars("height")
    data.assign(t=(KELVINS + 0 * data.u).drop_attrs(deep=False).assign_attrs(units="K")).to_netcdf("w.nc")
    Path("case.toml").write_text(release(lon=2, lat=0.3, height=3500, top=5000))
    random, count = np.random.default_rng(20), 100_000
    pressure = 1000 * np.exp(-random.uniform(3500, 5000, count) / SCALE_HEIGHT)
    start = np.radians([[2], [0.3]]) + 1300 / RADIUS * random.standard_normal((2, count))
    cloud = particles.carry(*start, pressure, changing, 12, 200, random)

    def overlap(flags):
        flags = f"plume --winds w.nc --config case.toml --mixing-height 0 --diffusivity 200 --smagorinsky 0 {flags}"
        (q,) = product.run(f"{flags} --end-time 12h --maps column --output-grid 0.05 --output q.nc")["tracers"]
        assert_closes(q)
        return particles.overlap(xr.load_dataset("q.nc").q_column[-1], *cloud)

    coarse, usual = overlap("--elements 12 --layers 12"), overlap("")
    assert coarse < usual
    assert usual > 0.95


def test_a_puff_leaves_its_exposure_deposit_and_arrival_along_its_way(product):
    weather(speed=10).to_netcdf("w.nc")
    Path("sites.csv").write_text("name,lon,lat\naxis,5,0\nbeside,5,0.02\nupwind,3,0")
    Path("case.toml").write_text(release(lon=4, lat=0).replace("release =", "deposition-velocity = 0.01\nrelease ="))
    flags = "plume --winds w.nc --config case.toml --mixing-height 500 --diffusivity 100 --smagorinsky 0"
    flags += " --arrival-threshold 1e-12 --end-time 5h --stations sites.csv --output-grid 0.1 --output q.nc"
    report = product.run(flags)
    (q,), (axis, beside, upwind), maps = report["tracers"], report["stations"], xr.load_dataset("q.nc").isel(time=-1)
    assert_closes(q)

    # The concentration at the ground is that of a layer as deep as this, since the air thins upward.
    depth, way = SCALE_HEIGHT * -np.expm1(-500 / SCALE_HEIGHT), RADIUS * np.radians(1)
    assert q["mass"] == pytest.approx(np.exp(-0.01 * 5 * 3600 / depth), rel=0.003)
    times = np.arange(0, 5 * 3600.0)
    variance = report["release_width"] ** 2 + 200 * times
    for station, aside in ((axis, 0), (beside, 0.02 * way)):
        bell = np.exp(-0.5 * ((way - 10 * times) ** 2 + aside**2) / variance) / (2 * np.pi * variance)
        concentration = bell * np.exp(-0.01 * times / depth) / depth
        assert station["exposure"] == pytest.approx(concentration.sum(), rel=0.05)
        assert station["dry"] == pytest.approx(0.01 * station["exposure"], rel=0.01)
        assert station["arrival"] == pytest.approx(times[concentration > 1e-12][0], abs=300)
        assert station["value"] == station["ground"] == 0
    assert (upwind["exposure"], upwind["dry"], upwind["arrival"]) == (0, 0, None)
    assert float((maps.q_dry * cell_areas(maps)).sum()) == pytest.approx(q["dry"], rel=1e-6)
    assert float((maps.q_column * cell_areas(maps)).sum()) == pytest.approx(q["mass"], rel=1e-6)
    assert set(np.round(maps.lat.where(maps.q_arrival.notnull().any("lon"), drop=True).values, 2)) == {-0.05, 0.05}


def test_a_source_that_starts_later_and_lasts_leaves_a_line_from_its_place(product):
    weather(speed=5).to_netcdf("w.nc")
    Path("sites.csv").write_text("name,lon,lat\nnear,4.1,0\nfar,4.4,0")
    Path("case.toml").write_text(release(lon=4, lat=0, start="7h", duration="4h"))
    flags = f"plume --winds w.nc --config case.toml --layers 3 --mixing-height 0 {SHARP}"
    report = product.run(f"{flags} --end-time 10.5h --stations sites.csv")
    (q,) = report["tracers"]
    assert_closes(q)
    assert q["mass"] == pytest.approx(3.5 / 4, rel=1e-5)
    assert q["resolution"][0]["time"] == 7 * 3600
    steady = 1 / (4 * 3600 * 5 * np.sqrt(2 * np.pi) * report["release_width"])
    assert [station["column"] for station in report["stations"]] == pytest.approx([steady] * 2, rel=0.02)


def test_a_thin_sheet_of_ash_falls_as_a_particle_does_and_stays_thin(product):
    weather().to_netcdf("w.nc")
    flags = case("diameter = 40e-6\ndensity = 2500", "height = 8000")
    (q,) = product.run(f"plume {flags} --mixing-height 0 --end-time 8h")["tracers"]
    start, end = (1000 * np.exp(-height / SCALE_HEIGHT) for height in (8000, fallen(8000, 8 * 3600, 40e-6, 2500)))
    assert q["centre"]["pressure"] - start == pytest.approx(end - start, rel=0.01)
    assert q["thickness"] < 0.04 * (end - start)


def test_where_columns_lose_air_a_puff_goes_with_the_files_own_wind(product):
    rate = 1e-5

    def outward(lon, lat, hour, p):
        return rate * RADIUS * (lon - np.radians(4)) * np.cos(lat) + 0 * p, 0 * p

    grid = {"lats": np.arange(-4, 4.5), "lons": np.arange(0, 8.5)}
    atmosphere(wind=outward, ground=flat, hours=(0, 24), **grid).drop_vars("height").to_netcdf("w.nc")
    Path("case.toml").write_text(release(lon=5, lat=0, pressure=500))
    report = product.run(f"plume --winds w.nc --config case.toml --mixing-height 0 {SHARP} --end-time 20h")
    (q,), growth = report["tracers"], np.exp(rate * 72000)
    assert_closes(q)
    assert q["centre"]["lon"] - 4 == pytest.approx(growth, rel=1e-3)
    assert q["centre"]["pressure"] == pytest.approx(500, abs=0.1)
    assert q["radius"] == pytest.approx(report["release_width"] * np.hypot(1, growth), rel=0.02)


@pytest.mark.parametrize("place", [(0, 0), (30.1, 51.4), (141, 37.4), (45, 35.264)])
def test_in_calm_air_a_puff_stays_round_where_the_axes_of_the_cube_are_skewed(product, place):
    atmosphere(wind=rotation(np.zeros(3)), ground=flat, hours=(0, 48)).drop_vars("height").to_netcdf("w.nc")
    centre, turns, way = point(*place), np.radians(np.arange(0, 360, 30))[:, None], 9e3
    east = np.cross([0, 0, 1], centre) / np.cos(np.radians(place[1]))
    sites = centre + way / RADIUS * (np.cos(turns) * east + np.sin(turns) * np.cross(centre, east))
    write_sites(sites)
    flags = f"plume --winds w.nc --level 500 --release {place[0]},{place[1]},1 --end-time 2d --stations sites.csv"

    def error(elements):
        report = product.run(f"{flags} --elements {elements}")
        variance = report["release_width"] ** 2 + 2 * 50 * 2 * 86400
        assert report["tracers"][0]["radius"] == pytest.approx(np.sqrt(2 * variance), rel=0.01)
        exact = np.exp(-0.5 * way**2 / variance) / (2 * np.pi * variance)
        return max(abs(station["column"] / exact - 1) for station in report["stations"])

    # Without the cross flux, these readings differ sixfold at any resolution.
    usual, finer = error(26), error(52)
    assert usual < 0.15
    assert finer < usual / 2


@pytest.mark.parametrize("lats", [np.arange(-88.75, 89, 2.5), np.linspace(-90, 90, 73)])
def test_a_vortex_beside_the_pole_hardly_lifts_a_puff_that_starts_there(product, lats):
    """The grid barely resolves it, so its fit diverges a little anywhere: by 1 hPa at 60°N. A jump would give 15."""

    def stream(lon, lat):
        return 2e7 * np.exp(-((point(np.degrees(lon), np.degrees(lat)) - point(40, 84)) ** 2).sum(-1) / 0.12**2)

    def wind(lon, lat, hour, p):
        lat, step, shear = np.clip(lat, -1.5707, 1.5707), 1e-5, (1100 - p) / 600 / RADIUS
        u = (stream(lon, lat - step) - stream(lon, lat + step)) / (2 * step)
        return shear * u, shear * (stream(lon + step, lat) - stream(lon - step, lat)) / (2 * step * np.cos(lat))

    grid = {"lats": lats, "lons": np.arange(0, 360, 2.5)}
    atmosphere(wind=wind, ground=flat, hours=(0, 6), **grid).drop_vars("height").to_netcdf("w.nc")
    Path("case.toml").write_text(release(lon=0, lat=90, pressure=700))
    (q,) = product.run("plume --winds w.nc --config case.toml --mixing-height 0 --end-time 3h")["tracers"]
    assert q["centre"]["pressure"] == pytest.approx(700, abs=3)
