"""Projected and curvilinear grids, against pyproj and ecCodes: places, winds, outlines and emissions."""

import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from grib_files import SPHERE, assert_sets_off, corners, pair, wind
from test_remedies import shell

# Each with the middle of its grid.
PROJECTIONS = {
    "lambert": ("+proj=lcc +lat_1=25 +lat_2=25 +lat_0=25 +lon_0=-95 +R=6371229", (-100, 42)),
    "southern lambert": (
        "+proj=lcc +lat_1=-30 +lat_2=-60 +lat_0=-40 +lon_0=170 +x_0=4e5 +y_0=-2e5 +ellps=WGS84",
        (178, -42),
    ),
    "tropical lambert": ("+proj=lcc +lat_1=-8 +lat_2=-8 +lat_0=-8 +lon_0=-55 +R=6371229", (-60, -10)),
    "polar": ("+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371229", (-60, 83)),
    "southern polar": ("+proj=stere +lat_0=-90 +k_0=0.97 +lon_0=20 +ellps=WGS84", (100, -60)),
    "mercator": ("+proj=merc +lat_ts=20 +lon_0=150 +R=6371229", (179, 25)),
    "rotated": ("+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +o_lon_p=0 +lon_0=18 +R=6371229", (10, 52)),
}


class Grid:
    """61 by 47 points, about 60 km apart."""

    def __init__(self, name):
        text, middle = PROJECTIONS[name]
        self.crs = pyproj.CRS(text)
        plain = pyproj.CRS(f"+proj=longlat {text.split()[-1]}")
        self.place = pyproj.Transformer.from_crs(self.crs, plain, always_xy=True).transform
        self.forward = pyproj.Transformer.from_crs(plain, self.crs, always_xy=True).transform
        self.step, (x, y) = 0.5 if name == "rotated" else 6e4, self.forward(*middle)
        self.x, self.y = x + self.step * np.arange(-30, 31), y + self.step * np.arange(-23, 24)
        self.lon, self.lat = self.place(*np.meshgrid(self.x, self.y))

    def at(self, *indices):
        return [self.place(self.x[0] + i * self.step, self.y[0] + j * self.step) for i, j in indices]

    def along_axes(self, lon, lat, own=wind):
        (x, y), (u, v) = self.forward(lon, lat), own(lon, lat)
        turn = np.radians(90 - SPHERE.inv(lon, lat, *self.place(x + 1e-4 * self.step, y))[0])
        return u * np.cos(turn) + v * np.sin(turn), v * np.cos(turn) - u * np.sin(turn)

    def dataset(self, has_places=False, **variables):
        is_rotated = self.step < 1
        names = (
            ("grid_longitude", "grid_latitude")
            if is_rotated
            else ("projection_x_coordinate", "projection_y_coordinate")
        )
        units = "degrees" if is_rotated else "m"
        axes = {
            key: (key, own, {"standard_name": name, "units": units})
            for key, own, name in zip("xy", (self.x, self.y), names, strict=True)
        }
        if has_places:
            axes |= {
                "lon": (("y", "x"), self.lon, {"units": "degrees_east"}),
                "lat": (("y", "x"), self.lat, {"units": "degrees_north"}),
            }
        mapping = {} if has_places else {"grid_mapping": "crs"}
        fields = {name: (("y", "x"), values, attributes | mapping) for name, (values, attributes) in variables.items()}
        described = {key: own for key, own in self.crs.to_cf().items() if key != "crs_wkt"}
        return xr.Dataset(fields | {"crs": ((), 0, described)}, axes)

    def along_rows(self, speed):
        ones = np.ones_like(self.lon)
        return self.dataset(u=(speed * ones, {"standard_name": "x_wind"}), v=(0 * ones, {"standard_name": "y_wind"}))

    def winds(self, own=wind, names=("x_wind", "y_wind"), **keys):
        parts = self.along_axes(self.lon, self.lat, own) if names[0] != "eastward_wind" else own(self.lon, self.lat)
        both = {
            key: (part, {"standard_name": name, "units": "m/s"})
            for key, part, name in zip("uv", parts, names, strict=True)
        }
        return self.dataset(**keys, **both)


SPOTS = [(2.3, 3.1), (57.5, 4), (14.2, 41.7), (58, 44)]


@pytest.mark.parametrize("name", PROJECTIONS)
@pytest.mark.parametrize("has_places", [False, True])
def test_winds_along_the_axes_are_turned_to_east_and_north(product, name, has_places):
    grid = Grid(name)
    grid.winds(has_places=has_places).to_netcdf("w.nc")
    assert_sets_off(product, "--winds w.nc", *grid.at(*SPOTS))


def test_the_order_of_the_points_does_not_matter(product):
    grid, backward = Grid("lambert"), slice(None, None, -1)
    for has_places in (False, True):
        data = grid.winds(has_places=has_places)
        in_km = data.assign_coords({key: (data[key] / 1e3).assign_attrs(data[key].attrs, units="km") for key in "xy"})
        for changed in (data.isel(y=backward), data.isel(x=backward), data.transpose("x", "y"), in_km):
            changed.to_netcdf("w.nc")
            assert_sets_off(product, "--winds w.nc", *grid.at(*SPOTS))


def test_winds_say_which_way_they_point_or_draw_a_warning(product):
    grid = Grid("lambert")
    grid.winds(names=("eastward_wind", "northward_wind")).to_netcdf("earth.nc")
    grid.winds(names=("", "")).to_netcdf("silent.nc")
    # As cfgrib gives NAM's.
    data = grid.winds(has_places=True)
    for key, name in (("u", "eastward_wind"), ("v", "northward_wind")):
        data[key].attrs |= {"standard_name": name, "GRIB_uvRelativeToGrid": 1}
    data.to_netcdf("cfgrib.nc")
    for name in ("earth", "silent", "cfgrib"):
        assert_sets_off(product, f"--winds {name}.nc", *grid.at(*SPOTS))
        warnings = product.run(f"--winds {name}.nc --end-time 0 --elements 2")["warnings"]
        assert any("which way it points" in own for own in warnings) == (name == "silent")


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("name", ["lambert", "tropical lambert", "polar", "mercator", "rotated"])
@pytest.mark.parametrize("is_along_grid", [0, 1])
def test_the_grids_of_grib(product, edition, name, is_along_grid):
    """ecCodes places the points, or pyproj those of the southern cone. pyproj turns the winds."""
    grid = Grid(name)
    first, last = (grid.lon[0, 0] % 360, grid.lat[0, 0]), (grid.lon[-1, -1] % 360, grid.lat[-1, -1])
    steps = {"DxInMetres": 6e4, "DyInMetres": 6e4}
    keys = {
        "lambert": corners(
            first, gridType="lambert", **steps, LoVInDegrees=265, Latin1InDegrees=25, Latin2InDegrees=25
        ),
        "tropical lambert": corners(
            first, gridType="lambert", **steps, LoVInDegrees=305, Latin1InDegrees=-8, Latin2InDegrees=-8
        )
        | {"projectionCentreFlag": 128},
        "polar": corners(first, gridType="polar_stereographic", **steps, orientationOfTheGridInDegrees=255),
        "mercator": corners(first, last, gridType="mercator", DiInMetres=6e4, DjInMetres=6e4, LaDInDegrees=20),
        "rotated": corners(
            (grid.x[0], grid.y[0]),
            (grid.x[-1], grid.y[-1]),
            gridType="rotated_ll",
            iDirectionIncrementInDegrees=0.5,
            jDirectionIncrementInDegrees=0.5,
            latitudeOfSouthernPoleInDegrees=-39.25,
            longitudeOfSouthernPoleInDegrees=18,
        ),
    }[name] | {
        "Ni": 61,
        "Nj": 47,
        "scanningMode": 64,
        "resolutionAndComponentFlags": [128, 48][edition - 1] + 8 * is_along_grid,
    }
    if edition == 2:
        keys |= {"shapeOfTheEarth": 6} | {"lambert": {"LaDInDegrees": 25}, "polar": {"LaDInDegrees": 60}}.get(name, {})
    places = (grid.lon.ravel(), grid.lat.ravel()) if name == "tropical lambert" else None
    Path("w").write_bytes(pair(grid.along_axes if is_along_grid else wind, edition=edition, grid=keys, places=places))
    assert_sets_off(product, "--winds w", *grid.at(*SPOTS))


def test_a_lambert_grid_that_cdo_has_flipped_draws_a_warning_with_a_remedy(product):
    grid = Grid("lambert")
    cone = {"LoVInDegrees": 265, "Latin1InDegrees": 25, "Latin2InDegrees": 25, "LaDInDegrees": 25, "shapeOfTheEarth": 6}
    keys = corners((grid.lon[0, 0] % 360, grid.lat[0, 0]), gridType="lambert", DxInMetres=6e4, DyInMetres=6e4, **cone)
    Path("w").write_bytes(pair(grid=keys | {"Ni": 61, "Nj": 47, "scanningMode": 64}))
    # Not every version of cdo does this.
    shell("grib_set -s scanningMode=0 w flipped")
    flags = "--elements 2 --order 2 --end-time 0 --winds"
    (warning,) = (own for own in product.run(f"{flags} flipped")["warnings"] if "cdo" in own)
    shell(re.search("as in `([^`]+)`", warning)[1])
    assert not any("cdo" in own for own in product.run(f"{flags} mended.grib")["warnings"])
    assert_sets_off(product, "--winds mended.grib", *grid.at(*SPOTS))


def test_a_window_ends_at_the_outline_and_counts_what_leaves(product):
    grid = Grid("lambert")
    grid.along_rows(-20).to_netcdf("w.nc")
    # At this side the region around the grid reaches 200 km further.
    (start, edge), beyond = grid.at((4, 3), (0, 3)), grid.at((-1.5, 3))[0]
    seconds = SPHERE.inv(*start, *edge)[2] / 20
    for share, gone in ((0.7, 0), (1.3, 1)):
        (q,) = product.run(f"plume --winds w.nc --release={start[0]},{start[1]},1 --end-time {share * seconds}")[
            "tracers"
        ]
        assert (q["outflow"], q["mass"]) == pytest.approx((gone, 1 - gone), abs=1e-4)
        assert abs(q["mass_drift"]) < 1e-5
    product.refuses(f"plume --winds w.nc --release={beyond[0]},{beyond[1]},1", "outside the grid of the winds")


@pytest.mark.parametrize("name", PROJECTIONS)
def test_a_fixed_mesh_takes_the_largest_region_within_the_outline_and_says_so(product, name):
    grid = Grid(name)
    grid.winds().to_netcdf("w.nc")
    (corner,) = grid.at((4, 4))
    for flags in ("", f"--release={corner[0]},{corner[1]},1"):
        report = product.run(f"--winds w.nc --end-time 1h --elements 4 --order 3 {flags}")
        west, east, south, north = report["region"]
        x, y = grid.forward(*np.meshgrid(np.linspace(west, east, 99), np.linspace(south, north, 99)))
        room = (
            np.array([x.min() - grid.x[0], grid.x[-1] - x.max(), y.min() - grid.y[0], grid.y[-1] - y.max()]) / grid.step
        )
        assert -0.1 < room.min() < 1.5
        assert "leaves out all beyond" in report["notes"]
    if name == "lambert":
        product.refuses("--winds w.nc --region=-125,-80,30,50", "choose one within that, such as --region")


@pytest.mark.parametrize("name", PROJECTIONS)
def test_an_emission_keeps_its_mass_and_its_place(product, name):
    grid = Grid(name)
    rough, single = np.random.default_rng(21).random(grid.lon.shape) ** 8, np.zeros_like(grid.lon)
    single[5, 7] = 1
    sides = 0.5 * grid.step * np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])
    areas = [
        [SPHERE.polygon_area_perimeter(*grid.place(x + sides[0], y + sides[1]))[0] for x in grid.x] for y in grid.y
    ]
    grid.dataset(rough=(rough, {"units": "kg m-2 s-1"}), single=(single, {"units": "kg m-2 s-1"})).to_netcdf("e.nc")
    tracers = "".join(f"[[tracer]]\nemission = 'e.nc:{own}'\n" for own in ("rough", "single"))
    Path("q.toml").write_text(f"end-time = 10\nelements = 20\n[wind]\nstream = 0\n{tracers}")
    all_over, at_one = product.run("--config q.toml")["tracers"]
    assert all_over["emitted"] == pytest.approx(10 * (rough * areas).sum(), rel=1e-4)
    assert at_one["emitted"] == pytest.approx(10 * areas[5][7], rel=1e-4)
    assert SPHERE.inv(at_one["centre"]["lon"], at_one["centre"]["lat"], grid.lon[5, 7], grid.lat[5, 7])[2] < 15e3


def test_the_outline_is_that_of_the_grids_own_cells(product):
    """The winds are put on longitudes and latitudes, whose cells would make a staircase of the grid's sides."""
    grid = Grid("lambert")
    grid.along_rows(20).to_netcdf("w.nc")

    def releases(inset):
        """Along all four sides, so many cells inside them."""
        shares = np.linspace(0.1, 0.9, 4)
        places = [(60 * share, j) for share in shares for j in (inset, 46 - inset)]
        places += [(i, 46 * share) for share in shares for i in (inset, 60 - inset)]
        return [f"--release={lon},{lat},1" for lon, lat in grid.at(*places)]

    product.run(f"plume --winds w.nc {' '.join(releases(0.05))} --end-time 0")
    for release in releases(-0.05):
        product.refuses(f"plume --winds w.nc {release}", "is outside the")
    (q,) = product.run(f"plume --winds w.nc {releases(0.4)[1]} --end-time 6h")["tracers"]
    assert q["outflow"] < 1e-3


def uniform_flow(lon, lat, quantity, u, v):
    """On a grid that is known only by its 2D longitudes and latitudes."""
    flow = {
        name: (("y", "x"), speed + 0 * lon, {"units": "m/s", "standard_name": f"{way}_{quantity}"})
        for name, way, speed in (("u", "eastward", u), ("v", "northward", v))
    }
    places = {"lon": (("y", "x"), lon, {"units": "degrees_east"}), "lat": (("y", "x"), lat, {"units": "degrees_north"})}
    return xr.Dataset(flow, places)


@pytest.mark.parametrize("first", [0, 0.5, 17.3])
def test_a_plume_crosses_the_seam_of_a_band_around_the_globe(product, first):
    lon, lat = np.meshgrid(first + np.arange(360.0), np.arange(-40.0, 41))
    uniform_flow(lon, lat, "wind", 20, 0).to_netcdf("w.nc")
    (q,) = product.run(f"plume --winds w.nc --release={first - 2},5,1 --end-time 5h --order 4")["tracers"]
    assert (q["mass"], q["outflow"]) == pytest.approx((1, 0), abs=1e-4)
    assert SPHERE.inv(first - 2, 5, q["centre"]["lon"], q["centre"]["lat"])[2] == pytest.approx(360e3, rel=1e-3)
    product.run(f"plume --winds w.nc --release={first - 0.5},-39.9,1 --end-time 0")


def test_a_release_in_a_channel_that_is_narrower_than_its_elements_draws_a_warning(product):
    place = pyproj.Proj("+proj=omerc +lonc=5 +lat_0=60 +alpha=35 +gamma=0 +R=6371000")
    lon, lat = place(*np.meshgrid(500 * np.arange(-200, 200), 500 * np.arange(-4, 5)), inverse=True)
    uniform_flow(lon, lat, "sea_water_velocity", 0.03, 0.03).to_netcdf("w.nc")
    flags = "plume --winds w.nc --release=5.0295,59.9897,1 --end-time 60 --diffusivity 0.1"
    coarse, fine = (product.run(f"{flags} {more}") for more in ("", "--elements 208"))
    assert coarse["tracers"][0]["outflow"] > 0.5
    assert any("so near the outline" in own for own in coarse["warnings"])
    assert fine["tracers"][0]["outflow"] < 1e-3
    assert not any("so near the outline" in own for own in fine["warnings"])


def test_an_initial_field_must_cover_the_run(product):
    grid = Grid("rotated")
    grid.winds().assign(grid.dataset(q=(grid.lat, {}))).to_netcdf("w.nc")
    report = product.run("--winds w.nc --initial w.nc:q --end-time 0 --elements 6")
    assert [report["tracers"][0][key] for key in ("min", "max")] == pytest.approx(report["region"][2:], abs=0.05)
    grid.dataset(q=(grid.lat, {})).isel(x=slice(30)).to_netcdf("half.nc")
    product.refuses("--winds w.nc --initial half.nc:q", "covers only")


def test_a_grid_that_nothing_places_is_refused(product):
    data = Grid("lambert").winds()
    data.crs.attrs["grid_mapping_name"] = "albers_conical_equal_area"
    data.to_netcdf("w.nc")
    product.refuses("--winds w.nc", "is `albers_conical_equal_area`, which cannot be read without them")
    Grid("lambert").winds().drop_vars("v").to_netcdf("u.nc")
    Grid("lambert").winds(names=("eastward_wind", "northward_wind")).drop_vars("u").to_netcdf("v.nc")
    product.refuses("--winds u.nc v.nc", "cannot be turned to east and north")


def test_winds_that_cdo_has_converted_or_regridded_draw_a_warning(product):
    grid = Grid("rotated")
    data = grid.winds(has_places=True)
    for key, name in (("u", "eastward_wind"), ("v", "northward_wind")):
        data[key].attrs |= {"standard_name": name, "param": "2.2.0"}
    data.assign_attrs(CDI="Climate Data Interface").to_netcdf("copy.nc")
    grid.winds(names=("eastward_wind",) * 2).assign_attrs(history="cdo rotuvb,U,V a b").to_netcdf("turned.nc")
    assert_sets_off(product, "--winds copy.nc", *grid.at(*SPOTS))
    for name, flags in (("copy", ""), ("turned", "--wind-variables u,v")):
        warnings = product.run(f"--winds {name}.nc {flags} --end-time 0 --elements 2")["warnings"]
        assert any("if that is wrong, say so" in own for own in warnings)
    grid.winds(has_places=True).drop_vars(["crs", "x", "y"]).to_netcdf("w.nc")
    Path("box").write_text("gridtype=lonlat\nxsize=9\nysize=9\nxfirst=5\nxinc=1\nyfirst=48\nyinc=1")
    shell("cdo remapbil,box w.nc regular.nc")
    assert any("has been regridded" in own for own in product.run("--winds regular.nc --end-time 0")["warnings"])


def test_the_remedy_for_a_wrong_guess_settles_which_way_winds_point(product):
    grid = Grid("lambert")
    data = grid.winds(names=("eastward_wind", "northward_wind"))
    data.assign({key: data[key].assign_attrs(standard_name="") for key in "uv"}).to_netcdf("w.nc")
    shell(re.search("as in `([^`]+)`", product.run("--winds w.nc --end-time 0 --elements 2")["notes"])[1])
    assert_sets_off(product, "--winds told.nc", *grid.at(*SPOTS))
    said = {
        key: data[key].assign_attrs(standard_name="", long_name="eastward or northward, on the mass grid")
        for key in "uv"
    }
    data.assign(said).to_netcdf("said.nc")
    assert_sets_off(product, "--winds said.nc", *grid.at(*SPOTS))


def test_axes_without_coordinates_are_told_by_their_names_or_draw_a_warning(product):
    grid = Grid("lambert")
    data = grid.winds(has_places=True).drop_vars(["x", "y"]).transpose("x", "y")
    data.rename(x="nx", y="ny").to_netcdf("named.nc")
    assert_sets_off(product, "--winds named.nc", *grid.at(*SPOTS))
    data.rename(x="first", y="second").to_netcdf("unnamed.nc")
    for name in ("named", "unnamed"):
        warnings = product.run(f"--winds {name}.nc --end-time 0 --elements 2")["warnings"]
        assert any("mirrored or transposed" in own for own in warnings) == (name == "unnamed")


def test_true_longitudes_and_latitudes_count_whatever_is_left_of_an_old_grid(product):
    lon, lat = np.arange(0.0, 20), np.arange(40.0, 60)
    axes = {
        "lon": ("west_east", lon, {"units": "degrees_east"}),
        "lat": ("south_north", lat, {"units": "degrees_north"}),
    }
    left = {"units": "m/s", "stagger": "", "grid_mapping": "crs"}
    winds = {
        key: (("south_north", "west_east"), own, left)
        for key, own in zip("uv", wind(*np.meshgrid(lon, lat)), strict=True)
    }
    data = xr.Dataset(winds | {"crs": Grid("lambert").dataset().crs}, axes)
    data.to_netcdf("wrf.nc")
    plain = data.swap_dims(west_east="lon", south_north="lat")
    plain.assign_coords({key: plain[key].assign_attrs(units="degrees") for key in ("lon", "lat")}).to_netcdf("plain.nc")
    for name in ("wrf", "plain"):
        assert_sets_off(product, f"--winds {name}.nc", (7, 49))


def test_missing_values_of_an_emission_count_as_0_with_a_warning(product):
    grid, emitted = Grid("mercator"), []
    Path("q.toml").write_text("end-time = 10\nelements = 4\n[wind]\nstream = 0\n[[tracer]]\nemission = 'e.nc'")
    for gap in (0, np.nan):
        grid.dataset(e=(np.where(grid.lat > 25, gap, 1), {"units": "kg m-2 s-1"})).to_netcdf("e.nc")
        report = product.run("--config q.toml")
        emitted.append(report["tracers"][0]["emitted"])
        assert any("taken as 0" in own for own in report["warnings"]) == (gap != 0)
    assert emitted[0] == emitted[1]
