"""Emission inventories as their makers publish them: their units, values, times and axes."""

from pathlib import Path

import cf_units
import numpy as np
import pytest
import xarray as xr
from level_files import atmosphere, flat, mean_pressure
from real_tools import tool
from test_remedies import follow
from wind_files import DAY, RADIUS

EARTH = 4 * np.pi * RADIUS**2
# Up to a lid at 100 hPa, in kg.
AIR = EARTH * 900e2 / 9.80665
SEASON = np.array([1, 3, 1, 1, 1, 1, 2, 10, 4, 1, 1, 5])
LAYERS = "--layers 10"


def inventory(values, units="kg m-2 s-1", step=10, **axes):
    """`values` run over the `axes`, and may then run over latitude and longitude."""
    lat = ("lat", np.arange(step / 2 - 90, 90, step), {"units": "degrees_north"})
    lon = ("lon", np.arange(step / 2, 360, step), {"units": "degrees_east"})
    data = xr.Dataset(coords=axes | {"lat": lat, "lon": lon})
    values = np.asarray(values, float)
    values = values[..., None, None] if values.ndim == len(axes) else values
    dims = [*axes, "lat", "lon"]
    return data.assign(flux=(dims, np.broadcast_to(values, [data.sizes[dim] for dim in dims]).copy(), {"units": units}))


def arguments(data, flags="", keys=""):
    """In a calm over a flat ground, for a day unless `flags` have an end."""
    if data is not None:
        data.to_netcdf("e.nc")
    calm = atmosphere(wind=lambda x, y, t, p: (0 * p, 0 * p), ground=flat)
    calm.to_netcdf("w.nc")
    Path("q.toml").write_text(f"[[tracer]]\nemission = 'e.nc:flux'\n{keys}")
    level = "" if "--layers" in flags else "--level 500"
    end = "" if "--end" in flags else "--end-time 1d"
    return f"--winds w.nc --record 0 --config q.toml --order 5 --elements 2 {level} {end} {flags}"


def emit(product, data, flags="", keys=""):
    report = product.run(arguments(data, flags, keys))
    assert abs(report["tracers"][0]["mass_drift"]) < (1e-5 if report["precision"] == "f32" else 1e-12)
    return report["tracers"][0] | {"warnings": " ".join(report["warnings"]), "notes": report["notes"]}


def close(value):
    """The coarse mesh's area is the sphere's only to this."""
    return pytest.approx(value, rel=1e-5, abs=0)


@pytest.mark.parametrize("units", ["Mg km-2 yr-1", "ug/m2/h", "0.5 g cm^-2 day^-1", "tonne.hectare-1.week-1"])
def test_units_mean_what_they_mean_to_udunits(product, units):
    expected = cf_units.Unit(units).convert(3.0, "kg m-2 s-1") * EARTH * DAY
    assert emit(product, inventory(3, units))["emitted"] == close(expected)


@pytest.mark.parametrize("units", ["kg C m-2 s-1", "kgC/m2/s", "kg N m-2 s-1"])
def test_a_species_in_the_units_is_no_prefix(product, units):
    found = emit(product, inventory(1e-12, units))
    assert found["emitted"] == close(1e-12 * EARTH * DAY)
    assert f"counts {units[2:4].strip(' /')}" in found["notes"]


@pytest.mark.parametrize(
    ("units", "flux", "tracer", "rise"),
    [
        ("kg m-2 s-1", 1e-9, "units = 'ppb'", 1e9 * 28.9647 / 44),
        ("umol m-2 s-1", 1e-9 / 44e-9, "units = 'mol mol-1'", 28.9647 / 44),
        ("kg C m-2 s-1", 1e-9 * 12.011 / 44, "units = '1e-6'", 1e6 * 28.9647 / 44),
        ("molecules/cm2/s", 1e-9 / 0.044 * 6.02214076e19, "units = 'g/kg'", 1e3),
    ],
)
def test_a_budget_is_in_kg_whatever_the_units(product, units, flux, tracer, rise):
    found = emit(product, inventory(flux, units), LAYERS, f"{tracer}\nmolar-mass = 44\ninitial = {1e-7 * rise}")
    assert (found["initial_mass"], found["emitted"]) == (close(1e-7 * AIR), close(1e-9 * EARTH * DAY))
    assert found["mean"] / rise - 1e-7 == close(1e-9 * EARTH * DAY / AIR)


def test_an_initial_field_is_converted_to_its_tracers_units(product):
    inventory(1e-7, "mol mol-1").to_netcdf("i.nc")
    keys = "initial = 'i.nc'\nmolar-mass = '28'\nunits ="
    for units, expected in [("ppb", 100), ("ug/kg", 100 * 28 / 28.9647)]:
        found = emit(product, inventory(0), LAYERS, f"{keys} '{units}'")
        assert found["mean"] == close(expected)
        assert "is converted from `mol mol-1`" in found["warnings"]
    unweighed = emit(product, inventory(1e-9), LAYERS, "initial = 'i.nc'\nunits = 'kg/kg'")
    assert "are not converted" in unweighed["warnings"]
    assert "molar-mass" in unweighed["warnings"]
    assert emit(product, None, LAYERS, f"{keys} 'v/v'")["warnings"] == ""
    assert "would be in kg kg-1" in emit(product, None, LAYERS, "units = 'Bq m-2'")["warnings"]


def test_a_load_without_sources_is_told_how_to_keep_its_mass(product):
    atmosphere(wind=lambda x, y, t, p: (0 * p, 20 * np.cos(y) + 0 * p)).to_netcdf("w.nc")
    line = "--winds w.nc --record 0 --level 500 --config q.toml --order 3 --elements 2 --end-time 1d"
    Path("q.toml").write_text("[[tracer]]\ninitial = '1 + z'\nunits = 'kg m-2'")
    assert "`emission = 0`" in product.run(line)["warnings"][0]
    Path("q.toml").write_text(Path("q.toml").read_text() + "\nemission = 0")
    (found,) = product.run(line)["tracers"]
    assert found["mass"] == close(found["initial_mass"])


def test_a_mole_fraction_keeps_its_weight_in_a_restart(product):
    start = inventory(100e-9, "1").flux.assign_attrs(standard_name="mole_fraction_of_ozone_in_air")
    start.to_dataset(name="o3").to_netcdf("i.nc")
    emit(product, inventory(1e-9), f"{LAYERS} --checkpoint c", "initial = 'i.nc'\nmolar-mass = 48")
    (found,) = product.run("--restart c --end-time 2d")["tracers"]
    assert found["mean"] - 100e-9 == close(2e-9 * EARTH * DAY / AIR * 28.9647 / 48)


@pytest.mark.parametrize(
    ("units", "flags", "keys", "cause"),
    [
        ("kg m-2 s-1", LAYERS, "units = 'ppb'", "`molar-mass`"),
        ("mol m-2 s-1", "", "", "`molar-mass`"),
        ("kg m-2 s-1", LAYERS, "units = 'ug m-3'", "must be a mixing ratio"),
        ("kg m-2 s-1", "", "units = 'ppm'\nmolar-mass = 44", "use --layers"),
        ("kg m-2 s-1", LAYERS, "molar-mass = 0.044", "g/mol"),
        ("kg s-1", "", "", "no mass or moles over an area"),
        ("kg m-2", "", "", "no mass or moles over an area"),
        ("kg m-3 s-1", LAYERS, "", "no known levels"),
    ],
)
def test_units_that_cannot_be_added_are_refused(product, units, flags, keys, cause):
    product.refuses(arguments(inventory(1, units), flags, keys), cause)


@pytest.mark.parametrize("fill", [1e20, -9999, 1e36])
def test_a_fill_that_is_not_declared_emits_nothing(product, fill):
    data = inventory(1e-12)
    found = emit(product, data.where(data.lat > 0, fill))
    assert found["emitted"] == close(0.5e-12 * EARTH * DAY)
    assert f"{fill:e}"[:2].rstrip(".") in found["warnings"]
    assert "fill value" in found["warnings"]


def test_a_weak_sink_counts_beside_a_strong_source(product):
    values = np.zeros((180, 360))
    values[:85], values[130, 115] = -3e-10, 5e-6
    cells = np.diff(np.sin(np.radians(np.arange(-90, 91))))[:, None] / 720 * EARTH
    found = emit(product, inventory(values, step=1), LAYERS, "initial = 6e-4")
    assert found["emitted"] == close((values * cells).sum() * DAY)
    assert found["emitted"] < 0


@pytest.mark.parametrize("backend", ["reference", "cpu --precision f32", "gpu"])
@pytest.mark.parametrize(("flags", "share"), [("", 1), (LAYERS, 0.0235), (f"{LAYERS} --mixing-height 1000", 0.1215)])
def test_a_sink_takes_no_more_than_is_there(product, flags, share, backend):
    """It empties the level, or the lowest layer, or the three that are mixed."""
    found = emit(product, inventory(-1e-6), f"{flags} --backend {backend} --output-every 6h", "initial = 1e-5")
    assert found["emitted"] == close(-share * found["initial_mass"])
    assert 0 <= found["min"] < 1e-7 * 1e-5


@pytest.mark.parametrize("direction", [{"positive": "down"}, {}])
def test_cmips_uptake_of_carbon_is_a_sink_of_carbon_dioxide(product, direction):
    data = inventory(1e-12)
    data.flux.attrs |= direction | {"standard_name": "surface_downward_mass_flux_of_carbon_dioxide_expressed_as_carbon"}
    found = emit(product, data, keys="initial = 1\nmolar-mass = 44")
    assert found["emitted"] == close(-1e-12 * 44 / 12.011 * EARTH * DAY)
    assert "counts downward" in found["warnings"]


def test_the_zeros_of_a_packed_file_stay_zero(product):
    values = np.zeros((18, 36))
    values[9, 5], values[2, 2] = 1e-6, -0.3e-6
    inventory(values).to_netcdf("plain.nc")
    tool("ncpdq", "-P", "all_new", "plain.nc", "e.nc")
    cells = np.diff(np.sin(np.radians(np.arange(-90, 91, 10))))[:, None] / 72 * EARTH
    found = emit(product, None, keys="initial = 10")
    assert found["emitted"] == pytest.approx((values * cells).sum() * DAY, rel=1e-4)


def months(year, calendar="standard", day=1):
    firsts = xr.date_range(f"{year}-01-01", periods=13, freq="MS", calendar=calendar, use_cftime=True)
    data = inventory(1e-12 * SEASON, time=[first.replace(day=day) for first in firsts[:-1]])
    data.time.encoding["units"] = f"days since {year}-01-01"
    return data, np.c_[firsts[:-1], firsts[1:]]


def with_bounds(data, bounds, method="mean"):
    data = data.assign(time_bnds=(("time", "ends"), bounds))
    data.time.attrs["bounds"], data.flux.attrs["cell_methods"] = "time_bnds", f"area: mean time: {method}"
    return data


def lasts(product, data, start, end, **days):
    """Emits from one date to another, which span so many days of each named month."""
    found = emit(product, data, f"--start {start} --end {end}")
    names = "jan feb mar apr may jun jul aug sep oct nov dec".split()
    assert found["emitted"] == close(1e-12 * EARTH * DAY * sum(SEASON[names.index(m)] * n for m, n in days.items()))
    return found["warnings"]


@pytest.mark.parametrize(("calendar", "day"), [("standard", 1), ("noleap", 16), ("360_day", 30)])
def test_a_mean_holds_over_its_bounds_in_both_directions(product, calendar, day):
    data = with_bounds(*months(2020, calendar, day))
    assert lasts(product, data, "2020-07-30", "2020-09-04", jul=2, aug=31, sep=3) == ""
    assert lasts(product, data, "2020-03-03", "2020-02-01", feb=29, mar=2) == ""


def test_the_monthly_means_of_cdo_emit_what_their_days_do(product):
    days = xr.date_range("2020-01-01T12", periods=91, freq="D")
    inventory(1e-12 * np.arange(91) ** 2, time=days).to_netcdf("days.nc")
    tool("cdo", "-s", "monmean", "-settbounds,day", "days.nc", "e.nc")
    found = emit(product, None, "--start 2020-02-01 --end 2020-03-01")
    assert found["emitted"] == close(1e-12 * EARTH * DAY * (np.arange(31, 60) ** 2).sum())


def test_bounds_that_miss_their_dates_are_passed_over(product):
    data = with_bounds(months(2020, day=15)[0], months(2020)[1] - np.timedelta64(41, "D").item())
    assert "miss its dates" in lasts(product, data, "2020-08-30", "2020-09-03", aug=2, sep=2)


def test_daily_records_that_say_nothing_are_linear_with_a_note(product):
    data = inventory([0, 4e-12, 0], time=xr.date_range("2020-01-01", periods=3))
    found = emit(product, data, "--start 2020-01-01 --end 2020-01-02")
    assert found["emitted"] == close(2e-12 * EARTH * DAY)
    assert "linear in time" in found["notes"]


def test_the_absolute_time_axis_of_cdo_is_read(product):
    with_bounds(*months(2020, day=15)).to_netcdf("relative.nc")
    tool("cdo", "-a", "copy", "relative.nc", "e.nc")
    lasts(product, None, "2020-08-30", "2020-09-03", aug=2, sep=2)


def test_a_fire_does_not_leak_into_the_day_before(product):
    days = xr.date_range("2020-01-01", periods=5, freq="D")
    data = inventory([0, 0, 1e-9, 0], time=days[:-1])
    data.time.encoding["units"] = "hours since 2020-01-01"
    data = with_bounds(data, np.c_[days[:-1], days[1:]])
    for own in (data, data.drop_vars("time_bnds")):
        assert emit(product, own, "--start 2020-01-02")["emitted"] == 0
        assert emit(product, own, "--start 2020-01-02T18:00")["emitted"] == close(0.75e-9 * EARTH * DAY)


@pytest.mark.parametrize("kind", ["2000", "2050", "counted", "numbered", "bounded"])
def test_twelve_months_serve_any_year(product, kind):
    data = {
        "2000": months(2000)[0],
        "2050": months(2050, day=15)[0],
        "counted": inventory(1e-12 * SEASON, time=("time", np.arange(12), {"units": "months since 2019-01-01"})),
        "numbered": inventory(1e-12 * SEASON, month=np.arange(1, 13)),
        "bounded": with_bounds(*months(1850, "noleap")),
    }[kind]
    assert "year" in lasts(product, data, "2020-08-10", "2020-08-12", aug=2)
    lasts(product, data, "2019-12-30", "2020-03-02", dec=2, jan=31, feb=29, mar=1)


def test_monthly_records_may_skip_months_and_years(product):
    decades = xr.concat([months(year, day=15)[0] for year in (2020, 2030)], "time")
    assert "nearest year" in lasts(product, decades, "2023-08-30", "2023-09-03", aug=2, sep=2)
    assert "the month of its date" in lasts(
        product, months(2020)[0].drop_isel(time=3), "2020-08-20", "2020-08-24", aug=4
    )


def test_the_climatologies_of_cdo_repeat(product):
    """Their bounds overlap. This series ends in June, so their months are dated in two years."""
    days = xr.date_range("2010-01-01T12", "2013-06-30T12", freq="D")
    inventory(1e-12 * SEASON[days.month - 1], step=30, time=days).to_netcdf("days.nc")
    tool("cdo", "-s", "ymonmean", "-settbounds,day", "days.nc", "e.nc")
    for year in (2011, 2013, 2021):
        assert "seasons" in lasts(product, None, f"{year}-06-29", f"{year}-08-03", jun=2, jul=31, aug=2)
    hours = xr.date_range("2010-01-01T00:30", periods=72, freq="h")
    inventory(1e-12 * (hours.hour == 7), step=30, time=hours).to_netcdf("hours.nc")
    tool("cdo", "-s", "dhourmean", "hours.nc", "e.nc")
    assert emit(product, None, "--start 2020-05-01T07:15 --end-time 2d")["emitted"] == close(2e-12 * EARTH * 3600)


def test_an_initial_field_that_is_a_sum_keeps_its_values(product):
    with_bounds(*months(2020), "sum").to_netcdf("e.nc")
    atmosphere().to_netcdf("w.nc")
    report = product.run("--winds w.nc --record 0 --level 500 --initial e.nc --elements 2 --start 2020-08-09")
    assert report["tracers"][0]["max"] == close(1e-11)


def test_sums_and_monthly_totals_become_rates(product):
    data, bounds = months(2020)
    seconds = xr.DataArray([(end - start).total_seconds() for start, end in bounds], dims="time")
    totals = (data.flux * seconds).assign_attrs(units="kg m-2")
    since_new_year = np.c_[[bounds[0, 0]] * 12, bounds[:, 1]]
    running = data.assign(flux=totals.cumsum("time", keep_attrs=True)).assign_coords(time=bounds[:, 1])
    running.time.encoding["units"] = "days since 2020-01-01"
    for own in (
        with_bounds(data.assign(flux=totals.copy()), bounds, "sum"),
        with_bounds(running, since_new_year, "sum"),
        data.assign(flux=totals.assign_attrs(units="kg m-2 month-1")),
    ):
        lasts(product, own, "2020-01-30", "2020-03-03", jan=2, feb=29, mar=2)


@pytest.mark.parametrize("hour", [0, 12])
def test_sums_whose_bounds_end_on_their_last_day_are_emitted_once(product, hour):
    data, bounds = months(2020, day=15)
    seconds = np.array([(end - start).total_seconds() for start, end in bounds])
    data["flux"] = (data.flux * xr.DataArray(seconds, dims="time")).assign_attrs(units="kg m-2")
    data = with_bounds(data, bounds + np.array([hour, hour - 24], "timedelta64[h]").astype(object), "sum")
    assert lasts(product, data, "2020-08-30", "2020-09-03", aug=2, sep=2) == ""


def test_sectors_are_added_up(product):
    data = inventory(1e-13 * np.array([0, 5, np.nan, 7]), sector=np.arange(4))
    found = emit(product, data)
    assert found["emitted"] == close(12e-13 * EARTH * DAY)
    assert "summed over its 4 entries" in found["notes"]


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_total_is_not_added_to_its_own_sectors(product, kind):
    inventory([1e-12, 5e-12, 4e-12], sector=["energy", "Total", "road traffic"]).to_netcdf("e.nc", format=kind)
    found = emit(product, None)
    assert found["emitted"] == close(5e-12 * EARTH * DAY)
    assert "has a total" in found["notes"]


@pytest.mark.parametrize("axis", ["year", "hour", "dayofyear", "season"])
def test_nobody_is_told_to_add_up_times(product, axis):
    product.refuses(arguments(inventory([1, 2, 3], **{axis: [1, 2, 3]})), "select one first")


def test_the_remedy_for_another_axis_keeps_all_of_the_emission(product):
    follow(product, arguments(inventory([0, 5e-13, 7e-13], fuel=np.arange(3))))
    Path("total.nc").replace("e.nc")
    assert emit(product, None)["emitted"] == close(12e-13 * EARTH * DAY)
    product.refuses(arguments(inventory([1, 2], member=[0, 1])), "select one")


def point_sources(step):
    values, random = np.zeros((round(180 / step), round(360 / step))), np.random.default_rng(1)
    values[random.integers(20, len(values) - 20, 9), random.integers(0, 2 * len(values), 9)] = 1e-8
    cells = np.diff(np.sin(np.radians(np.linspace(-90, 90, len(values) + 1))))[:, None] * EARTH * step / 720
    return inventory(values, step=step), (values * cells).sum() * DAY


@pytest.mark.parametrize("columns", [slice(None), slice(1, -30)])
def test_coordinates_that_were_rounded_keep_the_mass(product, columns):
    data, mass = point_sources(2 / 3)
    data = data.assign_coords(lon=data.lon.round(1), lat=data.lat.round(1)).isel(lon=columns)
    assert float(data.flux.sum()) == close(9e-8)
    assert emit(product, data)["emitted"] == pytest.approx(mass, rel=1e-4)


def test_the_remedy_for_an_uneven_grid_keeps_the_mass(product):
    data, mass = point_sources(0.5)
    shift = 0.1 * np.sin(np.radians(3 * data.lon.values))
    follow(product, arguments(data.assign_coords(lon=data.lon.copy(data=data.lon.values + shift))))
    Path("regular.nc").replace("e.nc")
    # The cells are up to 0.5% wider or narrower than they were.
    assert emit(product, None)["emitted"] == pytest.approx(mass, rel=5e-3)


@pytest.mark.parametrize(
    ("levels", "attributes", "units", "flux", "flags"),
    [
        (np.arange(1.0, 15), {"units": "km", "long_name": "altitude"}, "kg m-2 s-1", 1e-12, ""),
        (np.arange(1.0, 15), {"units": "km", "axis": "Z"}, "kg m-3 s-1", 1e-15, "--backend gpu"),
        (264.36 + 20 * np.arange(9, -5, -1), {"units": "hPa"}, "kg m-2 s-1", 1e-12, ""),
    ],
)
def test_aircraft_emit_at_their_heights(product, levels, attributes, units, flux, flags):
    """All of it is at 10 km, where the standard atmosphere has 264.36 hPa."""
    data = inventory(flux * (np.arange(14) == 9), units, level=("level", levels, attributes))
    found = emit(product, data, f"--layers 60 --output q.nc {flags}")
    assert found["emitted"] == close(1e-12 * EARTH * DAY)
    # A layer there is 25 hPa thick.
    assert mean_pressure(xr.load_dataset("q.nc"), "q") == pytest.approx(264.36, abs=8)
    assert emit(product, data)["emitted"] == close(1e-12 * EARTH * DAY)


def test_a_flux_over_a_volume_fills_its_levels_bounds(product):
    heights = ("lev", [10.0, 110, 600], {"units": "m", "standard_name": "height", "bounds": "edges"})
    data = inventory([1e-12, 1e-13, 0], "kg m-3 s-1", lev=heights)
    found = emit(product, data.assign(edges=(("lev", "ends"), [[0, 20], [20, 200], [200, 1000]])), LAYERS)
    assert (found["emitted"], found["warnings"]) == (close((20e-12 + 180e-13) * EARTH * DAY), "")
    found = emit(product, data, LAYERS)
    assert found["emitted"] == close((60e-12 + 295e-13) * EARTH * DAY)
    assert "midway" in found["warnings"]


def test_a_level_for_forms_sake_is_the_ground(product):
    emit(product, inventory([1e-12], lev=("lev", [1], {"units": "hPa"})), f"{LAYERS} --output q.nc")
    assert mean_pressure(xr.load_dataset("q.nc"), "q") > 985


def test_the_remedy_for_levels_without_heights_keeps_the_mass(product):
    follow(product, arguments(inventory([1e-12, 2e-12], lev=("lev", [1, 2], {"axis": "Z"})), LAYERS))
    Path("total.nc").replace("e.nc")
    assert emit(product, None, LAYERS)["emitted"] == close(3e-12 * EARTH * DAY)


def test_sources_that_the_region_cuts_off_are_told(product):
    data = inventory(1e-12)
    region = "--region 0,40,20,60"
    assert "emits nothing" in emit(product, data.where(data.lat < 0, 0), region)["warnings"]
    assert emit(product, data, f"{region} --release 20,40,1")["warnings"] == ""
    assert "moves inward" in emit(product, data, f"{region} --release 1,40,1")["warnings"]
