//! What the codes of a field stand for. The tables are the WMO's, NCEP's and ECMWF's, and the names are ecCodes's.

use Code::*;

use super::header::{ECMWF, NCEP, Surface};
use crate::weather::at_ground::{CENTRES_WITH_AROME, CENTRES_WITH_ICON};

/// Tables of edition 1 that have the WMO's numbers below 128: those of the model HARMONIE, and of two reanalyses.
pub const HARMONIE: u8 = 253;
pub const NARR: u8 = 131;
pub const JRA_55: u8 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    /// In edition 2: a discipline, a category and a number.
    Wmo2([u8; 3]),
    /// The same in a centre's own table.
    Local2(u16, [u8; 3]),
    /// A table and a number, in either edition.
    Ecmwf(u8, u8),
    /// In edition 1: a number in the WMO's table, in NCEP's part of that, and in any other table.
    Wmo1(u8),
    Ncep1(u8),
    Local1(u8, u8),
}

impl Code {
    /// For one that is not in the table below.
    pub fn name(self) -> String {
        match self {
            Wmo2([a, b, c]) | Local2(_, [a, b, c]) => format!("param_{a}_{b}_{c}"),
            Ecmwf(table, number) | Local1(table, number) => format!("param_{table}_{number}"),
            Wmo1(number) | Ncep1(number) => format!("param_{number}"),
        }
    }

    /// The height of ECMWF's winds near the ground, which their levels do not give.
    pub fn height(self) -> Option<f64> {
        match self {
            Ecmwf(128, 165 | 166) => Some(10.0),
            Ecmwf(228, 246 | 247) => Some(100.0),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nature {
    /// On any levels. It has CF's standard name for the grid's axes too.
    Wind(&'static str),
    Aloft,
    /// At the ground.
    Ground,
    /// On whichever one level it is put.
    Lone,
    /// A rate at the ground. A sum of it over time is divided by that time.
    Flux,
    /// The same, but always given as a sum: since the forecast's start, unless its header says otherwise.
    Sum,
}

pub struct Parameter {
    pub name: &'static str,
    /// The parameters that share one are rivals: only one of them is offered to a run.
    pub title: &'static str,
    pub standard_name: &'static str,
    pub units: &'static str,
    pub nature: Nature,
    codes: &'static [Code],
}

const fn row(
    [name, title, standard_name, units]: [&'static str; 4],
    nature: Nature,
    codes: &'static [Code],
) -> Parameter {
    Parameter { name, title, standard_name, units, nature, codes }
}

const RAIN: &str = "total precipitation";
const WIDESPREAD: &str = "large scale precipitation";
const CONVECTIVE: &str = "convective precipitation";
pub const HEAT: &str = "surface sensible heat flux";
const STRESS: [&str; 2] = ["eastward surface stress", "northward surface stress"];
const WATER: &str = "kg m-2 s-1";

/// Each row has a name, a title, a standard name and units. The first that fits counts.
#[rustfmt::skip]
pub static PARAMETERS: [Parameter; 37] = [
    row(["u", "u wind", "eastward_wind", "m s-1"], Nature::Wind("x_wind"),
        &[Wmo2([0, 2, 2]), Wmo1(33), Ecmwf(128, 131), Ecmwf(128, 165), Ecmwf(228, 246)]),
    row(["v", "v wind", "northward_wind", "m s-1"], Nature::Wind("y_wind"),
        &[Wmo2([0, 2, 3]), Wmo1(34), Ecmwf(128, 132), Ecmwf(128, 166), Ecmwf(228, 247)]),
    row(["uo", "u current", "eastward_sea_water_velocity", "m s-1"], Nature::Wind("sea_water_x_velocity"),
        &[Wmo2([10, 1, 2]), Wmo2([10, 4, 23]), Wmo1(49)]),
    row(["vo", "v current", "northward_sea_water_velocity", "m s-1"], Nature::Wind("sea_water_y_velocity"),
        &[Wmo2([10, 1, 3]), Wmo2([10, 4, 24]), Wmo1(50)]),
    row(["sp", "surface pressure", "surface_air_pressure", "Pa"], Nature::Ground, &[Wmo2([0, 3, 0]), Wmo1(1)]),
    row(["sp", "surface pressure", "surface_air_pressure", "Pa"], Nature::Lone, &[Ecmwf(128, 134)]),
    row(["lnsp", "logarithm of surface pressure", "", ""], Nature::Lone, &[Wmo2([0, 3, 25]), Ecmwf(128, 152)]),
    row(["pres", "pressure", "air_pressure", "Pa"], Nature::Aloft, &[Wmo2([0, 3, 0]), Wmo1(1), Ecmwf(128, 54)]),
    row(["t", "temperature", "air_temperature", "K"], Nature::Aloft, &[Wmo2([0, 0, 0]), Wmo1(11), Ecmwf(128, 130)]),
    row(["orog", "orography", "surface_altitude", "m"], Nature::Ground,
        &[Wmo2([0, 3, 5]), Wmo2([0, 3, 6]), Wmo2([2, 0, 7]), Wmo1(7), Wmo1(8), Ecmwf(228, 2)]),
    row(["z_ground", "orography", "surface_geopotential", "m2 s-2"], Nature::Ground,
        &[Wmo2([0, 3, 4]), Wmo1(6), Ecmwf(128, 129)]),
    row(["gh", "geopotential height", "geopotential_height", "m"], Nature::Aloft,
        &[Wmo2([0, 3, 5]), Wmo1(7), Ecmwf(128, 156)]),
    row(["z", "geopotential", "geopotential", "m2 s-2"], Nature::Aloft, &[Wmo2([0, 3, 4]), Wmo1(6), Ecmwf(128, 129)]),
    row(["q", "specific humidity", "specific_humidity", "kg kg-1"], Nature::Aloft,
        &[Wmo2([0, 1, 0]), Wmo1(51), Ecmwf(128, 133)]),
    row(["o3", "ozone", "mass_fraction_of_ozone_in_air", "kg kg-1"], Nature::Aloft,
        &[Wmo2([0, 14, 1]), Local2(NCEP, [0, 14, 192]), Ncep1(154), Ecmwf(128, 203)]),
    row(["vort", "vorticity", "", "s-1"], Nature::Aloft, &[Wmo2([0, 2, 12]), Wmo1(43), Ecmwf(128, 138)]),
    row(["blh", "boundary layer height", "atmosphere_boundary_layer_thickness", "m"], Nature::Lone,
        &[Wmo2([0, 3, 18]), Local2(NCEP, [0, 3, 196]), Ncep1(221), Ecmwf(128, 159)]),
    row(["mld", "boundary layer height", "atmosphere_boundary_layer_thickness", "m"], Nature::Lone,
        &[Wmo2([0, 19, 3]), Local1(HARMONIE, 67)]),
    row(["fricv", "friction velocity", "", "m s-1"], Nature::Lone,
        &[Wmo2([0, 2, 30]), Wmo2([10, 0, 17]), Local2(NCEP, [0, 2, 197]), Ncep1(253), Ecmwf(228, 3)]),
    row(["uflx", STRESS[0], "", "Pa"], Nature::Flux,
        &[Wmo2([0, 2, 17]), Wmo2([0, 2, 38]), Wmo2([0, 2, 62]), Wmo1(124), Ecmwf(128, 229), Ecmwf(235, 41)]),
    row(["vflx", STRESS[1], "", "Pa"], Nature::Flux,
        &[Wmo2([0, 2, 18]), Wmo2([0, 2, 37]), Wmo2([0, 2, 63]), Wmo1(125), Ecmwf(128, 230), Ecmwf(235, 42)]),
    row(["ewss", STRESS[0], "", "Pa"], Nature::Sum, &[Ecmwf(128, 180)]),
    row(["nsss", STRESS[1], "", "Pa"], Nature::Sum, &[Ecmwf(128, 181)]),
    row(["shtfl", HEAT, "", "W m-2"], Nature::Flux, &[Wmo2([0, 0, 11]), Wmo1(122), Ecmwf(128, 231), Ecmwf(235, 33)]),
    row(["sshf", HEAT, "", "W m-2"], Nature::Sum, &[Ecmwf(128, 146)]),
    row(["prate", RAIN, "", WATER], Nature::Flux, &[Wmo2([0, 1, 7]), Wmo2([0, 1, 52]), Wmo1(59), Ecmwf(235, 55)]),
    row(["tp", RAIN, "", WATER], Nature::Sum, &[Wmo2([0, 1, 8]), Wmo1(61), Ecmwf(228, 228)]),
    row(["tp", RAIN, "", "m s-1"], Nature::Sum, &[Local2(ECMWF, [0, 1, 193]), Ecmwf(128, 228)]),
    row(["prate", RAIN, "", "mm day-1"], Nature::Flux, &[Local1(JRA_55, 61)]),
    row(["ncpcp", WIDESPREAD, "", "mm day-1"], Nature::Flux, &[Local1(JRA_55, 62)]),
    row(["acpcp", CONVECTIVE, "", "mm day-1"], Nature::Flux, &[Local1(JRA_55, 63)]),
    row(["ncpcp", WIDESPREAD, "", WATER], Nature::Sum, &[Wmo2([0, 1, 9]), Wmo1(62)]),
    row(["ncpcp", WIDESPREAD, "", WATER], Nature::Flux, &[Wmo2([0, 1, 54])]),
    row(["acpcp", CONVECTIVE, "", WATER], Nature::Sum, &[Wmo2([0, 1, 10]), Wmo1(63)]),
    row(["acpcp", CONVECTIVE, "", WATER], Nature::Flux, &[Wmo2([0, 1, 37])]),
    row(["lsp", WIDESPREAD, "", "m s-1"], Nature::Sum, &[Local2(ECMWF, [0, 1, 196]), Ecmwf(128, 142)]),
    row(["cp", CONVECTIVE, "", "m s-1"], Nature::Sum, &[Local2(ECMWF, [0, 1, 195]), Ecmwf(128, 143)]),
];

/// Whether a heat flux with a code from a centre is positive toward the ground.
pub fn counts_downward(code: Code, centre: u16) -> bool {
    let mut others = CENTRES_WITH_ICON.iter().chain(&CENTRES_WITH_AROME);
    matches!(code, Ecmwf(..)) || centre == ECMWF || others.any(|&(own, _)| own == centre)
}

/// Its row in [`PARAMETERS`].
pub fn find(code: Code, surface: Surface) -> Option<usize> {
    let fits = |own: &Parameter| {
        let needs_ground = matches!(own.nature, Nature::Ground | Nature::Flux | Nature::Sum);
        own.codes.contains(&code) && (surface == Surface::Ground || !needs_ground)
    };
    PARAMETERS.iter().position(fits)
}

pub fn is_a_sum(code: Code) -> bool {
    find(code, Surface::Ground).is_some_and(|row| PARAMETERS[row].nature == Nature::Sum)
}
