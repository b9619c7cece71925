"""The keywords of a run. A test in src/job/keys.rs writes the class from the table there."""

# ruff: noqa: E501
# fmt: off

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from ._types import Date, Fields, Path, Span, Stations, Winds


class Keywords(TypedDict, total=False):
    config: Path | None
    """A case file in TOML; flags override it"""
    restart: Path | None
    """Go on from a checkpoint"""
    case: str | None
    """advection-1d, advection-2d, advection-3d, burgers-2d, cubed-sphere (the paper's five), or deformation, divergent, solid-body, terminator, dcmip-1-1, dcmip-1-2, winds"""
    order: int | None
    """The polynomial degree: 1 to 9, in 3D to 7 [default: 7]"""
    elements: int | None
    """Elements along a box's side, a panel's edge or a region's longer side [default: 13 on the sphere]"""
    layers: int | None
    """Carry the tracers in this many layers, on all levels of the winds"""
    top: float | None
    """The lid of the layers [default: the winds' highest level]"""
    initial: Fields | None
    """One tracer each: gaussian-hills, cosine-bells, correlated-bells, slotted-cylinders, constant, or FILE.nc[:VARIABLE]"""
    end_time: Span | None
    """A number or, with wind files, a span such as 36h or 12d"""
    axis: str | Sequence[float] | None
    """The axis of solid-body [default: 1,1,1, through the cube's corners]"""
    winds: Winds | None
    """NetCDF or GRIB files with the wind, and the weather beside it"""
    start: Date | None
    """The date on which the run begins, in UTC: 2011-03-12 or 2011-03-12T06:00 [default: the first record's]"""
    end: Date | None
    """The date on which it ends, instead of --end-time. One before --start runs backward"""
    backward: bool | None
    """Run backward in time, by default from the last record"""
    region: str | Sequence[float] | None
    """Run in this part of the winds, in degrees [default: the extent of a regional file]"""
    level: float | None
    """The pressure level, in whichever files have several"""
    record: int | None
    """Hold this record steady, counting from 0"""
    wind_variables: str | Sequence[str] | None
    """The names of the two winds, if they cannot be told"""
    non_divergent: bool | None
    """Use only the wind's non-divergent part, under which mass is conserved"""
    release: str | Sequence[float | str] | Sequence[str | Sequence[float | str]] | None
    """A tracer that is let go at the ground, at the start: in kg, or with a unit, as in 5t or 1e15Bq; may be repeated"""
    species: str | None
    """Of the tracers of --release: Cs-137, I-131, Xe-133, Rn-222, SO2, sulphate, fine-ash or coarse-ash"""
    half_life: Span | None
    """Of the tracers of --release"""
    follow: bool | None
    """Carry each release in a small, fine mesh that moves with it [default: only in `plume`]"""
    stations: Stations | None
    """A CSV file with the name, lon, lat and perhaps height of each station"""
    turbulence: Literal["mixed", "profile", "none"] | None
    """In the boundary layer [default: mixed; in `plume`, profile]"""
    mixing_height: float | None
    """Mix the layers up to here [default: the files' boundary layer, if they have one]"""
    vertical_diffusivity: float | None
    """Added in the whole column [default: 0]"""
    diffusivity: float | None
    """A horizontal one [default: 0; in `plume`, 50]"""
    smagorinsky: float | None
    """Adds (C × the nodes' spacing)² × the wind's deformation to that [default: 0; in `plume`, 0.5]"""
    scheme: Literal["auto", "local-implicit", "local-upwind", "rk", "rk3", "ader", "implicit", "regional", "local-series"] | None
    """How a step is taken"""
    cfl: float | None
    """The element CFL number [default: the paper's for its cases, else a safe one]"""
    limiter: Literal["none", "positive", "bounds", "local-bounds"] | None
    """What keeps the tracers in bounds [default: local-bounds in layers, bounds or local-bounds on one level of wind files or with sources, else none]"""
    floor: float | None
    """Empty an element that holds less than this share of a tracer's mass, such as 1e-10, so that the air around a plume costs no time [default: 0]"""
    tolerance: float | None
    """Of the local solves, relative to a tracer's range [default: 1e-10 in f64 and 2e-6 in f32, but less where local-implicit needs it]"""
    sweeps: int | None
    """Extra gathers in each step of local-upwind or local-series, which suppress their weak growth"""
    iterate: bool | None
    """Iterate even in a constant wind, instead of applying the precomputed stencil"""
    allow_unstable: bool | None
    """Run past the CFL limit"""
    backend: Literal["auto", "gpu", "cpu", "reference"] | None
    """Where the steps are computed"""
    precision: Literal["auto", "f32", "f64"] | None
    """The number type of the steps"""
    device: str | int | None
    """An index, or part of a name, from `devices`"""
    portable: bool | None
    """Ask the GPU for WebGPU's default limits and no features, as a browser would grant"""
    threads: int | None
    """CPU threads [default: one for each core]"""
    output: Path | Sequence[Path] | None
    """A .nc, .vtu, .png, .gif or .csv file; may be repeated"""
    output_every: Span | None
    """Write a frame this often in simulated time, and not only at the end"""
    maps: str | Sequence[str] | None
    """What outputs hold of each tracer: layers, column, ground, exposure, arrival, dry, wet, or all [default: layers; in `plume`, all the others]"""
    output_grid: float | None
    """The spacing of a .nc output [default: about the nodes']"""
    arrival_threshold: float | None
    """The concentration at the ground that counts as an arrival [default: 1e-16 of what is released, in each m³]"""
    credit: str | None
    """A line at the foot of each map, such as whose the winds are"""
    checkpoint: Path | None
    """Save the run here at its end, and on Ctrl-C or SIGTERM"""
    checkpoint_every: Span | None
    """Also save it this often in simulated time"""
    version: int | None
    """The version of the case file's format"""
    plume: bool | None
    """Take the defaults of the command `plume`"""
    equation: Literal["advection", "burgers"] | None
    """The equation of a problem of your own"""
    box: Mapping[str, object] | None
    """Its domain, if that is not the sphere"""
    wind: Mapping[str, object] | None
    """Its wind, as formulas"""
    tracer: Sequence[Mapping[str, object]] | None
    """A table for each tracer, instead of `initial`"""
