//! The quantities that a run can take from datasets, and the names that each goes by.
//!
//! To add one, give it a row here, and list it in [`BESIDE_THE_WINDS`]. A run then finds it in any of
//! the winds' files, and `Weather::field` gives it in the row's units.

use std::ops::RangeInclusive;

use super::standard_atmosphere::GRAVITY;
use Clue::*;

pub struct Quantity {
    /// As a message calls it.
    pub title: &'static str,
    /// How a variable is known to hold it, from the surest clue down.
    pub clues: &'static [Clue],
    /// A variable with one of these in its standard or long name is something else, whatever its name.
    pub never: &'static [&'static str],
    /// Those that it is given to us in.
    pub units: &'static str,
    /// Units of another kind that a dataset may have it in, each with its worth in ours.
    pub other_units: &'static [(&'static str, f64)],
    /// The same for the units of its sum over time, each with its worth in ours times a second.
    pub sum_units: &'static [(&'static str, f64)],
    /// For a variable without units: the factors to try in turn, until a value is plausible.
    pub guesses: &'static [f64],
    /// A value outside this counts as missing.
    pub plausible: Option<RangeInclusive<f64>>,
    pub levels: Levels,
    pub in_time: InTime,
    /// How far two files' copies of a record may differ by their packing alone. Without this, copies
    /// are not compared.
    pub alike: Option<f64>,
}

/// Names are in lower case, and a variable's may be in any.
pub enum Clue {
    /// CF's standard names. A star in front stands for any qualifier.
    Standard(&'static [&'static str]),
    Named(&'static [&'static str]),
    /// The same, with any digits and underscores after the first letter, as in `U_10M` for `um`.
    Numbered(&'static [&'static str]),
    /// Its long name has one phrase of each list, and none of `unless`.
    Described {
        all: &'static [&'static [&'static str]],
        unless: &'static [&'static str],
    },
    /// The variable holds the quantity's logarithm.
    Logarithm(&'static Clue),
}

/// The levels that a variable must have to hold a quantity.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Levels {
    Any,
    Several,
    /// One at most, and that not a pressure level.
    Surface,
}

/// How a quantity runs between its records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InTime {
    /// Linear, whatever the records' bounds. The air's mass could not follow a wind that jumps.
    Linear,
    /// A mean holds over its bounds. A year of records stands in for any other year.
    AsDeclared,
    /// The same, and monthly and yearly records are means even where their file does not say so.
    Flux,
    /// As declared, and a sum over its bounds gives its rate.
    Rate,
    /// Its first record holds at all times.
    Fixed,
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        self.title == other.title
    }
}

/// Any values, in any units.
pub const PLAIN: Quantity = Quantity {
    title: "",
    clues: &[],
    never: &[],
    units: "1",
    other_units: &[],
    sum_units: &[],
    guesses: &[1.0],
    plausible: None,
    levels: Levels::Any,
    in_time: InTime::Linear,
    alike: None,
};

const MOTIONS: &[&str] = &["wind", "current", "velocity"];

pub const EASTWARD_WIND: Quantity = Quantity {
    title: "the eastward wind",
    clues: &[
        Standard(&["eastward_wind"]),
        Standard(&["eastward_sea_water_velocity"]),
        Standard(&["x_wind", "grid_eastward_wind", "sea_water_x_velocity"]),
        Numbered(&["u", "ua", "um", "uwnd", "uwind", "ugrd", "wateru", "metu"]),
        Standard(&["*eastward_sea_water_velocity"]),
        Numbered(&["uo", "uvel", "ucur", "ucurrent", "vozocrtx"]),
        Named(&["uos", "ssu", "sozocrtx"]),
        Standard(&["*sea_water_x_velocity"]),
        Described { all: &[&[" u ", " zonal ", " eastward "], MOTIONS], unless: &["stress"] },
    ],
    units: "m/s",
    alike: Some(0.02),
    ..PLAIN
};

pub const NORTHWARD_WIND: Quantity = Quantity {
    title: "the northward wind",
    clues: &[
        Standard(&["northward_wind"]),
        Standard(&["northward_sea_water_velocity"]),
        Standard(&["y_wind", "grid_northward_wind", "sea_water_y_velocity"]),
        Numbered(&["v", "va", "vm", "vwnd", "vwind", "vgrd", "waterv", "metv"]),
        Standard(&["*northward_sea_water_velocity"]),
        Numbered(&["vo", "vvel", "vcur", "vcurrent", "vomecrty"]),
        Named(&["vos", "ssv", "somecrty"]),
        Standard(&["*sea_water_y_velocity"]),
        Described { all: &[&[" v ", " meridional ", " northward "], MOTIONS], unless: &["stress"] },
    ],
    ..EASTWARD_WIND
};

pub const SURFACE_PRESSURE: Quantity = Quantity {
    title: "the surface pressure",
    clues: &[
        Standard(&["surface_air_pressure"]),
        Named(&[
            "ps",
            "sp",
            "aps",
            "psfc",
            "pressfc",
            "pres_surface",
            "pressure_surface",
            "surface_pressure",
        ]),
        Named(&["met_psc2wet", "met_ps1wet", "pres_p0_l1_gll0", "pres_sfc"]),
        Described {
            all: &[&[
                "surface pressure",
                "surface air pressure",
                "pressure at surface",
                "pressure ground or water",
            ]],
            unless: &["logarithm", "tendency", " sea "],
        },
        Logarithm(&Described { all: &[&["logarithm of surface pressure"]], unless: &[] }),
        Logarithm(&Named(&["lnsp", "lsp", "lnps"])),
    ],
    units: "hPa",
    guesses: &[1.0, 0.01],
    plausible: Some(200.0..=1200.0),
    alike: Some(0.02),
    ..PLAIN
};

pub const BOUNDARY_LAYER: Quantity = Quantity {
    title: "the boundary layer's height",
    clues: &[
        Standard(&["atmosphere_boundary_layer_thickness"]),
        Named(&[
            "blh",
            "pblh",
            "hpbl",
            "zpbl",
            "zmla",
            "bldep",
            "hpbl_surface",
            "met_pblh",
            "hpbl_p0_l1_gll0",
        ]),
        Described {
            all: &[&["boundary layer", " pbl "], &["height", "depth", "thickness"]],
            unless: &["ocean", "geopotential", "pressure"],
        },
    ],
    units: "m",
    // Packing can leave a zero a little below it.
    plausible: Some(-10.0..=1e5),
    alike: Some(0.02),
    ..PLAIN
};

pub const TEMPERATURE: Quantity = Quantity {
    title: "the temperature",
    clues: &[
        Standard(&["air_temperature"]),
        Named(&["t", "ta", "air", "tmp", "temp", "temperature", "met_t", "temperature_isobaric"]),
        Described {
            all: &[&["temperature"]],
            unless: &["potential", "dew", "soil", "tendency", "sea ", "water"],
        },
    ],
    never: &["potential", "dew", "soil", "tendency", "ocean", "sea_water", "sea water"],
    units: "K",
    plausible: Some(100.0..=1000.0),
    levels: Levels::Several,
    ..PLAIN
};

pub const OROGRAPHY: Quantity = Quantity {
    title: "the orography",
    clues: &[
        Standard(&["surface_altitude", "surface_geopotential"]),
        Named(&[
            "orog",
            "orography",
            "phis",
            "met_phis",
            "hgtsfc",
            "hgt_surface",
            "hsurf",
            "geosp",
        ]),
        Named(&["geopotential_height_surface", "hgt_p0_l1_gll0", "topo", "z", "hgt"]),
        Described {
            all: &[&["orography", "surface geopotential", "surface altitude", "terrain height"]],
            unless: &["deviation", "slope", "angle", "anisotropy", "variance"],
        },
    ],
    units: "m",
    other_units: &[("m2 s-2", 1.0 / GRAVITY)],
    plausible: Some(-1000.0..=9000.0),
    levels: Levels::Surface,
    in_time: InTime::Fixed,
    ..PLAIN
};

/// The next three place levels that have no formula of their own.
pub const LEVEL_PRESSURE: Quantity = Quantity {
    title: "the pressure",
    clues: &[
        Standard(&["air_pressure"]),
        Named(&["pl", "pmid", "met_pmid", "pfull", "pres", "press", "pressure", "p"]),
        Described {
            all: &[&["mid level pressure", "pressure at model", "pressure at layer mid"]],
            unless: &["thickness"],
        },
    ],
    units: "hPa",
    guesses: &[0.01],
    plausible: Some(0.0..=1200.0),
    levels: Levels::Several,
    ..PLAIN
};

pub const LEVEL_THICKNESS: Quantity = Quantity {
    title: "the pressure thickness",
    clues: &[
        Named(&["delp", "met_delp", "dpres", "pdel", "dp"]),
        Described { all: &[&["pressure thickness"]], unless: &[] },
    ],
    ..LEVEL_PRESSURE
};

pub const LEVEL_ALTITUDE: Quantity = Quantity {
    title: "the altitude",
    clues: &[
        Standard(&["altitude", "geopotential_height", "geopotential"]),
        Named(&["z_mc", "zg", "z3", "gh", "h"]),
    ],
    plausible: Some(-1000.0..=1e6),
    levels: Levels::Several,
    in_time: InTime::Linear,
    ..OROGRAPHY
};

/// The user names the variables of the last two, and their units depend on the tracer.
pub const EMISSION: Quantity = Quantity { title: "the emission", in_time: InTime::Flux, ..PLAIN };

pub const INITIAL_FIELD: Quantity =
    Quantity { title: "the initial field", in_time: InTime::AsDeclared, ..PLAIN };

/// What a run in layers looks for in the winds' files.
pub const BESIDE_THE_WINDS: [&Quantity; 4] =
    [&SURFACE_PRESSURE, &BOUNDARY_LAYER, &TEMPERATURE, &OROGRAPHY];

/// What a variable is called, in lower case.
pub struct Names<'a> {
    pub name: &'a str,
    pub standard: &'a str,
    pub long: &'a str,
}

impl Quantity {
    /// The place in `clues` of the first that a variable answers to.
    pub fn clue(&self, names: &Names) -> Option<usize> {
        let is_another = |word: &&str| names.standard.contains(word) || names.long.contains(word);
        let found = self.clues.iter().position(|clue| clue.fits(names));
        found.filter(|_| !self.never.iter().any(is_another))
    }

    /// Whether a variable holds its logarithm, whatever else it answers to.
    pub fn is_logarithm(&self, names: &Names) -> bool {
        self.clues.iter().any(|clue| matches!(clue, Logarithm(_)) && clue.fits(names))
    }
}

impl Clue {
    fn fits(&self, names @ Names { name, standard, long }: &Names) -> bool {
        match self {
            Standard(known) => known.iter().any(|known| match known.strip_prefix('*') {
                Some(ending) => standard.ends_with(ending),
                None => standard == known,
            }),
            Named(known) => known.contains(name),
            Numbered(known) => {
                let letters = name.replace(|c: char| c == '_' || c.is_ascii_digit(), "");
                name.starts_with(char::is_alphabetic) && known.contains(&letters.as_str())
            }
            Described { all, unless } => {
                let text = if long.is_empty() { name } else { long };
                let words: Vec<_> =
                    text.split(|c: char| !c.is_alphabetic()).filter(|w| !w.is_empty()).collect();
                let text = format!(" {} ", words.join(" "));
                let has_one = |phrases: &[&str]| phrases.iter().any(|phrase| text.contains(phrase));
                all.iter().all(|phrases| has_one(phrases)) && !has_one(unless)
            }
            // ERA5's `lsp` is its large-scale precipitation.
            Logarithm(clue) => clue.fits(names) && !long.contains("precip"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_belongs_to_one_quantity() {
        let all = [&EASTWARD_WIND, &NORTHWARD_WIND, &LEVEL_PRESSURE, &LEVEL_THICKNESS];
        for (name, long, expected) in [
            ("u_10m", "", Some(EASTWARD_WIND)),
            (
                "v-component_of_wind_isobaric",
                "v-component of wind @ isobaric surface",
                Some(NORTHWARD_WIND),
            ),
            ("pressure_surface", "pressure @ ground or water surface", Some(SURFACE_PRESSURE)),
            ("slp", "sea_level_pressure", None),
            ("lsp", "large-scale precipitation", None),
            ("planetary_boundary_layer_height_surface", "", Some(BOUNDARY_LAYER)),
            ("pbltop", "pbltop_pressure", None),
            ("phis", "surface geopotential height", Some(OROGRAPHY)),
            ("sdor", "standard deviation of orography", None),
            ("z0", "surface roughness", None),
            ("theta", "potential temperature", None),
            ("t", "potential temperature", None),
            ("temp", "soil temperature", None),
            ("ustar", "friction velocity", None),
            ("pl", "mid_level_pressure", Some(LEVEL_PRESSURE)),
            ("delp", "pressure_thickness", Some(LEVEL_THICKNESS)),
        ] {
            let names = Names { name, standard: "", long };
            let found =
                all.iter().chain(&BESIDE_THE_WINDS).filter(|row| row.clue(&names).is_some());
            let found: Vec<_> = found.map(|row| row.title).collect();
            assert_eq!(found, Vec::from_iter(expected.map(|row| row.title)), "{name}");
        }
    }
}
