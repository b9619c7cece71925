//! What the codes of a field stand for. The tables are the WMO's, NCEP's and ECMWF's, and the names are ecCodes's.

use Code::*;

use super::header::{ECMWF, Surface};

const NCEP: u16 = super::header::AROUND_NCEP[0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    /// In edition 2: a discipline, a category and a number.
    Wmo([u8; 3]),
    /// The same in a centre's own table.
    Local(u16, [u8; 3]),
    /// A table and a number, in either edition.
    Ecmwf(u8, u8),
    /// In edition 1: a number in the WMO's table, in NCEP's part of that, and in any other table.
    Old(u8),
    OldNcep(u8),
    OldLocal(u8, u8),
}

impl Code {
    /// For one that is not in the table below.
    pub fn name(self) -> String {
        match self {
            Wmo([a, b, c]) | Local(_, [a, b, c]) => format!("param_{a}_{b}_{c}"),
            Ecmwf(table, number) | OldLocal(table, number) => format!("param_{table}_{number}"),
            Old(number) | OldNcep(number) => format!("param_{number}"),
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
pub enum Kind {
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
    pub kind: Kind,
    codes: &'static [Code],
}

const fn row(
    [name, title, standard_name, units]: [&'static str; 4],
    kind: Kind,
    codes: &'static [Code],
) -> Parameter {
    Parameter { name, title, standard_name, units, kind, codes }
}

const RAIN: &str = "total precipitation";
const WIDESPREAD: &str = "large scale precipitation";
const CONVECTIVE: &str = "convective precipitation";
pub const HEAT: &str = "surface sensible heat flux";
const STRESS: [&str; 2] = ["eastward surface stress", "northward surface stress"];
const WATER: &str = "kg m-2 s-1";

/// The first row that fits counts.
#[rustfmt::skip]
pub static PARAMETERS: [Parameter; 31] = [
    row(["u", "u wind", "eastward_wind", "m s-1"], Kind::Wind("x_wind"),
        &[Wmo([0, 2, 2]), Old(33), Ecmwf(128, 131), Ecmwf(128, 165), Ecmwf(228, 246)]),
    row(["v", "v wind", "northward_wind", "m s-1"], Kind::Wind("y_wind"),
        &[Wmo([0, 2, 3]), Old(34), Ecmwf(128, 132), Ecmwf(128, 166), Ecmwf(228, 247)]),
    row(["uo", "u current", "eastward_sea_water_velocity", "m s-1"], Kind::Wind("sea_water_x_velocity"),
        &[Wmo([10, 1, 2]), Wmo([10, 4, 23]), Old(49)]),
    row(["vo", "v current", "northward_sea_water_velocity", "m s-1"], Kind::Wind("sea_water_y_velocity"),
        &[Wmo([10, 1, 3]), Wmo([10, 4, 24]), Old(50)]),
    row(["sp", "surface pressure", "surface_air_pressure", "Pa"], Kind::Ground, &[Wmo([0, 3, 0]), Old(1)]),
    row(["sp", "surface pressure", "surface_air_pressure", "Pa"], Kind::Lone, &[Ecmwf(128, 134)]),
    row(["lnsp", "logarithm of surface pressure", "", ""], Kind::Lone, &[Wmo([0, 3, 25]), Ecmwf(128, 152)]),
    row(["pres", "pressure", "air_pressure", "Pa"], Kind::Aloft, &[Wmo([0, 3, 0]), Old(1), Ecmwf(128, 54)]),
    row(["t", "temperature", "air_temperature", "K"], Kind::Aloft, &[Wmo([0, 0, 0]), Old(11), Ecmwf(128, 130)]),
    row(["orog", "orography", "surface_altitude", "m"], Kind::Ground,
        &[Wmo([0, 3, 5]), Wmo([0, 3, 6]), Wmo([2, 0, 7]), Old(7), Old(8), Ecmwf(228, 2)]),
    row(["z_ground", "orography", "surface_geopotential", "m2 s-2"], Kind::Ground,
        &[Wmo([0, 3, 4]), Old(6), Ecmwf(128, 129)]),
    row(["gh", "geopotential height", "geopotential_height", "m"], Kind::Aloft,
        &[Wmo([0, 3, 5]), Old(7), Ecmwf(128, 156)]),
    row(["z", "geopotential", "geopotential", "m2 s-2"], Kind::Aloft, &[Wmo([0, 3, 4]), Old(6), Ecmwf(128, 129)]),
    row(["q", "specific humidity", "specific_humidity", "kg kg-1"], Kind::Aloft,
        &[Wmo([0, 1, 0]), Old(51), Ecmwf(128, 133)]),
    row(["o3", "ozone", "mass_fraction_of_ozone_in_air", "kg kg-1"], Kind::Aloft,
        &[Wmo([0, 14, 1]), Local(NCEP, [0, 14, 192]), OldNcep(154), Ecmwf(128, 203)]),
    row(["vort", "vorticity", "", "s-1"], Kind::Aloft, &[Wmo([0, 2, 12]), Old(43), Ecmwf(128, 138)]),
    row(["blh", "boundary layer height", "atmosphere_boundary_layer_thickness", "m"], Kind::Lone,
        &[Wmo([0, 3, 18]), Local(NCEP, [0, 3, 196]), OldNcep(221), Ecmwf(128, 159)]),
    row(["fricv", "friction velocity", "", "m s-1"], Kind::Lone,
        &[Wmo([0, 2, 30]), Wmo([10, 0, 17]), Local(NCEP, [0, 2, 197]), OldNcep(253), Ecmwf(228, 3)]),
    row(["uflx", STRESS[0], "", "Pa"], Kind::Flux,
        &[Wmo([0, 2, 17]), Wmo([0, 2, 38]), Wmo([0, 2, 62]), Old(124), Ecmwf(128, 229), Ecmwf(235, 41)]),
    row(["vflx", STRESS[1], "", "Pa"], Kind::Flux,
        &[Wmo([0, 2, 18]), Wmo([0, 2, 37]), Wmo([0, 2, 63]), Old(125), Ecmwf(128, 230), Ecmwf(235, 42)]),
    row(["ewss", STRESS[0], "", "Pa"], Kind::Sum, &[Ecmwf(128, 180)]),
    row(["nsss", STRESS[1], "", "Pa"], Kind::Sum, &[Ecmwf(128, 181)]),
    row(["shtfl", HEAT, "", "W m-2"], Kind::Flux, &[Wmo([0, 0, 11]), Old(122), Ecmwf(128, 231), Ecmwf(235, 33)]),
    row(["sshf", HEAT, "", "W m-2"], Kind::Sum, &[Ecmwf(128, 146)]),
    row(["prate", RAIN, "", WATER], Kind::Flux, &[Wmo([0, 1, 7]), Wmo([0, 1, 52]), Old(59), Ecmwf(235, 55)]),
    row(["tp", RAIN, "", WATER], Kind::Sum, &[Wmo([0, 1, 8]), Old(61), Ecmwf(228, 228)]),
    row(["tp", RAIN, "", "m s-1"], Kind::Sum, &[Local(ECMWF, [0, 1, 193]), Ecmwf(128, 228)]),
    row(["ncpcp", WIDESPREAD, "", WATER], Kind::Sum, &[Wmo([0, 1, 9]), Wmo([0, 1, 54]), Old(62)]),
    row(["acpcp", CONVECTIVE, "", WATER], Kind::Sum, &[Wmo([0, 1, 10]), Wmo([0, 1, 37]), Old(63)]),
    row(["lsp", WIDESPREAD, "", "m s-1"], Kind::Sum, &[Local(ECMWF, [0, 1, 196]), Ecmwf(128, 142)]),
    row(["cp", CONVECTIVE, "", "m s-1"], Kind::Sum, &[Local(ECMWF, [0, 1, 195]), Ecmwf(128, 143)]),
];

/// The centres whose heat fluxes count downward: ECMWF, those that run ICON or COSMO, Météo-France, and those that
/// run HARMONIE or its kin.
pub const DOWNWARD_AT: [u16; 14] = [ECMWF, 78, 80, 215, 84, 85, 82, 86, 88, 94, 99, 214, 224, 233];

/// Its row in [`PARAMETERS`].
pub fn find(code: Code, surface: Surface) -> Option<usize> {
    let fits = |own: &Parameter| {
        let needs_ground = matches!(own.kind, Kind::Ground | Kind::Flux | Kind::Sum);
        own.codes.contains(&code) && (surface == Surface::Ground || !needs_ground)
    };
    PARAMETERS.iter().position(fits)
}

pub fn is_a_sum(code: Code) -> bool {
    find(code, Surface::Ground).is_some_and(|row| PARAMETERS[row].kind == Kind::Sum)
}
