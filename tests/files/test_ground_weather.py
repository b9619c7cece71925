"""Rain, heat fluxes and stresses as each centre writes them, and what a run takes where they are missing."""

import numpy as np
import pytest
import xarray as xr
from calm_air import GAS_CONSTANT, KELVINS, case, weather

HOURS = np.arange(0, 31, 3)
# In mm/h, over the three hours before each date.
SHOWERS = np.array([0, 2, 0.5, 0, 4, 1, 1, 0, 3, 0.25, 1])


def running(cycle, offset=0):
    """The mm that have fallen since the last multiple of so many hours."""
    starts = offset + cycle * (np.ceil((HOURS - offset) / cycle) - 1)
    return np.array(
        [3 * SHOWERS[(start < HOURS) & (hour >= HOURS)].sum() for start, hour in zip(starts, HOURS, strict=True)]
    )


def left_by(product, data):
    data.to_netcdf("w.nc")
    report = product.run(f"{case('scavenging = [1e-5, 0.79]')} --layers 4")
    return report["tracers"][0]["mass"], report["notes"]


@pytest.mark.parametrize(
    ("name", "values", "units", "taken_as"),
    [
        ("tp", running(1e9) / 1000, "m", "runs on from the first"),
        ("tp", running(24) / 1000, "m", "anew every 24 hours"),
        ("tp", running(12, 6) / 1000, "m", "anew every 12 hours, from 06:00"),
        ("APCP_surface", running(6), "kg/m^2", "anew every 6 hours"),
        ("APCP_surface", 3 * SHOWERS, "kg/m^2", "the 3 hours before"),
    ],
)
def test_sums_without_bounds_are_told_apart_by_their_values(product, name, values, units, taken_as):
    left, notes = left_by(product, weather(HOURS, **{name: (values, {"units": units})}))
    assert -np.log(left) == pytest.approx(1e-5 * 3 * 3600 * (SHOWERS**0.79).sum(), rel=1e-6)
    assert taken_as in notes


@pytest.mark.parametrize(
    ("name", "value", "units"),
    [
        ("tp", 2e-3, "m"),
        ("tp", 2e-3, "m of water equivalent"),
        ("avg_tprate", 2 / 3600, "kg m**-2 s**-1"),
        ("PRECTOT", 2 / 3600, "kg m-2 s-1"),
        ("PRECT", 2e-3 / 3600, "m/s"),
        ("precip", 48, "mm/day"),
    ],
)
def test_steady_rain_is_the_same_in_any_units(product, name, value, units):
    """ERA5's sums cover one hour, even in a download of every third."""
    left, _ = left_by(product, weather(HOURS, **{name: (value, {"units": units})}))
    assert -np.log(left) == pytest.approx(1e-5 * 30 * 3600 * 2**0.79, rel=1e-6)


def test_a_running_sum_is_known_after_a_dry_spell_and_by_a_single_shower(product):
    late = (np.arange(40) - 32).clip(0, 4) / 1000
    left, _ = left_by(product, weather(range(40), tp=(late, {"units": "m"})))
    assert -np.log(left) == pytest.approx(1e-5 * 4 * 3600, rel=1e-6)
    left, notes = left_by(product, weather(range(0, 25, 6), tp=([0] + [6e-3] * 4, {"units": "m"})))
    assert -np.log(left) == pytest.approx(1e-5 * 6 * 3600, rel=1e-6)
    assert "do not show whether its sums run on" in notes


def hours_of_rain(product, *sums):
    """How many hours of 1 mm/h some files of `tp` amount to in a day. Each is (its hours, its mm)."""
    weather().to_netcdf("w.nc")
    for number, (hours, mm) in enumerate(sums):
        rain = weather(hours, tp=(0, {"units": "m"}))[["tp"]]
        rain.tp[:] = np.reshape(mm, np.shape(mm) + (1,) * (3 - np.ndim(mm))) / 1000
        rain.to_netcdf(f"rain{number}.nc")
    files = " ".join(f"rain{number}.nc" for number in range(len(sums)))
    report = product.run(case("scavenging = [1e-5, 1]").replace("w.nc", f"w.nc {files}") + " --layers 4")
    return -np.log(report["tracers"][0]["mass"]) / 1e-5 / 3600, report["notes"]


def test_a_running_sum_that_grib_has_packed_in_eight_bits_still_runs_on(product):
    """Each record has a step of its own, so the sum falls here and there. So it does in the IFS's files."""
    hours = np.arange(0, 25, 6)
    mm = hours[:, None, None] + np.zeros((9, 9))
    mm[:, :2] = np.random.default_rng(1).random((2, 9)) * 6 * (hours[:, None, None] > 0)
    mm[:, 0, 0] = 5.5 * hours
    steps = 2 ** np.ceil(np.log2((1e-9 + mm.max((1, 2), keepdims=True)) / 255))
    packed = np.round(mm / steps) * steps
    assert np.diff(packed, axis=0).min() < -0.002 * packed.max()
    found, notes = hours_of_rain(product, (hours, packed))
    assert found == pytest.approx(24, rel=0.01)
    assert "runs on from the first" in notes


@pytest.mark.parametrize(("starts", "length"), [((0, 12), 12), ((0, 12), 24), ((0, 6, 12), 18)])
def test_forecasts_that_follow_each_other_each_have_a_running_sum(product, starts, length):
    steps = np.arange(length + 1)
    found, notes = hours_of_rain(product, *[(start + steps, steps) for start in starts])
    assert found == pytest.approx(24, rel=1e-6)
    assert "starts anew with each file" in notes


def test_sums_that_start_anew_every_three_hours_or_at_an_odd_time(product):
    hours = np.arange(25)
    assert hours_of_rain(product, (hours, (hours - 1) % 3 + 1))[0] == pytest.approx(24, rel=1e-6)
    found, notes = hours_of_rain(product, (hours, np.where(hours < 11, hours, hours - 11)))
    assert found == pytest.approx(23, rel=1e-6)
    assert "do not show whether its sums run on" in notes


def test_hourly_rain_that_builds_up_and_eases_is_no_running_sum(product):
    mm = [0] * 18 + [1, 2, 3, 4, 5, 4, 4]
    assert hours_of_rain(product, (range(25), mm))[0] == pytest.approx(sum(mm), rel=1e-6)


def test_rain_that_may_be_misread_is_told_of(product):
    assert "off by a factor of 3" in hours_of_rain(product, (HOURS, 3 + 0 * HOURS))[1]
    assert "not from 0 to 500" in hours_of_rain(product, (range(25), -np.ones(25)))[1]
    _, notes = left_by(product, weather(tp=(1, {"units": "buckets"})))
    assert "`tp` is not taken as the rain, because its units, `buckets`" in notes


def test_declared_bounds_come_first_and_a_rate_before_a_sum(product):
    data = weather(HOURS, tp=(3 * SHOWERS / 1000, {"units": "m"}))
    data["time_bnds"] = (("time", "ends"), np.stack([HOURS - 3.0, HOURS], 1))
    data.time.attrs["bounds"] = "time_bnds"
    assert -np.log(left_by(product, data)[0]) == pytest.approx(1e-5 * 3 * 3600 * (SHOWERS**0.79).sum(), rel=1e-6)
    data["PRATE"] = (0 * data.tp).assign_attrs(units="kg m-2 s-1")
    assert left_by(product, data)[0] == pytest.approx(1)


def test_showers_wash_out_by_their_own_strength_and_not_by_their_mean(product):
    data = weather()
    fine = {axis: np.linspace(*data[axis].values[[0, -1]], 321) for axis in ("lat", "lon")}
    rain = np.where(np.random.default_rng(1).random((321, 321)) < 0.1, 10.0, 0)
    xr.Dataset({"rain": (("lat", "lon"), rain, {"units": "mm/h"})}, fine).to_netcdf("rain.nc")
    data.to_netcdf("w.nc")
    flags = case("scavenging = [1e-5, 0.5]").replace("w.nc", "w.nc rain.nc")
    (q,) = product.run(f"{flags} --layers 2 --end-time 1h")["tracers"]
    assert q["wet"] == pytest.approx(1e-5 * 3600 * 0.1 * np.sqrt(10), rel=0.03)


def rise(product, speed=0.0, drop=(), centre="", start=0, **fields):
    """In hPa, of a puff in half an hour. Also what the run says."""
    weather(range(4), speed, **fields).drop_vars(drop).assign_attrs(GRIB_centre=centre).to_netcdf("w.nc")
    report = product.run(f"{case()} --layers 40 --turbulence profile --start 2000-01-01T0{start} --end-time 30min")
    return 1000 - report["tracers"][0]["centre"]["pressure"], report["notes"]


HEIGHT, FRICTION = {"blh": (1200, {"units": "m"})}, {"zust": (0.4, {"units": "m s**-1"})}


def test_the_heat_flux_has_each_centres_sign(product):
    neutral, notes = rise(product, **HEIGHT, **FRICTION)
    assert "heat flux is in no file, and is taken as 0" in notes
    heated, _ = rise(product, HFLUX=(150, {"units": "W m-2"}), **HEIGHT, **FRICTION)
    assert heated > 1.5 * neutral
    for name, value, attributes in [
        ("ishf", -150, {"units": "W m**-2"}),
        ("sshf", -150 * 3600, {"units": "J m**-2", "standard_name": "surface_upward_sensible_heat_flux"}),
        ("ASHFL_S", -150, {"units": "W m-2"}),
        ("SHTFL_surface", 150, {"units": "W/m^2"}),
        ("flux", -150, {"units": "W m-2", "standard_name": "surface_downward_sensible_heat_flux"}),
    ]:
        found, _ = rise(product, **{name: (value, attributes)}, **HEIGHT, **FRICTION)
        assert found == pytest.approx(heated, rel=1e-9), name
    # cfgrib gives ECMWF's names to NCEP's fields, and tells the centre in the file's own attributes.
    for centre, value in [("kwbc", 150), ("edzw", -150)]:
        found, notes = rise(product, centre=centre, avg_ishf=(value, {"units": "W m**-2"}), **HEIGHT, **FRICTION)
        assert found == pytest.approx(heated, rel=1e-9), centre
        assert ("mean since the forecast's start" in notes) == (centre == "edzw")


def test_a_heat_flux_that_runs_on_is_known_by_the_rain_or_by_its_start(product):
    """The tracer is not washed out, so the run has no other use for the rain."""
    expected, _ = rise(product, start=2, HFLUX=(150, {"units": "W m-2"}), **HEIGHT, **FRICTION)
    for hours, rain in [(np.arange(4), {}), (np.arange(1, 5), {"tp": (np.arange(4) / 1000, {"units": "m"})})]:
        found, _ = rise(
            product, start=2, sshf=(-150 * 3600.0 * hours, {"units": "J m**-2"}), **rain, **HEIGHT, **FRICTION
        )
        assert found == pytest.approx(expected, rel=1e-9)


def test_the_stokes_drift_is_no_friction_velocity(product):
    _, notes = rise(product, ust=(0.03, {"units": "m s**-1", "long_name": "U-component stokes drift"}))
    assert "the friction velocity is in no file" in notes


def test_the_friction_comes_from_the_stress_or_else_from_the_wind(product):
    expected, _ = rise(product, **HEIGHT, **FRICTION)
    stress = 0.4**2 * 1e5 / (GAS_CONSTANT * KELVINS)
    found, notes = rise(
        product, iews=(-0.6 * stress, {"units": "N m**-2"}), inss=(0.8 * stress, {"units": "N m**-2"}), **HEIGHT
    )
    assert found == pytest.approx(expected, rel=2e-3)
    assert "follows from the stress" in notes
    found, notes = rise(product, speed=np.log(100 / 0.1), **HEIGHT)
    assert found == pytest.approx(expected, rel=2e-3)
    assert "by the log law" in notes


def test_the_height_comes_from_the_richardson_number_or_else_is_1000_m(product):
    # In isothermal air N² is g²/(cₚT), and with one wind at all heights the number is N²z²/(U² + 100 u*²).
    height = np.sqrt(0.25 * (20**2 + 100 * 0.4**2) * 3.5 * GAS_CONSTANT * KELVINS) / 9.80665
    found, notes = rise(product, speed=20, **FRICTION)
    assert found == pytest.approx(rise(product, speed=20, blh=(height, {"units": "m"}), **FRICTION)[0], rel=5e-3)
    assert "Richardson" in notes
    found, notes = rise(product, drop="t", **FRICTION)
    assert found == pytest.approx(rise(product, drop="t", blh=(1000, {"units": "m"}), **FRICTION)[0], rel=1e-9)
    assert "taken as 1000 m" in notes
