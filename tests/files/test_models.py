"""The own output of WRF, ROMS and NEMO, laid out as those models write it."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
import xarray as xr
from calm_air import weather
from grib_files import SPHERE, assert_sets_off, setting_off, wind
from test_projected import Grid
from test_remedies import follow, shell

PRESSURES = np.array([990, 950, 880, 780, 650, 500, 350, 200.0])
KELVINS = 250
HOURS = (3, 6, 9)
# When a nest that moves by four cells in each record leaves its seventh column.
LAPSE = "all the way from 2020-01-01 06:00:00 to 2020-01-01 09:00:00"


def faces(grid, own, shift, x, y):
    """u and v on the faces that lie half a step from some middles."""
    return [
        grid.along_axes(*grid.place(*np.meshgrid(x + shift * (k == 0), y + shift * (k == 1))), own)[k] for k in (0, 1)
    ]


def wrf(own=wind, moves=0, projection="lambert"):
    """Its wind is the given one at 500 hPa, and grows with height. Its air is isothermal."""
    grid, records = Grid(projection), []
    for record, hour in enumerate(HOURS):
        x, y, cell = grid.x + moves * record * grid.step, grid.y, ("south_north", "west_east")
        edges = [np.append(line, line[-1] + grid.step) for line in (x, y)]
        u, v = faces(grid, own, -grid.step / 2, *edges)
        lon, lat = grid.place(*np.meshgrid(x, y))
        p, flat = 100 * PRESSURES[:, None, None] + 0 * lon, np.ones_like(lon)
        growth = (1500 - PRESSURES[:, None, None]) / 1000
        fields = {
            "XLONG": (cell, lon, "degree_east"),
            "XLAT": (cell, lat, "degree_north"),
            "U": (("bottom_top", "south_north", "west_east_stag"), growth * u[:-1], "m s-1"),
            "V": (("bottom_top", "south_north_stag", "west_east"), growth * v[:, :-1], "m s-1"),
            "U10": (cell, flat, "m s-1"),
            "V10": (cell, flat, "m s-1"),
            "P": (("bottom_top", *cell), 0.2 * p, "Pa"),
            "PB": (("bottom_top", *cell), 0.8 * p, "Pa"),
            "T": (("bottom_top", *cell), KELVINS * (1e5 / p) ** (2 / 7) - 300, "K"),
            "PSFC": (cell, 1e5 * flat, "Pa"),
            "HGT": (cell, 0 * flat, "m"),
            "PBLH": (cell, 800 * flat, "m"),
            "UST": (cell, 0.3 * flat, "m s-1"),
            "HFX": (cell, 100 * flat, "W m-2"),
            # 1 mm/h and then 4, of which the bucket of 5 mm has taken some.
            "RAINC": (cell, hour / 2 * flat, "mm"),
            "RAINNC": (cell, [1.5, 3, 3.5][record] * flat, "mm"),
            "I_RAINNC": (cell, [0, 0, 2][record] * flat, ""),
            "I_RAINC": (cell, 0 * flat, ""),
        }
        variables = {
            name: (axes, np.float32(own), {"units": units, "stagger": ""})
            for name, (axes, own, units) in fields.items()
        }
        records.append(xr.Dataset(variables).assign(Times=np.bytes_(f"2020-01-01_{hour:02}:00:00")))
    attributes = {
        "SIMULATION_START_DATE": "2020-01-01_00:00:00",
        "BUCKET_MM": 5.0,
        "MAP_PROJ": 1,
        "TRUELAT1": 25.0,
        "TRUELAT2": 25.0,
        "STAND_LON": -95.0,
        "CEN_LON": -100.0,
        "CEN_LAT": 42.0,
        "DX": 6e4,
        "DY": 6e4,
        "WEST-EAST_GRID_DIMENSION": 62,
        "SOUTH-NORTH_GRID_DIMENSION": 48,
    }
    return grid, xr.concat(records, "Time").assign_attrs(attributes)


def save(data, name):
    data.to_netcdf(
        name, format="NETCDF3_64BIT", unlimited_dims=["Time"], encoding={"Times": {"char_dim_name": "DateStrLen"}}
    )


@pytest.mark.parametrize("kind", ["as it is", "without places", "moving", "a file for each time"])
def test_wrfs_winds_are_destaggered_and_turned(product, kind):
    grid, data = wrf(moves=3 * (kind == "moving"))
    names = [f"wrfout_d01_{k}" for k in range(3 if kind == "a file for each time" else 1)]
    for k, name in enumerate(names):
        own = data.drop_vars(["XLAT", "XLONG"]) if kind == "without places" else data
        save(own.isel(Time=[k]) if len(names) > 1 else own, name)
    flags = f"--winds {' '.join(names)} --start 2020-01-01T07:00"
    assert_sets_off(product, f"{flags} --level 6", *grid.at((9, 3), (57, 44)))
    ((lon, lat),) = grid.at((55, 7))
    Path("q.toml").write_text(f"[[tracer]]\nrelease = [{{ lon = {lon}, lat = {lat}, mass = 1, height = 4000 }}]")
    (q,) = product.run(f"plume {flags} --config q.toml --end-time 60")["tracers"]
    pressure = 1000 * np.exp(-4000 * 9.80665 / (287.05 * KELVINS))
    assert q["centre"]["pressure"] == pytest.approx(pressure, abs=1)
    speed = SPHERE.inv(lon, lat, q["centre"]["lon"], q["centre"]["lat"])[2] / 60
    assert speed == pytest.approx(np.hypot(*wind(lon, lat)) * (1500 - pressure) / 1000, rel=0.01)


def test_wrfs_rain_and_boundary_layer(product):
    _, data = wrf(lambda lon, lat: (0 * lon, 0 * lat))
    for k in range(3):
        save(data.isel(Time=[k]), f"w{k}")
    Path("q.toml").write_text("[[tracer]]\nscavenging = [2e-5, 0.5]\nrelease = [{ lon = -100, lat = 42, mass = 1 }]")
    report = product.run("plume --winds w0 w1 w2 --config q.toml --order 4 --layers 8")
    assert report["tracers"][0]["mass"] == pytest.approx(np.exp(-2e-5 * 3600 * (3 + 6)), rel=1e-3)
    assert all(f"is `{name}`" in report["notes"] for name in ("PBLH", "UST", "HFX", "PSFC"))
    assert report["warnings"] == []


def current(lon, lat):
    return np.divide(wind(lon, lat), 20)


class Strait(Grid):
    """61 by 47 points 2 km apart, turned by 35°."""

    def __init__(self):
        self.crs = pyproj.CRS("+proj=omerc +lonc=5 +lat_0=60 +alpha=35 +gamma=0 +R=6371000")
        projection = pyproj.Proj(self.crs)
        self.forward, self.place = projection, lambda x, y: projection(x, y, inverse=True)
        self.step, self.x, self.y = 2e3, 2e3 * np.arange(-30, 31), 2e3 * np.arange(-23, 24)
        self.lon, self.lat = self.place(*np.meshgrid(self.x, self.y))


def roms(own=current):
    """Its last ten columns are land. The given current is that at the surface."""
    grid, middles = Strait(), ("eta_rho", "xi_rho")
    u, v = faces(grid, own, grid.step / 2, grid.x, grid.y)
    wet, depths = np.arange(61) < 51, np.array([0.2, 0.6, 1])[:, None, None]
    u, v = np.where(wet[1:], u[:, :-1], np.nan), np.where(wet, v[:-1], np.nan)
    fields = {
        "u": (("s_rho", "eta_u", "xi_u"), depths * u, {"long_name": "u-momentum component", "units": "meter second-1"}),
        "v": (("s_rho", "eta_v", "xi_v"), depths * v, {"long_name": "v-momentum component", "units": "meter second-1"}),
        "ubar": (("eta_u", "xi_u"), 0.6 * u, {"units": "meter second-1"}),
        "vbar": (("eta_v", "xi_v"), 0.6 * v, {"units": "meter second-1"}),
        "Uwind": (middles, 9 + 0 * grid.lon, {"units": "meter second-1"}),
        "Vwind": (middles, 9 + 0 * grid.lon, {"units": "meter second-1"}),
    }
    data = (
        xr.Dataset(fields)
        .expand_dims(ocean_time=[0.0, 864e3])
        .assign(
            lon_rho=(middles, grid.lon, {"units": "degree_east"}),
            lat_rho=(middles, grid.lat, {"units": "degree_north"}),
            mask_rho=(middles, wet + 0 * grid.lon),
            s_rho=("s_rho", [-5 / 6, -1 / 2, -1 / 6], {"standard_name": "ocean_s_coordinate_g2", "positive": "up"}),
        )
    )
    data.ocean_time.attrs["units"] = "seconds since 2020-01-01"
    return grid, data


def test_the_currents_of_roms(product):
    grid, data = roms()
    data.to_netcdf("his.nc", encoding={name: {"_FillValue": 1e37} for name in "uv"})
    for flags, share in (("", 1), ("--level=-0.5", 0.6), ("--wind-variables ubar,vbar", 0.6)):
        places = grid.at((5, 5), (44, 41))
        assert_sets_off(
            product,
            f"--winds his.nc {flags}",
            *places,
            expected=lambda *own, k=share: k * current(*own),
            within=3e-3,
            seconds=600,
        )
    np.testing.assert_allclose(setting_off(product, "--winds his.nc", *grid.at((56, 20)), seconds=600), 0, atol=1e-3)
    data.drop_vars(["lon_rho", "lat_rho", "mask_rho"]).to_netcdf("bare.nc")
    data[["lon_rho", "lat_rho", "mask_rho"]].to_netcdf("grid.nc")
    follow(product, "--winds bare.nc")
    assert_sets_off(product, "--winds bare.nc", *places, expected=current, within=3e-3, seconds=600)


def test_a_current_toward_the_coast_does_not_carry_a_release_over_the_land(product):
    grid, data = roms()
    data.assign(u=0 * data.u + 0.5, v=0 * data.v + 1e-9).to_netcdf("his.nc")
    ((lon, lat),) = grid.at((42, 23))
    (q,) = product.run(f"plume --winds his.nc --release {lon},{lat},1 --end-time 1d --diffusivity 1")["tracers"]
    column = (grid.forward(q["centre"]["lon"], q["centre"]["lat"])[0] - grid.x[0]) / grid.step
    # Without the coast, which is at 50.5, it would reach 63.6.
    assert 49.5 < column < 52
    assert q["mass"] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("is_old", [False, True])
def test_the_currents_of_nemo(product, is_old):
    """Each is in a file of its own, on its own points. Where there is only land, those have no places."""
    grid = Strait()
    for k, values in enumerate(faces(grid, current, grid.step / 2, grid.x, grid.y)):
        lon, lat = grid.place(*np.meshgrid(grid.x + (k == 0) * grid.step / 2, grid.y + (k == 1) * grid.step / 2))
        values[15:35, 20:40], lon[20:30, 25:35], lat[20:30, 25:35] = 0 if is_old else np.nan, -1, -1
        depth = "depth" + "uv"[k]
        name = ["vozocrtx", "vomecrty"][k] if is_old else ["uo", "vo"][k]
        said = (
            {"long_name": ["Zonal Current", "Meridional Current"][k]}
            if is_old
            else {"standard_name": f"sea_water_{'xy'[k]}_velocity"}
        )
        axes = {
            "nav_lon": (("y", "x"), lon, {"units": "degrees_east"}),
            "nav_lat": (("y", "x"), lat, {"units": "degrees_north"}),
            depth: (depth, [0.5, 10], {"units": "m", "positive": "down"}),
            "time_counter": ("time_counter", [0, 86400.0], {"units": "seconds since 2020-01-01"}),
        }
        own = np.broadcast_to([values, 0.5 * values], (2, 2, *values.shape))
        xr.Dataset({name: (("time_counter", depth, "y", "x"), own, said | {"units": "m/s"})}, axes).to_netcdf(
            f"grid_{'UV'[k]}.nc"
        )
    flags = "--winds grid_U.nc grid_V.nc"
    assert_sets_off(product, flags, *grid.at((5, 5), (54, 41)), expected=current, within=3e-3, seconds=600)
    np.testing.assert_allclose(setting_off(product, flags, *grid.at((30, 25)), seconds=600), 0, atol=1e-3)


def test_a_sea_that_starts_at_rest_is_no_land(product):
    grid, data = roms()
    data = data.fillna(0).drop_vars(["mask_rho", "s_rho"])
    data.assign({key: data[key] * (data.ocean_time > 0) for key in "uv"}).to_netcdf("his.nc")
    flags, places = "--winds his.nc --start 2020-01-06 --level=-0.167", grid.at((9, 9))
    assert_sets_off(product, flags, *places, expected=lambda *own: current(*own) / 2, within=3e-3, seconds=600)


def test_a_nest_that_moves_has_the_same_rain_in_one_file_and_in_many(product):
    _, data = wrf(lambda lon, lat: (0 * lon, 0 * lat), moves=4)
    # What fell long ago stays where it is.
    data["RAINC"] += 40 * np.sin(2 * data.XLONG) ** 2
    data["XLAT"] += xr.DataArray([0, 1e-3, 2e-3], dims="Time") * (data.XLAT - 42)
    save(data, "all")
    for k in range(3):
        save(data.isel(Time=[k]), f"w{k}")
    flags = "--release=-99,42,1 --species Cs-137 --order 4 --layers 8 --start 2020-01-01T07:00 --end-time 600"
    one, many = (product.run(f"plume --winds {files} {flags}")["tracers"][0]["wet"] for files in ("all", "w0 w1 w2"))
    assert many == pytest.approx(one, rel=1e-6)


def test_a_total_of_rain_in_any_file_comes_before_its_parts(product):
    weather().to_netcdf("w.nc")
    rate = weather(rain=(1, {"units": "mm/h"})).rain
    xr.Dataset({"lsp": 0.25 * rate, "cp": 0.75 * rate}).to_netcdf("parts.nc")
    (4 * rate).to_netcdf("total.nc")
    Path("q.toml").write_text("[[tracer]]\nscavenging = [1e-4, 1]\nrelease = [{ lon = 4, lat = 0, mass = 1 }]")
    for files, millimetres in (("parts.nc", 1), ("parts.nc total.nc", 4)):
        (q,) = product.run(f"--winds w.nc {files} --config q.toml --layers 4 --elements 2 --end-time 1h")["tracers"]
        assert q["mass"] == pytest.approx(np.exp(-0.36 * millimetres), rel=1e-3)


def washed_out(product, flags):
    """The rain in mm/h, by what it takes of a release in ten minutes, and the run's warnings."""
    Path("q.toml").write_text("[[tracer]]\nscavenging = [1e-5, 1]\nrelease = [{ lon = -100, lat = 42, mass = 1 }]")
    report = product.run(f"plume {flags} --config q.toml --order 4 --layers 8 --end-time 600")
    return -np.log(report["tracers"][0]["mass"]) / 6e-3, report["warnings"]


def with_minutes(data):
    """As cdo needs it."""
    data = data.assign_coords(XTIME=("Time", 60.0 * np.array(HOURS), {"units": "minutes since 2020-01-01 00:00:00"}))
    return data.set_coords(["XLONG", "XLAT"])


@pytest.mark.parametrize("change", ["transposed", "a record to each file", "one record", "cdo"])
def test_wrfs_output_may_have_been_through_xarray_or_cdo(product, change):
    grid, data = wrf()
    data, names, start, rain = with_minutes(data), "w", "--start 2020-01-01T07:00", 4
    if change == "transposed":
        save(data.transpose("Time", "west_east", "west_east_stag", ..., "bottom_top"), "w")
    elif change == "cdo":
        save(data, "whole")
        shell("cdo seltimestep,2/3 whole w")
    else:
        for k in range(3):
            data.isel(Time=k).to_netcdf(f"w{k}")
        # One record has only the mean since the start: 18 mm in 9 hours.
        names, start, rain = ("w2", "", 2) if change == "one record" else ("w0 w1 w2", start, rain)
    assert_sets_off(product, f"--winds {names} {start} --level 6", *grid.at((9, 3), (57, 44)))
    assert washed_out(product, f"--winds {names} {start}")[0] == pytest.approx(rain, rel=0.01)


def test_the_rain_of_a_second_simulation_counts_from_its_own_start(product):
    """It began at 03:00, rains 10 mm/h, and has its first record at 09:00."""
    _, data = wrf(lambda lon, lat: (0 * lon, 0 * lat))
    save(data.isel(Time=[0, 1]), "first")
    second = data.isel(Time=[2]).assign_attrs(SIMULATION_START_DATE="2020-01-01_03:00:00")
    save(second.assign(RAINC=0 * second.RAINC + 60, RAINNC=0 * second.RAINC, I_RAINNC=0 * second.RAINC), "second")
    for hour, rain in (("05", 1), ("07", 10)):
        found, _ = washed_out(product, f"--winds first second --start 2020-01-01T{hour}:00")
        assert found == pytest.approx(rain, rel=0.01)


def test_wrfs_rain_without_its_convective_part_draws_a_warning(product):
    _, data = wrf()
    for scheme in (0, 1):
        save(data.drop_vars(["RAINC", "I_RAINC"]).assign_attrs(CU_PHYSICS=np.int32(scheme)), "w")
        assert any("lacks the convective rain" in own for own in washed_out(product, "--winds w")[1]) == scheme


def test_the_flag_says_that_wrfs_winds_have_been_turned_already(product):
    grid, data = wrf()
    told = {"units": "m/s", "GRIB_uvRelativeToGrid": np.int32(0)}
    save(data.assign(U=(0 * data.U + 10).assign_attrs(told), V=(0 * data.V).assign_attrs(told)), "w")
    np.testing.assert_allclose(setting_off(product, "--winds w --level 6", *grid.at((4, 4))), [[10, 0]], atol=0.02)


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("polar", (2, 60, -105, -60, 83)),
        ("mercator", (3, 20, 150, 179, 25)),
        ("tropical lambert", (1, -8, -55, -60, -10)),
    ],
)
def test_wrfs_attributes_place_its_other_projections(product, name, attributes):
    grid, data = wrf(projection=name)
    keys = dict(zip(("MAP_PROJ", "TRUELAT1", "STAND_LON", "CEN_LON", "CEN_LAT"), attributes, strict=True))
    save(data.drop_vars(["XLAT", "XLONG"]).assign_attrs(keys, TRUELAT2=keys["TRUELAT1"]), "w")
    assert_sets_off(product, "--winds w --level 6", *grid.at((9, 3), (57, 44)))


def test_a_release_must_stay_within_a_nest_that_moves(product):
    """The nest covers the place from 03:00 to 06:00, and has left it by its record of 09:00."""
    grid, data = wrf(moves=4)
    save(data, "w")
    (lon, lat), inside = grid.at((6, 20), (30, 20))
    flags = "plume --winds w --level 6 --config q.toml --end-time"
    Path("q.toml").write_text(f"[[tracer]]\nrelease = [{{ lon = {lon}, lat = {lat}, mass = 1, duration = '4h' }}]")
    product.refuses(f"{flags} 4h", f"does not cover the release of `q` {LAPSE}")
    assert product.run(f"{flags} 600")["tracers"][0]["outflow"] == 0
    product.run(f"{flags} 3h --checkpoint state.ckpt")
    assert product.run("--restart state.ckpt")["tracers"][0]["emitted"] == pytest.approx(0.75)

    Path("q.toml").write_text(f"[[tracer]]\nrelease = [{{ lon = {inside[0]}, lat = {inside[1]}, mass = 1 }}]")
    Path("sites.csv").write_text(f"name,lon,lat\nwest,{lon},{lat}")
    warnings = product.run(f"{flags} 4h --stations sites.csv")["warnings"]
    assert any(f"does not cover the station `west` {LAPSE}" in own for own in warnings)


def test_a_puff_is_whole_as_soon_as_a_nest_that_moves_has_come_to_it(product):
    grid, data = wrf(moves=4)
    save(data, "w")
    (lon, lat), (west, south) = grid.at((62, 20), (55, 20))
    puff = f"{{ lon = {lon}, lat = {lat}, mass = 1, start = '3h' }}"
    faint = f"{{ lon = {west}, lat = {south}, mass = 1e-4, duration = '4h' }}"
    reports = []
    for releases in (puff, f"{puff}, {faint}"):
        Path("q.toml").write_text(f"[[tracer]]\nrelease = [{releases}]")
        reports.append(product.run("plume --winds w --level 6 --config q.toml --end-time 3h"))
    alone, in_company = (report["tracers"][0] for report in reports)
    assert alone["radius"] == pytest.approx(np.sqrt(2) * reports[0]["release_width"], rel=0.01)
    assert in_company["max"] == pytest.approx(alone["max"], rel=1e-3)
    # Rounding puts the 125th of these frames just before the record.
    (later,) = product.run("plume --winds w --level 6 --config q.toml --end-time 190min --output-every 1.44min")[
        "tracers"
    ]
    assert later["mass"] == pytest.approx(1, abs=1e-3)


def test_a_cloud_that_a_nest_leaves_behind_has_gone_out(product):
    grid, data = wrf(lambda lon, lat: (0 * lon, 0 * lat), moves=4)
    save(data, "w")
    ((lon, lat),) = grid.at((5, 20))
    Path("sites.csv").write_text(f"name,lon,lat\nsite,{lon},{lat}")
    flags = f"plume --winds w --release={lon},{lat},1 --order 4 --layers 8 --stations sites.csv --end-time"
    before, after = (product.run(f"{flags} {end}") for end in ("3h --checkpoint state.ckpt", "5h"))
    assert before["tracers"][0]["mass"] == pytest.approx(1)
    for report in (after, product.run("--restart state.ckpt --end-time 5h")):
        assert (report["tracers"][0]["mass"], report["tracers"][0]["outflow"]) == (0, pytest.approx(1))
        assert report["stations"][0]["value"] == 0 < before["stations"][0]["value"]


def test_a_restart_warns_if_its_nest_moves_out_of_the_first_runs_region(product):
    grid, data = wrf(moves=4)
    for k in range(3):
        save(data.isel(Time=[k]), f"w{k}")
    ((lon, lat),) = grid.at((30, 20))
    flags = f"plume --level 6 --order 4 --release={lon},{lat},1 --end-time 600 --checkpoint state.ckpt --winds"
    for first, warns in (("w0 w1", True), ("w0 w1 w2", False), ("w0 w1 --region=-130,-60,20,60", False)):
        product.run(f"{flags} {first}")
        warnings = product.run("--restart state.ckpt --winds w0 w1 w2 --end-time 1200")["warnings"]
        assert any("A restart keeps the region" in own for own in warnings) == warns
    assert not any("restart" in own for own in product.run(f"{flags} w0 w1 w2 --region=-105,-95,38,46")["warnings"])
    product.run(f"{flags} w0 w1 --no-follow --elements 4")
    product.refuses("--restart state.ckpt --winds w0 w1 w2 --end-time 1200", "start anew with all the files")
