"""Each process against its closed form, within 3%."""

import numpy as np
import pytest
import xarray as xr
from calm_air import GAS_CONSTANT, GRAVITY, KELVINS, SCALE_HEIGHT, case, cell_areas, moments, profile, weather

DENSITY = 1e5 / (GAS_CONSTANT * KELVINS)


def test_a_mixed_layer_deposits_at_its_rate(product):
    weather().to_netcdf("w.nc")
    flags = case("deposition-velocity = 0.008")
    (q,) = product.run(f"{flags} --layers 40 --mixing-height 1000")["tracers"]
    # Its layers end at the edge that is nearest to that height.
    air = 2 * (1000 - q["centre"]["pressure"]) * 100 / GRAVITY
    assert air == pytest.approx(DENSITY * SCALE_HEIGHT * -np.expm1(-1000 / SCALE_HEIGHT), rel=0.1)
    assert -np.log(q["mass"]) == pytest.approx(0.008 * DENSITY * 86400 / air, rel=0.01)
    assert q["dry"] + q["mass"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("pressure", "left"), [(900, 0.7390), (500, 1)])
def test_an_hour_of_rain_washes_the_lower_air(product, pressure, left):
    weather(range(4), tp=([0, 0, 1e-3, 0], {"units": "m"})).to_netcdf("w.nc")
    flags = case("scavenging = [8.4e-5, 0.79]", f"pressure = {pressure}")
    (q,) = product.run(f"{flags} --layers 20")["tracers"]
    assert (q["mass"], q["wet"]) == pytest.approx((left, 1 - left), abs=1e-4)


def fall_speed(pressure, diameter, density):
    """The balance of weight and drag, by bisection."""
    air, viscosity = (
        pressure / (GAS_CONSTANT * KELVINS),
        1.8325e-5 * (KELVINS / 296.16) ** 1.5 * 416.16 / (KELVINS + 120),
    )
    knudsen = 4 * viscosity / (air * np.sqrt(8 * GAS_CONSTANT * KELVINS / np.pi) * diameter)
    slip = 1 + knudsen * (1.249 + 0.42 * np.exp(-0.87 / knudsen))
    low, high = 0, 10
    for _ in range(50):
        speed = (low + high) / 2
        reynolds = air * speed * diameter / viscosity
        drag = 24 / reynolds * (1 + 0.15 * reynolds**0.687) + 0.42 / (1 + 42500 * reynolds**-1.16)
        is_slow = 3 * drag * air * speed**2 < 4 * (density - air) * GRAVITY * diameter * slip
        low, high = (speed, high) if is_slow else (low, speed)
    return speed


def fallen(height, seconds, *particle):
    for _ in range(400):
        height -= seconds / 400 * fall_speed(1e5 * np.exp(-height / SCALE_HEIGHT), *particle)
    return height


@pytest.mark.parametrize(("diameter", "hours", "more"), [(100e-6, 2, ""), (100e-6, 2, "--maps all"), (25e-6, 24, "")])
def test_a_sheet_settles_without_smearing(product, diameter, hours, more):
    weather().to_netcdf("w.nc")
    flags = case(f"diameter = {diameter}\ndensity = 2500", "height = 7000, top = 9000")
    for end, name in ((0, "first"), (hours, "last")):
        product.run(f"{flags} --layers 80 --end-time {end}h {more} --output {name}.nc")
    starts, shares = (own[profile("first.nc")[1] > 0] for own in profile("first.nc"))
    ends = np.array([fallen(height, 3600 * hours, diameter, 2500) for height in starts])
    mean, variance = moments("last.nc")
    assert shares @ starts - mean == pytest.approx(shares @ (starts - ends), rel=0.005)
    assert np.sqrt(variance) == pytest.approx(np.sqrt(shares @ (ends - shares @ ends) ** 2), rel=0.03)


def test_all_ash_comes_down_and_exposes_the_ground_as_it_passes(product):
    weather().to_netcdf("w.nc")
    flags = case("diameter = 100e-6\ndensity = 2500", "height = 2000, top = 4000")
    (q,) = product.run(f"{flags} --layers 40 --end-time 4h --maps exposure,arrival --output q.nc")["tracers"]
    maps = xr.load_dataset("q.nc", decode_times=False).isel(time=-1)
    speed = fall_speed(1e5, 100e-6, 2500)
    assert q["dry"] == pytest.approx(1, abs=1e-6)
    assert float((maps.q_exposure * cell_areas(maps)).sum()) == pytest.approx(1 / speed, rel=0.03)
    assert float(maps.q_arrival.min()) == pytest.approx(2000 / speed, rel=0.15)


@pytest.mark.parametrize("diameter", [30e-6, 100e-6])
def test_dust_from_the_ground_settles_as_fast_as_it_is_let_go(product, diameter):
    weather().to_netcdf("w.nc")
    flags = case(f"diameter = {diameter}\ndensity = 2500", "duration = '4h'", mass=4 * 3600)
    product.run(f"{flags} --layers 30 --end-time 3h --maps ground --output q.nc")
    maps = xr.load_dataset("q.nc").isel(time=-1)
    assert float((maps.q_ground * cell_areas(maps)).sum()) == pytest.approx(
        1 / fall_speed(1e5, diameter, 2500), rel=0.01
    )


def test_the_vertical_variance_grows_by_2kt(product):
    weather().to_netcdf("w.nc")
    flags = f"{case(release='height = 5000')} --layers 80 --vertical-diffusivity 5"
    product.run(f"{flags} --end-time 0 --output first.nc")
    product.run(f"{flags} --output last.nc")
    assert moments("last.nc")[1] - moments("first.nc")[1] == pytest.approx(2 * 5 * 86400, rel=0.01)


@pytest.mark.parametrize("levels", ["--layers 3", "--level 850"])
def test_the_horizontal_variance_grows_by_2kt_along_each_axis(product, levels):
    weather().to_netcdf("w.nc")
    flags = f"{case()} {levels} --elements 12 --diffusivity 2e4 --floor 1e-10".replace("--elements 5", "")
    first, last = (product.run(f"{flags} --end-time {end}")["tracers"][0]["radius"] for end in (0, "1d"))
    assert last**2 - first**2 == pytest.approx(4 * 2e4 * 86400, rel=0.03)


def diffusivity(z, h, friction, heat_flux):
    buoyancy = GRAVITY * heat_flux / (DENSITY * 1004.6 * KELVINS)
    inverse_length = -0.4 * buoyancy / friction**3
    if heat_flux <= 0:
        velocity = friction / np.where(z * inverse_length <= 1, 1 + 5 * z * inverse_length, 5 + z * inverse_length)
    else:
        a = 1 - 1.5 * h * inverse_length
        momentum = friction * a ** (1 / 3)
        outer = momentum / (a ** (-1 / 6) + 0.288 * (buoyancy * h) ** (1 / 3) / momentum)
        velocity = np.where(z < 0.1 * h, friction * np.sqrt(1 - 15 * z * inverse_length), outer)
    return np.maximum(0.4 * velocity * z * (1 - z / h).clip(0) ** 2, 0.01)


@pytest.mark.parametrize(("heat_flux", "minutes"), [(0, 60), (200, 60), (-20, 360)])
def test_a_puff_rises_as_the_profile_of_turbulence_says(product, heat_flux, minutes):
    """Against finite volumes of 5 m, solved by their eigenvectors."""
    fields = {"blh": (1500, {"units": "m"}), "zust": (0.3, {"units": "m s**-1"})}
    weather(ishf=(-heat_flux, {"units": "W m**-2"}), **fields).to_netcdf("w.nc")
    product.run(f"{case(release='top = 60')} --layers 120 --turbulence profile --end-time {minutes}min --output q.nc")

    edges = np.arange(0, 2001, 5.0)
    air, z = -np.diff(np.exp(-edges / SCALE_HEIGHT)) * SCALE_HEIGHT, edges[1:] - 2.5
    links = (diffusivity(edges, 1500, 0.3, heat_flux) * np.exp(-edges / SCALE_HEIGHT) / 5)[1:-1]
    laplacian = np.diag(np.r_[links, 0] + np.r_[0, links]) - np.diag(links, 1) - np.diag(links, -1)
    rates, modes = np.linalg.eigh(laplacian / np.sqrt(np.outer(air, air)))
    mass = np.sqrt(air) * (modes @ (np.exp(-rates * 60 * minutes) * (modes.T @ ((z < 60) / np.sqrt(air)))))
    heights, shares = profile("q.nc")
    assert shares @ heights == pytest.approx(mass @ z / mass.sum(), rel=0.03)


def test_a_deposit_decays_where_it_lies_and_follows_the_exposure(product):
    weather(range(0, 13, 3), prate=(2 / 3600, {"units": "kg/m^2/s"})).to_netcdf("w.nc")
    flags = case("species = 'I-131'\nhalf-life = '3h'", mass="1e15 Bq")
    (q,) = product.run(f"plume {flags} --layers 12 --precision f64 --output q.nc")["tracers"]
    maps = xr.load_dataset("q.nc").isel(time=-1)
    assert q["mass"] + q["dry"] + q["wet"] + q["outflow"] == pytest.approx(1e15 / 16, rel=1e-4)
    for name, term in (("q_column", "mass"), ("q_dry", "dry"), ("q_wet", "wet")):
        assert maps[name].units == "Bq m-2"
        assert float((maps[name] * cell_areas(maps)).sum()) == pytest.approx(q[term], rel=2e-5)

    lasting = case("deposition-velocity = 0.008", "duration = '7h'")
    product.run(f"plume {lasting} --layers 12 --output q.nc")
    maps = xr.load_dataset("q.nc").isel(time=-1)
    np.testing.assert_allclose(maps.q_dry, 0.008 * maps.q_exposure, atol=1e-4 * float(maps.q_dry.max()))


@pytest.mark.parametrize(
    ("species", "release", "flags"),
    [
        ("Cs-137", "", ""),
        ("I-131", "duration = '6h'", ""),
        ("fine-ash", "top = 3000", ""),
        ("fine-ash", "duration = '6h'", "--mixing-height 600"),
        ("coarse-ash", "duration = '6h'", ""),
        ("coarse-ash", "height = 5000, top = 12000", ""),
    ],
)
def test_in_calm_air_the_steps_do_not_matter(product, species, release, flags):
    fields = {"blh": (800, {"units": "m"}), "ustar": (0.3, {"units": "m/s"}), "pr": (1e-4, {"units": "kg m-2 s-1"})}
    weather(**fields).to_netcdf("w.nc")
    flags = f"plume {case(f'species = {species!r}', release)} {flags} --no-follow --end-time 5h --output q.nc"

    # Coarse dust is in the air for only about a sub-step, so its column is no better than that.
    others = ["q_arrival", "q_column"] if (species, release) == ("coarse-ash", "duration = '6h'") else ["q_arrival"]

    def maps(more):
        product.run(f"{flags} {more}")
        return xr.load_dataset("q.nc").isel(time=-1).drop_vars(others)

    usual = maps("")
    for every in ("30min", "7min"):
        for name, values in maps(f"--output-every {every}").items():
            assert values.min() >= 0
            np.testing.assert_allclose(values, usual[name], rtol=0.02, atol=1e-4 * float(values.max()), err_msg=name)
