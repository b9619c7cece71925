//! The quantities that turbulence and rain need. A run looks for them only if it has those processes.

use super::quantity::Clue::*;
use super::quantity::{InTime, Levels, PLAIN, Quantity};

pub const FRICTION_VELOCITY: Quantity = Quantity {
    title: "the friction velocity",
    clues: &[
        Standard(&["magnitude_of_surface_friction_velocity_in_air"]),
        Named(&["zust", "fricv", "fricv_surface", "ustar", "ust", "met_ustar"]),
        Described {
            all: &[&["friction velocity", "frictional velocity"]],
            unless: &["threshold", "ocean"],
        },
    ],
    // ERA5's `ust`.
    never: &["stokes"],
    units: "m/s",
    levels: Levels::Surface,
    in_time: InTime::Rate,
    ..PLAIN
};

const STRESSES: &[&str] = &["stress", "momentum flux"];
const OTHER_STRESSES: &[&str] = &["gravity", "wave", "ocean", "ice"];

pub const EASTWARD_STRESS: Quantity = Quantity {
    title: "the eastward stress",
    clues: &[
        Named(&["iews", "uflx", "uflx_surface", "taux", "tauu", "metss", "avg_iews"]),
        Standard(&["surface_downward_eastward_stress"]),
        Named(&["ewss"]),
        Described { all: &[&[" u ", " zonal ", " eastward "], STRESSES], unless: OTHER_STRESSES },
    ],
    units: "Pa",
    sum_units: &[("Pa s", 1.0)],
    ..FRICTION_VELOCITY
};

pub const NORTHWARD_STRESS: Quantity = Quantity {
    title: "the northward stress",
    clues: &[
        Named(&["inss", "vflx", "vflx_surface", "tauy", "tauv", "mntss", "avg_inss"]),
        Standard(&["surface_downward_northward_stress"]),
        Named(&["nsss"]),
        Described {
            all: &[&[" v ", " meridional ", " northward "], STRESSES],
            unless: OTHER_STRESSES,
        },
    ],
    ..EASTWARD_STRESS
};

/// Upward, in W/m².
pub const HEAT_FLUX: Quantity = Quantity {
    title: "the sensible heat flux",
    clues: &[
        Named(&[
            "ishf",
            "shtfl",
            "shtfl_surface",
            "hflux",
            "met_hflux",
            "hfx",
            "hfss",
            "shflx",
            "msshf",
            "avg_ishf",
            "shfl_s",
        ]),
        Named(&["sshf", "ashfl_s"]),
        Standard(&["surface_upward_sensible_heat_flux", "surface_downward_sensible_heat_flux"]),
        Described {
            all: &[&["sensible heat"]],
            unless: &["ice", "ocean", "canopy", "soil", "snow"],
        },
    ],
    units: "J m-2 s-1",
    sum_units: &[("J m-2", 1.0)],
    ..FRICTION_VELOCITY
};

/// With snow, as water. A rate comes before a sum.
pub const RAIN: Quantity = Quantity {
    title: "the rain",
    clues: &[
        Named(&[
            "mtpr",
            "avg_tprate",
            "tprate",
            "prate",
            "prate_surface",
            "prectot",
            "met_prectot",
            "prectotcorr",
        ]),
        Standard(&[
            "precipitation_flux",
            "lwe_precipitation_rate",
            "rainfall_flux",
            "rainfall_rate",
        ]),
        Named(&["pr", "prect", "precip", "precipitation", "rain", "precipitation_rate_surface"]),
        Named(&["tp", "apcp", "apcp_surface", "tot_prec"]),
        Standard(&["precipitation_amount", "lwe_thickness_of_precipitation_amount"]),
        Described {
            all: &[&["total precipitation", "precipitation rate", "precipitation flux"]],
            unless: &[
                "convective",
                "large scale",
                "frozen",
                "snow",
                "maximum",
                "minimum",
                "probability",
            ],
        },
    ],
    units: "mm/h",
    other_units: &[("kg m-2 s-1", 3600.0)],
    sum_units: &[("mm", 3600.0), ("kg m-2", 3600.0)],
    ..FRICTION_VELOCITY
};

/// Its values show whether a dataset's sums run on, which those of a flux with either sign cannot.
pub const SUMMED_RAIN: Quantity = Quantity {
    title: "the summed rain",
    clues: &[Named(&["tp", "apcp", "apcp_surface", "tot_prec"])],
    ..RAIN
};

/// Those that the profile of turbulence may use, besides the boundary layer's height.
pub const FOR_TURBULENCE: [&Quantity; 4] =
    [&FRICTION_VELOCITY, &EASTWARD_STRESS, &NORTHWARD_STRESS, &HEAT_FLUX];

/// ECMWF's names for its heat fluxes. They count downward, whatever their standard names say.
pub const DOWNWARD_AT_ECMWF: [&str; 4] = ["ishf", "sshf", "msshf", "avg_ishf"];

/// ECMWF's names for its means. In ERA5 each covers the hour before its date.
pub const HOURLY_MEANS_AT_ECMWF: [&str; 8] =
    ["mtpr", "avg_tprate", "msshf", "avg_ishf", "metss", "mntss", "avg_iews", "avg_inss"];

/// The models ICON and COSMO count their heat fluxes downward too. These are their own names for them.
pub const FLUXES_OF_ICON: [&str; 2] = ["shfl_s", "ashfl_s"];

/// Those that run those models, by their codes in GRIB and ecCodes's names for them: Offenbach, Rome, Zurich, and the
/// COSMO consortium.
pub const CENTRES_WITH_ICON: [(u16, &str); 4] =
    [(78, "edzw"), (80, "cnmc"), (215, "lssw"), (250, "cosmo")];

/// The same for ARPEGE, AROME and HARMONIE, whose heat fluxes count downward too.
#[rustfmt::skip]
pub const CENTRES_WITH_AROME: [(u16, &str); 10] = [
    (84, "lfpw"), (85, "lfpw"), // Toulouse
    (82, "eswi"), (86, "efkl"), (88, "enmi"), (94, "ekmi"), // Norrköping, Helsinki, Oslo, Copenhagen
    (99, "99"), (214, "lemm"), (224, "lowm"), (233, "eidb"), // De Bilt, Madrid, Vienna, Dublin
];

/// ICON's and COSMO's heat flux as its mean since a forecast's start, by their name for it and by cfgrib's.
pub const MEANS_OF_ICON: [&str; 3] = ["ashfl_s", "avg_ishf", "msshf"];
