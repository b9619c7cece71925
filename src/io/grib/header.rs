//! What either edition says of one field.

use std::path::Path;
use std::sync::Arc;

use super::geometry::Geometry;
use super::octets::Parsed;
use super::parameters::Code;
use super::unpack::Packed;
use crate::weather::calendar::{DAY, HOUR};
use crate::weather::{Calendar, Epoch};

pub const ECMWF: u16 = 98;
pub const NCEP: u16 = 7;
/// NCEP, and the centres in the United States that use its local tables.
pub const AROUND_NCEP: [u16; 6] = [NCEP, 8, 9, 59, 60, 161];

pub struct Header {
    pub file: Arc<Path>,
    /// Its message's, from 1.
    pub number: usize,
    pub product: Product,
    pub geometry: Arc<Geometry>,
    pub packed: Packed,
}

pub struct Product {
    pub centre: u16,
    pub code: Code,
    pub surface: Surface,
    /// In hPa for a pressure, and in metres for a height.
    pub level: f64,
    /// The start of its forecast, in the seconds of the standard calendar.
    pub reference: f64,
    /// Whether it says that it is an analysis.
    pub is_analysis: bool,
    /// The time that it is for. Both ends are the same for an instant.
    pub span: [f64; 2],
    pub statistic: Statistic,
    /// Its number in an ensemble.
    pub member: Option<u16>,
    /// Those of hybrid levels: all the a, and then all the b.
    pub coefficients: Arc<[f64]>,
    /// Whether winds are along the grid's axes.
    pub is_along_grid: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Statistic {
    Instant,
    Mean,
    Sum,
}

/// A kind of level. Those that suit layers best come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Surface {
    Hybrid,
    /// Numbered, without a formula.
    Model,
    Isobaric,
    Sigma,
    Altitude,
    Height,
    Depth,
    Ground,
    /// By its edition and its code there. The layers between two levels of the kinds above count here too.
    Other(u8, u8),
}

impl Surface {
    pub fn name(self) -> String {
        let name = match self {
            Self::Hybrid => "hybrid",
            Self::Model => "model_level",
            Self::Isobaric => "isobaric",
            Self::Sigma => "sigma",
            Self::Altitude => "altitude",
            Self::Height => "height",
            Self::Depth => "depth",
            Self::Ground => "ground",
            Self::Other(_, 6) => "max_wind",
            Self::Other(_, 7) => "tropopause",
            Self::Other(1, 113) | Self::Other(2, 107) => "isentropic",
            Self::Other(_, code) => return format!("level_type_{code}"),
        };
        name.into()
    }
}

/// From a year, a month, a day, an hour, a minute and a second.
pub fn date([year, month, day, hour, minute, second]: [u64; 6]) -> Parsed<f64> {
    let midnight = Calendar::Standard.midnight((year as i64, month as i64, day as i64));
    let midnight = midnight.filter(|_| hour <= 24 && minute < 60 && second <= 60);
    let time = (3600 * hour + 60 * minute + second) as f64;
    midnight
        .map(|own| own.seconds + time)
        .ok_or_else(|| format!("its date, {year}-{month}-{day} {hour}:{minute}, is no date"))
}

/// Those that [`later`] knows. A field with another is passed over.
pub const UNITS_OF_TIME: [u8; 9] = [0, 1, 2, 3, 4, 10, 11, 12, 13];

/// The time that lies a count of some unit after another. The unit has its code in edition 2.
pub fn later(time: f64, count: f64, unit: u8) -> Parsed<f64> {
    let months = |months: f64| {
        let date = Epoch { calendar: Calendar::Standard, seconds: time };
        date.months_later(months as i64).seconds - date.month()[0]
    };
    let seconds = match unit {
        _ if count == 0.0 => 0.0,
        0 => 60.0 * count,
        1 => HOUR * count,
        2 => DAY * count,
        3 => months(count),
        4 if count.abs() < 1e4 => months(12.0 * count),
        10 => 3.0 * HOUR * count,
        11 => 6.0 * HOUR * count,
        12 => 12.0 * HOUR * count,
        13 => count,
        _ => return Err(format!("its unit of time has the unknown code {unit}")),
    };
    match seconds.abs() < 4e5 * DAY {
        true => Ok(time + seconds),
        false => Err("its forecast is over a thousand years long".into()),
    }
}
