"""xarray objects of any origin give the numbers that their files do."""

import datetime
from pathlib import Path

import dask.array
import eccodes
import grib_files
import numpy as np
import pytest
import wind_files
import xarray as xr
from test_models import LAPSE, save, wrf

import adertrans_gpu

pytestmark = pytest.mark.usefixtures("product")


def run(winds, **keywords):
    return adertrans_gpu.run(winds=winds, order=3, elements=3, backend="cpu", **keywords)


def ncep(file):
    """Bounds in packed numbers, which xarray ignores, around a value that lies outside them."""
    file["u"].valid_range = np.array([-30000, 30000], "i2")
    file["u"][0, 9, 9] = 31000
    file["v"].missing_value = np.int16(32766)
    file["v"][1, 20, 20] = 32766


TRAITS = {
    "plain": {},
    "turned": {"order": ("lon", "time", "lat"), "lats": np.linspace(90, -90, 37), "lons": np.arange(-180, 180, 5.0)},
    "packed": {"packing": (np.float32(0.01), np.float32(20.7)), "edit": ncep},
    "knots": {"factor": 1 / 0.514444, "attributes": {"wind": {"units": "knots"}}},
    "pascals": {
        "extra": {"p": [85000, 50000]},
        "attributes": {"p": {"units": "Pa"}},
        "order": ("time", "p", "lat", "lon"),
    },
    "360 days": {"attributes": {"time": {"units": "days since 2000-02-29", "calendar": "360_day"}}},
    "year one": {"times": 17522904.0 + np.arange(3) * 24, "attributes": {"time": {"units": "hours since 0001-01-01"}}},
    "f32 times": {
        "times": np.float32(40000 + np.arange(3) / 24),
        "attributes": {"time": {"units": "days since 1900-1-1"}},
    },
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trait", TRAITS)
@pytest.mark.parametrize("how", [{}, {"decode_cf": False}, {"chunks": {"time": 1}}], ids=["decoded", "raw", "dask"])
def test_a_dataset_gives_the_bits_of_its_file(trait, how):
    wind_files.write("wind.nc", **TRAITS[trait])
    level = 500 if trait == "pascals" else None
    handed, read = run(xr.open_dataset("wind.nc", **how), level=level), run("wind.nc", level=level)
    xr.testing.assert_equal(handed, read)
    assert (handed.end, len(handed.warnings), handed.time.encoding) == (
        read.end,
        len(read.warnings),
        read.time.encoding,
    )


def test_every_shape_of_winds_is_taken(tmp_path):
    wind_files.write("wind.nc")
    winds, expected = xr.load_dataset("wind.nc"), run("wind.nc")
    winds.to_zarr("wind.zarr", consolidated=False)
    for shape in [
        xr.open_zarr("wind.zarr", consolidated=False),
        (winds.u.rename(None), winds.v.rename(None)),
        {"u": winds.u.rename("a"), "v": winds.v},
        [winds.isel(time=[2]), winds.isel(time=[0, 1])],
        [winds.v, winds[["u"]]],
        xr.DataTree.from_dict({"analysis": winds}),
        tmp_path / "wind.nc",
        "w*.nc",
    ]:
        xr.testing.assert_equal(run(shape), expected)


@pytest.mark.filterwarnings("ignore::adertrans_gpu.AssumptionWarning")
def test_values_that_were_changed_after_unpacking_are_taken_as_they_are():
    wind_files.write("wind.nc", packing=(0.002, 10.0), attributes={"wind": {"units": "m/s"}})
    winds = xr.load_dataset("wind.nc")
    # Beyond what the packing could hold, and between its steps.
    winds.u.values *= 2.0001
    bare = winds.copy().drop_encoding()
    bare.u.attrs["valid_range"] = np.array([-32765, -8765], "i2")
    xr.testing.assert_allclose(run(winds), run(bare), atol=1e-5)
    assert run(winds).max_wind_speed == pytest.approx(float(np.hypot(winds.u, winds.v).max()))


def write_grib(path, clock):
    lon, lat = np.meshgrid(np.radians(np.arange(0, 360, 5.0)), np.radians(np.linspace(90, -90, 37)))
    with open(path, "wb") as file:
        for hours in (0, 6, 12):
            for level in (850, 500):
                for name, values in zip("uv", wind_files.tilted(lon, lat, hours / 24), strict=True):
                    message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
                    keys = {"Ni": 72, "Nj": 37, "shortName": name, "level": level, "dataDate": 20000101, "dataTime": 0}
                    keys |= {"latitudeOfFirstGridPointInDegrees": 90, "latitudeOfLastGridPointInDegrees": -90}
                    keys |= {"longitudeOfFirstGridPointInDegrees": 0, "longitudeOfLastGridPointInDegrees": 355}
                    keys |= {"iDirectionIncrementInDegrees": 5, "jDirectionIncrementInDegrees": 5, "bitsPerValue": 24}
                    for key, value in (keys | clock(hours)).items():
                        eccodes.codes_set(message, key, value)
                    eccodes.codes_set_values(message, values.ravel() * (level == 500))
                    eccodes.codes_write(message, file)
                    eccodes.codes_release(message)


@pytest.mark.parametrize(
    "clock", [lambda h: {"dataTime": 100 * h}, lambda h: {"step": h}], ids=["analyses", "forecast"]
)
def test_grib_needs_no_conversion(clock):
    write_grib("wind.grib", clock)
    wind_files.write("wind.nc", days=(0, 0.25, 0.5))
    winds = xr.open_dataset("wind.grib", engine="cfgrib", decode_timedelta=True)
    result = run(winds, level=500)
    xr.testing.assert_allclose(result, run("wind.nc"), atol=1e-5)
    winds.to_netcdf("converted.nc")
    xr.testing.assert_equal(run("converted.nc", level=500), result)


def lazy(winds, compute):
    records = [dask.delayed(compute)(record) for record in range(winds.sizes["time"])]
    u = dask.array.stack([dask.array.from_delayed(record, winds.u.shape[1:], "f4") for record in records])
    return winds.assign(u=winds.u.copy(data=u))


def test_each_record_is_pulled_once_and_only_when_it_is_needed():
    wind_files.write("wind.nc", days=np.arange(8) / 4)
    winds, pulled = xr.load_dataset("wind.nc"), []
    source = lazy(winds, lambda record: pulled.append(record) or winds.u.values[record])
    simulation = adertrans_gpu.Simulation(winds=source, start=np.datetime64("2000-01-01T06"), order=2, elements=2)
    assert pulled == []
    simulation.advance(datetime.timedelta(hours=3))
    assert pulled == [1, 2]
    simulation.advance_to(winds.time[4])
    assert (pulled, simulation.time) == ([1, 2, 3, 4], 18 * 3600)


def test_a_failed_read_keeps_its_cause_and_the_run_can_go_on():
    wind_files.write("wind.nc")
    winds, failures = xr.load_dataset("wind.nc"), [OSError("the server is busy")]

    def compute(record):
        if record == 2 and failures:
            raise failures.pop()
        return winds.u.values[record]

    simulation = adertrans_gpu.Simulation(winds=lazy(winds, compute), order=3, elements=3, backend="cpu")
    with pytest.raises(ValueError, match="cannot read `u` in the wind Dataset.*busy") as refusal:
        simulation.advance("2d")
    assert isinstance(refusal.value.__cause__, OSError)
    simulation.advance_to("2d")
    xr.testing.assert_equal(simulation.to_xarray(), run(winds))


def test_initial_fields_give_the_bits_of_their_file():
    wind_files.write("wind.nc")
    fields = xr.load_dataset("wind.nc").rename(u="smoke", v="dust").isel(time=0)
    fields.smoke.attrs["units"] = "ppb"
    fields.to_netcdf("q.nc")
    expected = run("wind.nc", initial=["q.nc:smoke", "q.nc:dust"])
    for initial in [fields, [fields.smoke, fields.dust], {"smoke": fields.smoke.rename(None), "dust": "q.nc:dust"}]:
        result = run("wind.nc", initial=initial)
        xr.testing.assert_equal(result, expected)
        assert result.smoke.units == "ppb"


def test_remedies_are_in_xarray_and_work():
    wind_files.write("wind.nc")
    winds = xr.load_dataset("wind.nc")
    for broken in [winds.expand_dims(number=3), xr.concat([winds, winds.isel(time=[2])], "time")]:
        with pytest.raises(ValueError, match="as in `") as refusal:
            run(broken)
        mended = eval("broken" + str(refusal.value).rsplit("`", 2)[1])
        xr.testing.assert_equal(run(mended), run(winds))


def test_grib_by_its_path_and_wrf_as_a_dataset():
    Path("gfs.f000").write_bytes(grib_files.pair())
    save(wrf()[1], "wrfout")
    settings = {"release": (-100, 42, 1), "end_time": 600, "backend": "cpu"}
    u, v = grib_files.wind(-100, 42)
    for winds, level in (("gfs.f000", 500), ("wrfout", 6), (xr.open_dataset("wrfout"), 6)):
        simulation = adertrans_gpu.Simulation(plume=True, winds=winds, level=level, **settings)
        simulation.advance(600)
        centre = simulation.report()["tracers"][0]["centre"]
        assert grib_files.SPHERE.inv(-100, 42, centre["lon"], centre["lat"])[2] == pytest.approx(
            600 * np.hypot(u, v), rel=0.01
        )


def test_a_nest_that_moves_is_heeded_past_the_end_too():
    grid, data = wrf(moves=4)
    save(data, "wrfout")
    (lon, lat), inside = grid.at((6, 20), (30, 20))
    settings = {"plume": True, "winds": "wrfout", "level": 6, "end_time": 600, "order": 4, "backend": "cpu"}
    Path("q.toml").write_text(f"[[tracer]]\nrelease = [{{ lon = {lon}, lat = {lat}, mass = 1, duration = '4h' }}]")
    simulation = adertrans_gpu.Simulation(config="q.toml", **settings)
    with pytest.raises(ValueError, match=f"does not cover a release of `q` {LAPSE}"):
        simulation.advance_to("4h")
    simulation.advance_to(900)
    assert simulation.report()["tracers"][0]["emitted"] == pytest.approx(1 / 16)

    Path("sites.csv").write_text(f"name,lon,lat\nwest,{lon},{lat}")
    simulation = adertrans_gpu.Simulation(release=(*inside, 1), stations="sites.csv", **settings)
    with pytest.warns(adertrans_gpu.AssumptionWarning, match=f"does not cover the station `west` {LAPSE}"):
        simulation.advance_to("4h")


def test_ten_plumes_pull_each_record_once():
    wind_files.write("wind.nc", days=np.arange(4) / 24)
    winds, pulled = xr.load_dataset("wind.nc"), []
    source = lazy(winds, lambda record: pulled.append(record) or winds.u.values[record])
    releases = [(36 * k, 12 * k - 54, 1) for k in range(10)]
    adertrans_gpu.Simulation(winds=source, release=releases, follow=True, backend="cpu").advance("3h")
    assert pulled == [0, 1, 2, 3]
