"""GRIB files as ecCodes writes them: their grids, levels, times and tables."""

import itertools
import json
from pathlib import Path

import eccodes
import numpy as np
import pytest
import xarray as xr
from grib_files import assert_sets_off, corners, message, pair, setting_off, wind
from real_tools import tool
from test_remedies import follow

PLACES = [(141, 37.4), (-2, -50), (1.3, 5)]
LEVELS = (1000, 850, 500, 200)
SMALL = "--order 2 --elements 2 --layers 4"


def write(name, *messages):
    Path(name).write_bytes(b"".join(messages))


def calm(steps=(0,), **keys):
    """Winds on four levels, and the pressure at the ground."""
    aloft = [
        message(0, shortName=name, level=level, step=step, **keys)
        for name in "uv"
        for level in LEVELS
        for step in steps
    ]
    return b"".join(aloft + [message(1e5, typeOfLevel="surface", shortName="sp", step=step, **keys) for step in steps])


@pytest.mark.parametrize("edition", [1, 2])
def test_every_scanning_order_gives_the_same_winds(product, edition):
    for west, north, by_column, alternates in itertools.product([0, 1], [0, 1], [0, 1], range(edition)):
        lons, lats = np.arange(-20.0, 41, 2)[:: 1 - 2 * west], np.arange(60.0, 19, -2)[:: 1 - 2 * north]
        places = np.array(np.meshgrid(lons, lats, indexing="ij" if by_column else "xy"))
        places[:, 1::2] = places[:, 1::2, :: 1 - 2 * alternates].copy()
        mode = 128 * west + 64 * north + 32 * by_column + 16 * alternates
        grid = corners((lons[0], lats[0]), (lons[-1], lats[-1]), Ni=len(lons), Nj=len(lats), scanningMode=mode)
        write("w.nc", pair(edition=edition, grid=grid, places=tuple(places.reshape(2, -1))))
        assert_sets_off(product, "--winds w.nc", (-11, 52), (33, 27))


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("sample", ["regular_ll_pl", "regular_gg_pl", "reduced_gg_pl_48"])
def test_global_grids(product, edition, sample):
    write("w", pair(edition=edition, sample=sample))
    assert_sets_off(product, "--winds w", *PLACES)


@pytest.mark.parametrize("edition", [1, 2])
def test_a_part_of_a_reduced_gaussian_grid(product, edition):
    lats = np.array(list(eccodes.codes_get_gaussian_latitudes(48)))[10:35]
    lengths = 20 + 4 * np.arange(10, 35)
    rows = [np.arange(np.ceil(10 * own / 360), np.floor(80 * own / 360) + 1) * 360 / own for own in lengths]
    places = np.concatenate(rows), np.repeat(lats, [len(row) for row in rows])
    grid = corners((10, lats[0]), (80, lats[-1]), Nj=len(lats), pl=lengths)
    grid |= {"numberOfDataPoints": len(places[0])} if edition == 2 else {}
    write("w", pair(edition=edition, sample="reduced_gg_pl_48", grid=grid, places=places))
    assert_sets_off(product, "--winds w", (33, 52), (61, 37))


def with_land(lon, lat):
    return [np.where((lon > 200) & (lon < 250), 9999, own) for own in wind(lon, lat)]


def test_several_fields_in_one_message_share_its_bitmap(product):
    def sections(octets):
        place = 16
        while octets[place : place + 4] != b"7777":
            length = int.from_bytes(octets[place : place + 4])
            yield octets[place + 4], octets[place : place + length]
            place += length

    u, v = (
        dict(sections(message(lambda *own, k=k: with_land(*own)[k], shortName="uv"[k], bitmapPresent=1)))
        for k in (0, 1)
    )
    body = b"".join([*u.values(), v[4], v[5], bytes([0, 0, 0, 6, 6, 254]), v[7], b"7777"])
    write("w", b"a bulletin's head\r\n", b"GRIB\0\0\0\2", (16 + len(body)).to_bytes(8), body, bytes(700))
    assert_sets_off(product, "--winds w", *PLACES)
    assert any("333 points" in own for own in product.run("--winds w --end-time 1h --elements 2")["warnings"])


def test_a_series_may_be_spread_over_files_in_any_way(product):
    """Each level and component has a file of its own. A time that two forecasts have is the later one's."""
    names = []
    for (start, step, speed), level, name in itertools.product(
        [(0, 0, 5), (0, 6, 99), (6, 0, 11), (6, 3, 14)], LEVELS, "uv"
    ):
        names.append(f"{start}_{step}_{level}_{name}")
        keys = {"edition": 1 + (step == 3), "shortName": name, "level": level, "dataTime": 100 * start, "step": step}
        write(names[-1], message(speed * (name == "u") * level / 500, **keys))
    write("0_0_850_u.idx", b"1:0:d=2020010100:UGRD:850 mb:anl:\n")
    flags = f"--winds {' '.join(reversed(names))} 0_0_850_u.idx --level 500"
    for hour, speed in ((0, 5), (3, 8), (7, 12)):
        found = setting_off(product, f"{flags} --start 2020-01-01T{hour:02}:00", (0, 0))
        np.testing.assert_allclose(found, [[speed, 0]], atol=0.02)
    notes = product.run(f"--winds {' '.join(names)} {SMALL} --end-time 1h")["notes"]
    assert "4 pressure levels" in notes
    assert "3 records from 2020-01-01 00:00:00 to 2020-01-01 09:00:00" in notes


@pytest.mark.parametrize("edition", [1, 2])
def test_hybrid_levels_take_their_coefficients_from_the_messages(product, edition):
    a, b = np.array([0, 8e3, 2e4, 2.2e4, 1.5e4, 6e3, 0, 0]), np.array([0, 0, 0.05, 0.25, 0.5, 0.75, 0.95, 1])
    middles = (a[1:] + a[:-1] + 9e4 * (b[1:] + b[:-1])) / 200
    keys = {"edition": edition, "typeOfLevel": "hybrid", "PVPresent": 1, "pv": np.concatenate([a, b])}
    winds = [
        message(middles[k] / 50 * (name == "u"), shortName=name, level=k + 1, **keys)
        for k in range(1, 7)
        for name in "uv"
    ]
    write(
        "w",
        *winds,
        message(np.log(9e4), paramId=152, level=1, **keys),
        message(9806.65, shortName="z", level=1, **keys),
    )
    for where, speed in (("pressure = 600", 12), ("height = 1000, above = 'sea'", middles[-1] / 50)):
        Path("q.toml").write_text(f"[[tracer]]\nrelease = [{{ lon = 0, lat = 0, mass = 1, {where} }}]")
        (q,) = product.run("plume --winds w --config q.toml --end-time 60 --turbulence none")["tracers"]
        assert np.radians(q["centre"]["lon"]) * 6.371e6 / 60 == pytest.approx(speed, rel=0.01)
    assert q["centre"]["pressure"] == pytest.approx(900, abs=4)
    write("surface", message(9806.6, edition=1, typeOfLevel="surface", shortName="z"))
    report = product.run("plume --winds w surface --config q.toml --end-time 60 --turbulence none")
    assert report["tracers"][0]["centre"]["pressure"] == pytest.approx(900, abs=4)
    assert "the orography `z_ground`" in report["notes"]


def sum_of(value, start, end, **keys):
    return message(value, typeOfLevel="surface", **{"stepType": "accum"} | keys | {"stepRange": f"{start}-{end}"})


def ncep(category, number):
    return {"centre": 7, "parameterCategory": category, "parameterNumber": number}


def in_edition_1(value, number, **keys):
    return message(value, edition=1, typeOfLevel="surface", **keys, indicatorOfParameter=number)


def fallen(hour):
    """In mm. It rains at 1, 4, 0 and 2 mm/h, for three hours each."""
    return np.interp(hour, [0, 3, 6, 9, 12], [0, 3, 15, 15, 21])


BUCKETS = [(0, 3), (0, 6), (6, 9), (6, 12)]
RAINS = {
    "GFS's buckets beside its totals": lambda: [
        sum_of(fallen(b) - fallen(a), a, b, **ncep(1, 8)) for a, b in [*BUCKETS, *((0, end) for end in (3, 6, 9, 12))]
    ],
    "GFS's means beside its instants": lambda: [
        *(sum_of((fallen(b) - fallen(a)) / (b - a) / 3600, a, b, stepType="avg", **ncep(1, 7)) for a, b in BUCKETS),
        *(message(1, typeOfLevel="surface", step=step, **ncep(1, 7)) for step in (0, 6, 12)),
    ],
    "the IFS's sums that look like instants": lambda: [
        message(fallen(step) / 1e3, edition=1, typeOfLevel="surface", indicatorOfParameter=228, P1=step)
        for step in range(0, 13, 3)
    ],
    "ECMWF's open data": lambda: [
        sum_of(fallen(end) / 1e3, 0, end, parameterCategory=1, parameterNumber=193) for end in range(0, 13, 3)
    ],
    "ERA5's hours": lambda: [
        sum_of((fallen(end) - fallen(end - 1)) / 1e3, end - 1, end, edition=1, indicatorOfParameter=228)
        for end in range(1, 13)
    ],
    "ERA5's hours that look like instants": lambda: [
        in_edition_1((fallen(step) - fallen(step - 1)) / 1e3, 228, marsClass="ea", P1=step) for step in range(1, 13)
    ],
    "ERA5-Land's sums that claim an hour": lambda: [
        sum_of(fallen(end) / 1e3, end - 1, end, edition=1, marsClass="l5", indicatorOfParameter=228)
        for end in range(1, 13)
    ],
    "JRA-55's means in mm a day": lambda: [
        in_edition_1(
            8 * (fallen(b) - fallen(b - 3)), 61, centre=34, table2Version=200, timeRangeIndicator=3, P1=b - 3, P2=b
        )
        for b in (3, 6, 9, 12)
    ],
    "two forecasts that overlap": lambda: [
        *(sum_of(fallen(end) + 50 * (end > 6), 0, end, **ncep(1, 8)) for end in (3, 6, 9)),
        *(sum_of(fallen(6 + end) - fallen(6), 0, end, dataTime=600, **ncep(1, 8)) for end in (0, 3, 6)),
    ],
    "two parts as mean rates": lambda: [
        sum_of(share * (fallen(b) - fallen(a)) / (b - a) / 3600, a, b, stepType="avg", **ncep(1, number))
        for number, share in ((54, 0.3), (37, 0.7))
        for a, b in BUCKETS
    ],
    "a short series beside a whole one": lambda: [
        sum_of(1, 0, 3, stepType="avg", **ncep(1, 7)),
        *(sum_of(fallen(end), 0, end, **ncep(1, 8)) for end in (3, 6, 9, 12)),
    ],
    "a sound series beside one that comes twice": lambda: [
        *(sum_of(rate, 0, 12, stepType="avg", **ncep(1, 7)) for rate in (1, 2)),
        *(sum_of(fallen(end), 0, end, **ncep(1, 8)) for end in (3, 6, 9, 12)),
    ],
    "the IFS's sums in edition 2": lambda: [
        sum_of(fallen(end) / 1e3, end, end, parameterCategory=1, parameterNumber=193) for end in range(0, 13, 3)
    ],
    "two parts": lambda: [
        sum_of(share * fallen(end), 0, end, **ncep(1, number))
        for number, share in ((9, 0.3), (10, 0.7))
        for end in (3, 6, 9, 12)
    ],
}


@pytest.mark.parametrize("kind", RAINS)
def test_sums_and_means_of_rain_wash_out_what_the_rain_does(product, kind):
    write("w", calm(steps=(0, 12)), *RAINS[kind]())
    Path("q.toml").write_text("[[tracer]]\nscavenging = [2e-5, 0.5]\nrelease = [{ lon = 0, lat = 0, mass = 1 }]")
    for hours, roots in ((4, 3 + 2), (12, 3 + 6 + 3 * np.sqrt(2))):
        report = product.run(f"--winds w --config q.toml {SMALL} --end-time {hours}h")
        assert report["tracers"][0]["mass"] == pytest.approx(np.exp(-2e-5 * 3600 * roots), rel=2e-4)
        assert not any("rain" in own or "runs only" in own for own in report["warnings"])


def at_ground(value, **keys):
    return message(value, typeOfLevel="surface", **keys)


SURFACES = {
    "NCEP": lambda: [
        at_ground(900, **ncep(3, 196)),
        at_ground(0.3, **ncep(2, 197)),
        sum_of(150, 0, 6, stepType="avg", **ncep(0, 11)),
    ],
    "NCEP in edition 1": lambda: [
        at_ground(value, edition=1, centre=7, table2Version=2, indicatorOfParameter=number)
        for value, number in ((900, 221), (0.3, 253), (150, 122))
    ],
    "ECMWF": lambda: [
        at_ground(900, edition=1, paramId=159),
        at_ground(0.3, edition=1, paramId=228003),
        at_ground(-150 * 6 * 3600, edition=1, indicatorOfParameter=146, P1=6),
    ],
    "HARMONIE": lambda: [
        in_edition_1(900, 67, centre=233, table2Version=253),
        at_ground(0.3, parameterCategory=2, parameterNumber=30),
        in_edition_1(-150 * 6 * 3600, 122, centre=233, table2Version=253, timeRangeIndicator=4, P2=6),
    ],
    "ICON's mean since the start": lambda: [
        at_ground(900, parameterCategory=3, parameterNumber=18),
        at_ground(0.3, parameterCategory=2, parameterNumber=30),
        *(sum_of(-150, 0, end, stepType="avg", centre=78, parameterCategory=0, parameterNumber=11) for end in (1, 2)),
    ],
}


def test_each_centres_boundary_layer_mixes_as_the_same_one_in_netcdf_does(product):
    fields = {"pblh": (900, "m"), "ustar": (0.3, "m/s"), "hfss": (150, "W m-2")}
    axes = {"lat": np.arange(-90.0, 91, 5), "lon": np.arange(0.0, 360, 5)}
    own = {
        name: (("lat", "lon"), np.full((37, 72), value), {"units": units}) for name, (value, units) in fields.items()
    }
    xr.Dataset(own, axes).to_netcdf("plain.nc")
    write("w", calm(steps=(0, 6)))
    flags = "--release 0,0,1 --turbulence profile --layers 20 --order 2 --elements 2 --end-time 15min --winds w"
    (expected,) = product.run(f"{flags} plain.nc")["tracers"]
    for centre, messages in SURFACES.items():
        write("ground", *messages())
        (found,) = product.run(f"{flags} ground")["tracers"]
        assert found["centre"]["pressure"] == pytest.approx(expected["centre"]["pressure"], abs=0.01), centre


def test_winds_on_other_kinds_of_level_are_there_by_name(product):
    """As in GFS's files."""
    others = [("heightAboveGround", 10, 3), ("heightAboveGround", 80, 4), ("tropopause", 0, 40)]
    codes = {"parameterCategory": 2}
    write(
        "w",
        *(
            message(speed * (number == 2), typeOfLevel=kind, level=level, parameterNumber=number, **codes)
            for kind, level, speed in others
            for number in (2, 3)
        ),
        pair(),
    )
    assert_sets_off(product, "--winds w", *PLACES)
    for flags, speed in (("u_height,v_height --level 80", 4), ("u_tropopause,v_tropopause", 40)):
        np.testing.assert_allclose(
            setting_off(product, f"--winds w --wind-variables {flags}", (0, 0)), [[speed, 0]], atol=0.02
        )


def test_an_initial_field(product):
    write("gfs.f000", pair(), message(lambda lon, lat: 2 + np.sin(np.radians(lat)), shortName="q", level=500))
    (q,) = product.run("--winds gfs.f000 --initial gfs.f000:q --end-time 0 --elements 3")["tracers"]
    assert (q["min"], q["mean"], q["max"]) == pytest.approx((1, 2, 3), abs=0.01)


@pytest.mark.parametrize("edition", [1, 2])
def test_an_ensemble_is_refused_with_a_remedy(product, edition):
    keys = {"productDefinitionTemplateNumber": 1} if edition == 2 else {"marsType": "pf", "marsStream": "enfo"}
    write(
        "it's", *(pair(lambda *own, k=k: np.multiply(k, wind(*own)), edition=edition, **keys, number=k) for k in (1, 2))
    )
    product.refuses("--winds it's", "is an ensemble")
    follow(product, "--winds it's")
    assert_sets_off(product, "--winds member.grib", *PLACES)


@pytest.mark.parametrize(("names", "made"), [(("u", "v"), "gridded.grib"), (("vo", "d"), "winds.grib")])
def test_spectral_fields_are_refused_with_a_remedy(product, names, made):
    with Path("w.grib").open("wb") as file:
        for name in names:
            handle = eccodes.codes_grib_new_from_samples("sh_pl_grib1")
            eccodes.codes_set(handle, "shortName", name)
            values = np.zeros(eccodes.codes_get_size(handle, "values"))
            # A solid rotation at 20 m/s, or an eastward wind of that speed.
            values[2 * (name == "vo")] = {"u": 20, "vo": 40 / 6.371e6 / np.sqrt(3)}.get(name, 0)
            eccodes.codes_set_values(handle, values)
            eccodes.codes_write(handle, file)
    product.refuses("--winds w.grib", "spectral")
    follow(product, "--winds w.grib")
    np.testing.assert_allclose(setting_off(product, f"--winds {made}", (30, 0)), [[20, 0]], atol=0.05)


@pytest.mark.parametrize("edition", [1, 2])
def test_second_order_packing_is_refused_with_a_remedy(product, edition):
    write("plain", pair(edition=edition))
    tool("grib_set", "-r", "-s", "packingType=grid_second_order", "plain", "w")
    follow(product, "--winds w")
    assert_sets_off(product, "--winds simple.grib", *PLACES)


def test_what_is_wrong_with_a_file_is_named(product):
    both = pair()
    write("cut", both[:-100])
    product.refuses("--winds cut", "cut is truncated or damaged in its GRIB message 2")
    write("headless", both, b"XXXX", both[4:])
    product.refuses("--winds headless", "in its GRIB message 3")
    write("twice", both, pair(lambda lon, lat: (lon / 100, lat / 10)))
    product.refuses("--winds twice", "comes twice for 2020-01-01 00:00:00 with different values")
    write("same", both, both)
    assert_sets_off(product, "--winds same", *PLACES)
    write("half", both[: len(both) // 2])
    product.refuses("--winds half", "no file has the northward wind")


def test_a_message_that_the_run_does_not_need_is_not_unpacked(product):
    broken = bytearray(message(lambda lon, lat: lon, shortName="u", level=850, packingType="grid_jpeg"))
    broken[200:-10] = bytes(len(broken) - 210)
    write("w", pair(), broken, message(0, shortName="v", level=850))
    assert_sets_off(product, "--winds w --level 500", *PLACES)
    product.refuses("--winds w --level 850", "in its GRIB message 3")


def test_inspect_tells_what_files_have_and_lack(product):
    write("w", calm(steps=(0, 12)), *RAINS["two parts"](), message(1, shortName="r", level=500))
    text = product.call("inspect w").stdout
    for said in (
        "72 x 37 points",
        "4 of `isobaric`, from 200 to 1000 hPa",
        "2, from 2020-01-01T00:00:00 to 2020-01-01T12:00:00",
        "transport in layers: yes",
        "rain: yes",
        "the temperature is missing",
        "param_0_1_1",
    ):
        assert said in text
    write("alone", message(1, shortName="u", level=500))
    done = product.call("inspect alone --json")
    report = json.loads(done.stdout)
    assert [(own["name"], own["taken_as"], own["levels"]) for own in report["datasets"][0]["fields"]] == [
        ("u", "the eastward wind", [500])
    ]
    assert {own["allowed"] for own in report["processes"]} == {"no"}
    assert "no file has the northward wind" in report["processes"][0]["detail"]
    product.refuses("inspect nothing", "cannot read nothing")


def test_levels_that_only_some_times_have_are_left_out_with_a_note(product):
    write("w", calm(steps=(0, 6)), message(50, shortName="u", level=700), message(50, shortName="v", level=700))
    report = product.run(f"--winds w {SMALL}")
    assert report["max_wind_speed"] == 0
    assert "lacks 1 of its levels at some times" in report["notes"]


def test_rain_that_comes_twice_is_not_chosen_by_chance(product):
    """The two are packed with the same least value and the same scale."""
    twice = [sum_of(lambda lon, lat, most=most: most * lon / 355, 0, 6, **ncep(1, 8)) for most in (5, 7)]
    write("w", calm(steps=(0, 6)), *twice)
    report = product.run(f"--winds w --release 0,0,1 --species Cs-137 {SMALL}")
    assert any("without the rain" in own and "comes twice" in own for own in report["warnings"])


@pytest.mark.parametrize(("centre", "table"), [(7, 131), (34, 200), (233, 253), (54, 2)])
def test_tables_of_edition_1_that_have_the_wmos_numbers(product, centre, table):
    keys = {"edition": 1, "centre": centre, "table2Version": table}
    write("w", *(message(lambda *own, k=k: wind(*own)[k], **keys, indicatorOfParameter=33 + k) for k in (0, 1)))
    assert_sets_off(product, "--winds w", *PLACES)


def test_what_is_no_value_of_the_weather_is_passed_over(product):
    codes = {"parameterCategory": 2, "parameterNumber": 2, "level": 500}
    maximum = message(70, productDefinitionTemplateNumber=15, statisticalProcess=2, **codes)
    in_decades = bytearray(message(1, shortName="t", forecastTime=1))
    in_decades[in_decades.index(bytes([0, 0, 0, 34, 4])) + 17] = 5
    write("w", maximum, in_decades, pair())
    assert_sets_off(product, "--winds w", *PLACES)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("bits", [0, 23, 25])
def test_a_damaged_width_of_the_values_is_noticed(product, edition, bits):
    octets = bytearray(pair(edition=edition))
    handle = eccodes.codes_new_from_message(bytes(octets))
    octets[eccodes.codes_get_offset(handle, "bitsPerValue")] = bits
    write("w", octets)
    product.refuses("--winds w", "damaged in its GRIB message 1")


@pytest.mark.parametrize("order", [1, 2])
def test_complex_packing_may_have_values_that_stand_for_missing_ones(product, order):
    keys = {"packingType": "grid_complex_spatial_differencing", "orderOfSpatialDifferencing": order}
    values = with_land(*(own.ravel() for own in np.meshgrid(np.arange(0, 360, 5), np.arange(90, -91, -5))))
    keys |= {"missingValueManagementUsed": 1, "level": 500}
    octets = b"".join(message(own, shortName=name, **keys) for name, own in zip("uv", values, strict=True))
    assert eccodes.codes_get(eccodes.codes_new_from_message(octets), "missingValueManagementUsed") == 1
    write("w", octets)
    assert_sets_off(product, "--winds w", *PLACES)
    assert any("333 points" in own for own in product.run("--winds w --end-time 1h --elements 2")["warnings"])


def test_a_long_message_of_edition_1(product):
    """Beyond 8 MiB, its length counts in units of 120 octets."""
    grid = corners((0, 90), (359.9, -90), Ni=3600, Nj=1801)
    places = tuple(own.ravel() for own in np.meshgrid(np.arange(3600) / 10, 90 - np.arange(1801) / 10))
    write("w", pair(edition=1, grid=grid, places=places))
    assert Path("w").stat().st_size > 2 * 2**24
    assert_sets_off(product, "--winds w", *PLACES)


def test_what_an_archive_puts_around_the_messages_is_passed_over(product):
    noise = np.random.default_rng(21).bytes(12_000)
    write("w", noise, pair(), noise)
    assert_sets_off(product, "--winds w", *PLACES)


@pytest.mark.parametrize(
    ("edition", "key", "kinds"), [(2, "typeOfGeneratingProcess", (2, 0)), (1, "marsType", ("fc", "an"))]
)
def test_an_analysis_comes_before_the_start_of_its_forecast(product, edition, key, kinds):
    write("f000", pair(lambda lon, lat: (lon / 100, lat / 10), edition=edition, **{key: kinds[0]}))
    write("anl", pair(edition=edition, **{key: kinds[1]}))
    for files in ("f000 anl", "anl f000"):
        assert_sets_off(product, f"--winds {files}", *PLACES)


@pytest.mark.parametrize(("centre", "direction"), [(7, "upward"), (98, "downward"), (85, "downward")])
def test_a_heat_flux_keeps_its_direction_through_cdo_and_cfgrib(product, centre, direction):
    write("w", calm(steps=(0, 6)), at_ground(900, **ncep(3, 196)))
    write("heat", at_ground(150, **ncep(0, 11) | {"centre": centre}))
    tool("cdo", "-f", "nc", "copy", "heat", "cdo.nc")
    xr.load_dataset("heat", engine="cfgrib", indexpath="").to_netcdf("cfgrib.nc")
    for name in ("heat", "cdo.nc", "cfgrib.nc"):
        notes = product.run(f"--winds w {name} --release 0,0,1 --turbulence profile {SMALL} --end-time 0")["notes"]
        assert f"is taken to count {direction}" in notes, name


def test_nceps_means_draw_a_warning_once_cfgrib_has_dropped_their_periods(product):
    write("w", calm(steps=(0, 12)))
    write("rain", *RAINS["GFS's means beside its instants"]()[:4])
    xr.load_dataset("rain", engine="cfgrib", indexpath="").to_netcdf("rain.nc")
    report = product.run(f"--winds w rain.nc --release 0,0,1 --species Cs-137 {SMALL} --end-time 0")
    assert any("without its periods" in own for own in report["warnings"])
