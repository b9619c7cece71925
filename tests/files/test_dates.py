"""Runs in dated winds: their start and end, restarts, calendars, and the records between."""

import json
import struct
import zlib
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from fields import SMALL, carry_x, dates, frames, metres_east, warned, wind, write, zonal

DAILY = f"{SMALL} --output-every 1d"
RELEASED = Path(__file__).parents[1] / "data" / "version-1-winds.ckpt"


@pytest.fixture
def months(product):
    for name, first, last in (("early", 0, 48), ("late", 48, 192), ("later", 54, 192), ("all", 0, 192)):
        write(f"{name}.nc", zonal(lambda t: 10 + t / 4), hours=range(first, last + 1, 6))
    product.run(f"--winds all.nc {DAILY} --end-time 4d --output whole.nc")


@pytest.mark.parametrize("end", ["--end-time 4d", "--end 2020-01-05"])
def test_a_restart_goes_on_in_the_next_file_at_the_right_date(product, months, end):
    product.run(f"--winds early.nc {DAILY} --output a.nc --checkpoint a.ckpt")
    report = product.run(f"--restart a.ckpt --winds late.nc {end} --output a.nc")
    assert (report["start"], report["end"], report["warnings"]) == ("2020-01-01T00:00:00", "2020-01-05T00:00:00", [])
    assert dates("a.nc") == [f"2020-01-0{day} 00:00:00" for day in range(1, 6)]
    assert np.array_equal(frames("a.nc"), frames("whole.nc"))


def test_a_restart_refuses_winds_and_outputs_of_other_dates(product, months):
    product.run(f"--winds early.nc {DAILY} --checkpoint a.ckpt")
    product.refuses("--restart a.ckpt --winds later.nc --end-time 4d", "do not cover 2020-01-03 00:00:00")
    product.refuses("--restart a.ckpt --end-time 4d", "the run ends at 2020-01-05")
    product.refuses("--restart a.ckpt --winds late.nc --start 2020-01-03", "began on 2020-01-01")
    write("model.nc", zonal(), hours=(0, 240), time={"calendar": "360_day"})
    product.refuses("--restart a.ckpt --winds model.nc", "360_day")
    product.run(f"--winds late.nc {DAILY} --end-time 1d --output other.nc")
    before = Path("other.nc").read_bytes()
    product.refuses("--restart a.ckpt --winds late.nc --end-time 4d --output other.nc", "began on 2020-01-03")
    assert Path("other.nc").read_bytes() == before
    product.run("--restart a.ckpt --winds early.nc later.nc --end-time 4d")


def test_a_version_1_checkpoint_finds_its_date(product, months):
    """It was written after two days in `early.nc`, and holds that file's path but no date."""
    saved = RELEASED.read_bytes()
    length = struct.unpack("<Q", saved[12:20])[0]
    header = json.loads(saved[20 : 20 + length])
    header["context"]["options"]["winds"] = [str(Path("early.nc").resolve())]
    header = json.dumps(header).encode()
    here = saved[:12] + struct.pack("<Q", len(header)) + header + saved[20 + length : -4]
    Path("here.ckpt").write_bytes(here + struct.pack("<I", zlib.crc32(here)))
    Path("moved.ckpt").write_bytes(saved)

    found = product.run("--restart here.ckpt --winds late.nc --end-time 4d")
    assert (found["end"], found["warnings"]) == ("2020-01-05T00:00:00", [])
    told = product.run("--restart moved.ckpt --winds late.nc --end-time 4d --start 2020-01-01")
    guessed = product.run("--restart moved.ckpt --winds all.nc --end-time 4d")
    assert found["tracers"] == told["tracers"] == guessed["tracers"]
    warned(guessed, "holds no date", "--start")


@pytest.mark.parametrize("files", ["early.nc late.nc", "late.nc all.nc early.nc", "all.nc all.nc"])
def test_files_may_share_records(product, months, files):
    assert not product.run(f"--winds {files} {DAILY} --end-time 4d --output a.nc")["warnings"]
    assert np.array_equal(frames("a.nc"), frames("whole.nc"))


def test_shared_records_that_differ_are_told(product, months):
    write("other.nc", zonal(), hours=(48, 54))
    warned(product.run(f"--winds early.nc other.nc {SMALL}"), "2020-01-03 00:00:00", "differ there by up to 2.00")
    product.refuses("--winds all.nc other.nc", "give only one")


def test_start_and_end_choose_a_span(product, months):
    write("x.nc", {"x": (lambda x, y, t, k: np.cos(x) * np.cos(y), {})}, hours=(27,))
    flags = f"{SMALL} --initial x.nc --limiter none"
    report = product.run(f"--winds all.nc {flags} --start 2020-01-02T03:00 --end 2020-01-03T04:00+01:00 --output a.nc")
    assert (report["start"], report["end_time"], report["warnings"]) == ("2020-01-02T03:00:00", 86400, [])
    assert dates("a.nc") == ["2020-01-03 03:00:00"]
    assert metres_east("a.nc") == pytest.approx((10 + 39 / 4) * 86400, rel=1e-3)
    Path("case.toml").write_text('winds = ["all.nc"]\nstart = 2020-01-02T03:00:00\nend = 2020-01-08')
    assert product.run(f"--config case.toml {flags} --end-time 1d")["tracers"] == report["tracers"]
    assert product.run(f"--winds all.nc {SMALL} --start 2020-01-08")["end"] == "2020-01-09T00:00:00"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--start 2019-12-31", "do not cover 2019-12-31"),
        ("--start 2021-01-01", "do not cover 2021-01-01"),
        ("--end 2020-02-01", "the run ends at 2020-02-01"),
        ("--start 2020-01-01 --end 2020-01-02 --backward", "after the start of this backward run"),
        ("--start 2020-02-30", "no date in the standard calendar"),
        ("--start 01/02/2020", "no date"),
        ("--end 2020", "no date"),
        ("--end 2020-01-02 --end-time 1d", "not both"),
    ],
)
def test_dates_that_cannot_be_are_refused(product, flags, cause):
    write("wind.nc", zonal(), hours=(0, 48))
    product.refuses(f"--winds wind.nc {flags}", cause)


@pytest.mark.parametrize(
    ("time", "start", "end"),
    [
        ({"units": "hours since 2020-01-01 00:00:00 -600"}, "2020-01-01T06", "2020-01-03T06"),
        ({"units": "hrs after 2020-2-28T09:30+09:30"}, "2020-02-28T00", "2020-03-01T00"),
        ({"units": "hours since 2020-02-28", "calendar": "NOLEAP"}, "2020-02-28T00", "2020-03-02T00"),
        ({"units": "hours since 2021-02-28", "calendar": "366_day"}, "2021-02-28T00", "2021-03-01T00"),
        ({"units": "hours since 1900-02-28", "calendar": "julian"}, "1900-02-28T00", "1900-03-01T00"),
        ({"units": "hours since 2020-01-01", "calendar": "tai"}, "2020-01-01T00", "2020-01-03T00"),
        ({"units": "hours since 1-7-15", "calendar": "none"}, "0001-07-15T00", "0001-07-17T00"),
        (
            {"units": "hours since 1-1-33", "calendar": "126 kyr B.P.", "month_lengths": [34] + [30] * 11},
            "0001-01-33T00",
            "0001-02-01T00",
        ),
    ],
)
def test_zones_and_calendars_give_their_dates_and_survive_a_restart(product, time, start, end):
    write("wind.nc", zonal(), hours=(0, 48), time=time)
    product.run(f"--winds wind.nc {DAILY} --end-time 1d --output a.nc --checkpoint a.ckpt")
    report = product.run(f"--restart a.ckpt --end {end} --output a.nc")
    assert (report["start"], report["end"], report["end_time"]) == (f"{start}:00:00", f"{end}:00:00", 172800)
    assert len(frames("a.nc")) == 3


def test_the_utc_calendar_counts_leap_seconds(product):
    """27 of them fell between 1972 and 2020."""
    plain = (np.datetime64("2020-01-01") - np.datetime64("1972-01-01")) / np.timedelta64(1, "s")
    write("wind.nc", zonal(), hours=(plain + 27, plain + 3627), time={"units": "s since 1972-01-01", "calendar": "utc"})
    assert product.run(f"--winds wind.nc {SMALL}")["start"] == "2020-01-01T00:00:00"


def test_a_tracer_starts_from_the_record_of_the_start_and_keeps_its_units(product):
    write("wind.nc", zonal(), hours=(0, 240))
    write("q.nc", {"q": (lambda x, y, t, k: 2 + t / 24, {"units": "ppbV"})}, hours=(-24, 0, 24))

    def starts(flags):
        report = product.run(f"{flags} {SMALL} --initial q.nc --end-time 0 --checkpoint a.ckpt")
        return report["tracers"][0]["min"], report

    for flags, value, doubt in [
        ("--winds wind.nc --start 2020-01-01T06:00", 2.25, "interpolated"),
        ("--winds wind.nc --start 2020-01-05", 3, "that of 2020-01-02"),
        ("--case deformation", 1, "the first is taken"),
    ]:
        found, report = starts(flags)
        assert found == value
        warned(report, doubt)
    found, report = starts("--winds wind.nc")
    assert (found, report["warnings"]) == (2, [])
    product.run("--restart a.ckpt --end-time 1d --output a.nc")
    with netCDF4.Dataset("a.nc") as file:
        assert file["q"].units == "ppbV"
        assert (file["q"][:] == 2).all()


@pytest.mark.parametrize("period", [2, 3, 12.42])
@pytest.mark.parametrize("speed", [0.5, 60])
def test_records_closer_than_a_step_all_count(product, period, speed):
    hours = np.arange(50.0)
    speeds = speed * (0.1 + np.cos(2 * np.pi * hours / period))
    write("wind.nc", wind(lambda x, y, t, k: speeds[t.astype(int)] * np.cos(y)), hours=hours)
    product.run(f"--winds wind.nc --order 4 --elements 4 {carry_x()} --output a.nc")
    assert metres_east("a.nc") == pytest.approx(3600 * np.trapezoid(speeds), rel=1e-3)


def test_a_wind_that_turns_around_between_records_returns_the_tracer(product):
    write("wind.nc", zonal(lambda t: 30 - 5 * t), hours=(0, 12))
    flags = "--winds wind.nc --elements 5 --initial gaussian-hills --limiter none"
    product.run(f"{flags} --end-time 0 --output start.nc")
    product.run(f"{flags} --output end.nc")
    assert abs(frames("end.nc") - frames("start.nc")).max() < 1e-4


def test_gaps_that_the_run_meets_draw_a_warning(product):
    write("wind.nc", zonal(), hours=(0, 6, 12, 18, 714, 720))
    warned(product.run(f"--winds wind.nc {SMALL} --end-time 2d"), "29 days", "2020-01-01 18:00:00")
    assert not product.run(f"--winds wind.nc {SMALL} --end-time 18h")["warnings"]
    write("one.nc", zonal())
    warned(product.run(f"--winds one.nc {SMALL}"), "held steady")
    assert not product.run(f"--winds one.nc {SMALL} --record 0")["warnings"]
