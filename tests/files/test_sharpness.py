"""A release that the wind draws into a filament, against a solution by Fourier series."""

from pathlib import Path

import numpy as np
import xarray as xr

TAU, SPACING, POINTS = 2 * np.pi, 1 / 70, 160
CASE = f"""end-time = 1
limiter = "bounds"
precision = "f32"
box = {{ upper = [1, 1], elements = [10, 10] }}
wind = {{ stream = "0.5*x - y + 0.8*sin(2*pi*x)*sin(2*pi*y)/(2*pi)" }}
tracer = [{{ initial = "exp(-((x - 0.3)^2 + (y - 0.42)^2) / {8 * SPACING**2})" }}]
"""


def by_fourier_series(factor):
    """With K = factor × spacing² × deformation, at the centres of the output's 80 by 80 cells."""
    x, y = np.meshgrid(*[np.arange(POINTS) / POINTS] * 2)
    u, v = 1 - 0.8 * np.sin(TAU * x) * np.cos(TAU * y), 0.5 + 0.8 * np.cos(TAU * x) * np.sin(TAU * y)
    k = factor * SPACING**2 * 1.6 * TAU * abs(np.cos(TAU * x) * np.cos(TAU * y))
    dx, dy = 1j * TAU * np.fft.rfftfreq(POINTS, 1 / POINTS), 1j * TAU * np.fft.fftfreq(POINTS, 1 / POINTS)[:, None]
    there, back = np.fft.rfft2, np.fft.irfft2

    def rate(modes):
        q = back(modes)
        return dx * there(k * back(dx * modes) - u * q) + dy * there(k * back(dy * modes) - v * q)

    modes, steps = there(np.exp(-((x - 0.3) ** 2 + (y - 0.42) ** 2) / 8 / SPACING**2)), 3 * POINTS
    for _ in range(steps):
        a = rate(modes)
        b = rate(modes + a / steps / 2)
        c = rate(modes + b / steps / 2)
        modes = modes + (a + 2 * b + 2 * c + rate(modes + c / steps)) / steps / 6
    return back(modes)[1::2, 1::2]


def test_diffusion_by_the_deformation_leaves_no_halo(product):
    Path("case.toml").write_text(CASE)
    product.run(f"--config case.toml --smagorinsky {np.sqrt(0.5)} --output q.nc")
    found, true = xr.load_dataset("q.nc").q.isel(time=-1).values, by_fourier_series(0.5)
    assert found[true < 1e-5 * true.max()].sum() < 0.01 * found.sum()
    assert np.linalg.norm(found - true) < 0.1 * np.linalg.norm(true)
