//! Every setting of a run. Flags, case files, checkpoints and Python's keywords all follow this table.
//!
//! To add a setting, give it a row here, and read it in [`Description`](super::Description).

use clap::builder::PossibleValue;

use super::tables::{Equation, Turbulence};
use super::value::Kind::{self, *};
use crate::{Backend, Limiter, Precision, Scheme};

pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    /// What stands for the value in the help.
    pub placeholder: &'static str,
    pub help: &'static str,
    pub in_restart: InRestart,
}

/// What a restart makes of a setting.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InRestart {
    /// It is saved, and gives the saved state its meaning.
    Fixed,
    /// It is saved, and may be changed.
    Kept,
    /// It is not saved.
    Dropped,
}

use InRestart::*;

const fn key(
    name: &'static str,
    (kind, placeholder): (Kind, &'static str),
    in_restart: InRestart,
    help: &'static str,
) -> Key {
    Key { name, kind, placeholder, help, in_restart }
}

const fn one_of<T: clap::ValueEnum>() -> (Kind, &'static str) {
    fn values<T: clap::ValueEnum>() -> Vec<PossibleValue> {
        T::value_variants().iter().filter_map(T::to_possible_value).collect()
    }
    (Choice(values::<T>), "NAME")
}

const SWITCH: (Kind, &str) = (Switch, "");
const FILE: (Kind, &str) = (Path, "FILE");
const TIME: (Kind, &str) = (Time, "TIME");
const DATE: (Kind, &str) = (Date, "DATE");

/// Where more settings come from. A case file cannot have these.
pub const SOURCES: &[Key] = &[
    key("config", FILE, Dropped, "A case file in TOML; flags override it"),
    key("restart", FILE, Dropped, "Go on from a checkpoint"),
];

#[rustfmt::skip]
const PROBLEM: &[Key] = &[
    key("case", (Text, "NAME"), Fixed,
        "advection-1d, advection-2d, advection-3d, burgers-2d, cubed-sphere (the paper's five), or \
         deformation, divergent, solid-body, terminator, dcmip-1-1, dcmip-1-2, winds"),
    key("order", (Count, "N"), Fixed, "The polynomial degree: 1 to 9, in 3D to 7 [default: 7]"),
    key("elements", (Count, "N"), Fixed,
        "Elements along a box's side, a panel's edge or a region's longer side [default: 13 on the sphere]"),
    key("layers", (Count, "N"), Fixed, "Carry the tracers in this many layers, on all levels of the winds"),
    key("top", (Number, "HPA"), Fixed, "The lid of the layers [default: the winds' highest level]"),
    key("initial", (Fields, "FIELDS"), Fixed,
        "One tracer each: gaussian-hills, cosine-bells, correlated-bells, slotted-cylinders, \
         constant, or FILE.nc[:VARIABLE]"),
    key("end-time", TIME, Kept, "A number or, with wind files, a span such as 36h or 12d"),
    key("axis", (Numbers, "X,Y,Z"), Fixed,
        "The axis of solid-body [default: 1,1,1, through the cube's corners]"),
];

#[rustfmt::skip]
const WINDS: &[Key] = &[
    key("winds", (Inputs, "FILE"), Kept, "NetCDF or GRIB files with the wind, and the weather beside it"),
    key("start", DATE, Dropped,
        "The date on which the run begins, in UTC: 2011-03-12 or 2011-03-12T06:00 \
         [default: the first record's]"),
    key("end", DATE, Dropped, "The date on which it ends, instead of --end-time. One before --start runs backward"),
    key("backward", SWITCH, Fixed, "Run backward in time, by default from the last record"),
    key("region", (Numbers, "W,E,S,N"), Fixed,
        "Run in this part of the winds, in degrees [default: the extent of a regional file]"),
    key("level", (Number, "HPA"), Fixed, "The pressure level, in whichever files have several"),
    key("record", (Count, "N"), Fixed, "Hold this record steady, counting from 0"),
    key("wind-variables", (Texts, "U,V"), Fixed, "The names of the two winds, if they cannot be told"),
    key("non-divergent", SWITCH, Fixed,
        "Use only the wind's non-divergent part, under which mass is conserved"),
];

#[rustfmt::skip]
const RELEASES: &[Key] = &[
    key("release", (Triples, "LON,LAT,AMOUNT"), Fixed,
        "A tracer that is let go at the ground, at the start: in kg, or with a unit, as in 5t or 1e15Bq; may be repeated"),
    key("species", (Text, "NAME"), Fixed,
        "Of the tracers of --release: Cs-137, I-131, Xe-133, Rn-222, SO2, sulphate, fine-ash or coarse-ash"),
    key("half-life", TIME, Fixed, "Of the tracers of --release"),
    key("follow", SWITCH, Fixed,
        "Carry each release in a small, fine mesh that moves with it [default: only in `plume`]"),
    key("stations", (Stations, "FILE"), Kept, "A CSV file with the name, lon, lat and perhaps height of each station"),
];

#[rustfmt::skip]
const EDDIES: &[Key] = &[
    key("turbulence", one_of::<Turbulence>(), Fixed, "In the boundary layer [default: mixed; in `plume`, profile]"),
    key("mixing-height", (Number, "METRES"), Fixed,
        "Mix the layers up to here [default: the files' boundary layer, if they have one]"),
    key("vertical-diffusivity", (Number, "M2/S"), Fixed, "Added in the whole column [default: 0]"),
    key("diffusivity", (Number, "M2/S"), Fixed, "A horizontal one [default: 0; in `plume`, 50]"),
    key("smagorinsky", (Number, "C"), Fixed,
        "Adds (C × the nodes' spacing)² × the wind's deformation to that [default: 0; in `plume`, 0.5]"),
];

#[rustfmt::skip]
const METHOD: &[Key] = &[
    key("scheme", one_of::<Scheme>(), Kept, "How a step is taken"),
    key("cfl", (Number, "CFL"), Kept,
        "The element CFL number [default: the paper's for its cases, else a safe one]"),
    key("limiter", one_of::<Limiter>(), Fixed,
        "What keeps the tracers in bounds [default: local-bounds in layers, bounds or local-bounds on one \
         level of wind files or with sources, else none]"),
    key("floor", (Number, "SHARE"), Fixed,
        "Empty an element that holds less than this share of a tracer's mass, such as 1e-10, so that \
         the air around a plume costs no time [default: 0]"),
    key("tolerance", (Number, "SHARE"), Kept,
        "Of the local solves, relative to a tracer's range [default: 1e-10 in f64 and 2e-6 in f32, \
         but less where local-implicit needs it]"),
    key("sweeps", (Count, "N"), Kept,
        "Extra gathers in each step of local-upwind or local-series, which suppress their weak growth"),
    key("iterate", SWITCH, Kept,
        "Iterate even in a constant wind, instead of applying the precomputed stencil"),
    key("allow-unstable", SWITCH, Kept, "Run past the CFL limit"),
];

#[rustfmt::skip]
const MACHINE: &[Key] = &[
    key("backend", one_of::<Backend>(), Kept, "Where the steps are computed"),
    key("precision", one_of::<Precision>(), Kept, "The number type of the steps"),
    key("device", (Name, "DEVICE"), Kept, "An index, or part of a name, from `devices`"),
    key("portable", SWITCH, Kept,
        "Ask the GPU for WebGPU's default limits and no features, as a browser would grant"),
    key("threads", (Count, "N"), Dropped, "CPU threads [default: one for each core]"),
];

#[rustfmt::skip]
pub const FILES: &[Key] = &[
    key("output", (Paths, "FILE"), Dropped, "A .nc, .vtu, .png, .gif or .csv file; may be repeated"),
    key("output-every", TIME, Kept, "Write a frame this often in simulated time, and not only at the end"),
    key("maps", (Texts, "NAMES"), Kept,
        "What outputs hold of each tracer: layers, column, ground, exposure, arrival, dry, wet, or all \
         [default: layers; in `plume`, all the others]"),
    key("output-grid", (Number, "DEGREES"), Kept, "The spacing of a .nc output [default: about the nodes']"),
    key("arrival-threshold", (Number, "PER_M3"), Fixed,
        "The concentration at the ground that counts as an arrival [default: 1e-16 of what is released, in each m³]"),
    key("credit", (Text, "TEXT"), Kept, "A line at the foot of each map, such as whose the winds are"),
    key("checkpoint", FILE, Dropped, "Save the run here at its end, and on Ctrl-C or SIGTERM"),
    key("checkpoint-every", TIME, Dropped, "Also save it this often in simulated time"),
];

/// These have no flags.
#[rustfmt::skip]
const TABLES: &[Key] = &[
    key("version", (Count, ""), Kept, "The version of the case file's format"),
    key("plume", SWITCH, Dropped, "Take the defaults of the command `plume`"),
    key("equation", one_of::<Equation>(), Fixed, "The equation of a problem of your own"),
    key("box", (BoxTable, ""), Fixed, "Its domain, if that is not the sphere"),
    key("wind", (WindTable, ""), Fixed, "Its wind, as formulas"),
    key("tracer", (TracerTables, ""), Fixed, "A table for each tracer, instead of `initial`"),
];

/// The keys that have flags, under their headings in the help.
pub const FLAGS: [(&str, &[Key]); 8] = [
    ("Sources of settings", SOURCES),
    ("Problem", PROBLEM),
    ("Wind files", WINDS),
    ("Releases and stations", RELEASES),
    ("Turbulence and diffusion", EDDIES),
    ("Method", METHOD),
    ("Machine", MACHINE),
    ("Files", FILES),
];

pub fn all() -> impl Iterator<Item = &'static Key> + Clone {
    FLAGS.into_iter().flat_map(|(_, keys)| keys).chain(TABLES)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn python_type(kind: Kind) -> String {
        match kind {
            Choice(choices) => {
                let names: Vec<_> =
                    choices().iter().map(|c| format!("{:?}", c.get_name())).collect();
                return format!("Literal[{}]", names.join(", "));
            }
            Switch => "bool",
            Count => "int",
            Number => "float",
            Numbers => "str | Sequence[float]",
            Triples => "str | Sequence[float | str] | Sequence[str | Sequence[float | str]]",
            Text => "str",
            Texts => "str | Sequence[str]",
            Time => "Span",
            Date => "Date",
            Name => "str | int",
            Path => "Path",
            Paths => "Path | Sequence[Path]",
            Inputs => "Winds",
            Fields => "Fields",
            Stations => "Stations",
            BoxTable | WindTable => "Mapping[str, object]",
            TracerTables => "Sequence[Mapping[str, object]]",
        }
        .into()
    }

    /// Python's type checkers and editors need the keywords written out.
    #[test]
    fn the_python_keywords_follow_the_table() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/python/adertrans_gpu/_keywords.py");
        let (old, start) = (std::fs::read_to_string(path).unwrap(), "total=False):\n");
        let entry = |key: &Key| {
            let name = key.name.replace('-', "_");
            format!("    {name}: {} | None\n    \"\"\"{}\"\"\"\n", python_type(key.kind), key.help)
        };
        let head = &old[..old.find(start).unwrap() + start.len()];
        let new = head.to_string() + &all().map(entry).collect::<String>();
        if new != old {
            std::fs::write(path, new).unwrap();
            panic!("{path} was out of date, and has been written anew: commit it");
        }
    }
}
