//! The product and the grid of a message in edition 1.

use super::geometry::{Geometry, IAU_1965, Placement, Scanning, Unreadable, WMO_SPHERE};
use super::header::{AROUND_NCEP, ECMWF, Product, Statistic, Surface, UNITS_OF_TIME, date, later};
use super::octets::{Octets, Parsed};
use super::parameters::{Code, HARMONIE, JRA_55, NARR};
use crate::io::projection::Conformal;
use crate::weather::calendar::HOUR;

/// ECMWF's classes of data.
const ERA5: u8 = 23;
const ERA5_LAND: u8 = 33;
/// One of its types of data.
const ANALYSIS: u8 = 2;
/// The centre that makes JRA-55.
const TOKYO: u16 = 34;
/// ECMWF's layouts of a section's local part that have a member's number in one octet, and in two.
const WITH_SHORT_NUMBER: [u8; 4] = [1, 26, 30, 36];
const WITH_LONG_NUMBER: [u8; 2] = [15, 16];

/// From section 1 and the grid's section. `None` for what is no value of the weather, such as a difference.
pub fn product(section: Octets, grid: Octets) -> Parsed<Option<Product>> {
    let (table, centre, number) =
        (section.octet(4)?, u16::from(section.octet(5)?), section.octet(9)?);
    let is_ncep = AROUND_NCEP.contains(&centre);
    let code = match table {
        ..=3 | NARR if is_ncep && number >= 128 => Code::Ncep1(number),
        // JRA-55's rain is in mm a day. And others give an ocean's mixed layer the number of HARMONIE's boundary layer.
        JRA_55 if centre == TOKYO && (61..=63).contains(&number) => Code::Local1(JRA_55, number),
        HARMONIE if number == 67 => Code::Local1(HARMONIE, number),
        ..128 | HARMONIE if number < 128 => Code::Wmo1(number),
        NARR if is_ncep => Code::Wmo1(number),
        JRA_55 if centre == TOKYO && number < 128 => Code::Wmo1(number),
        // Octet 26 has the sub-centre.
        128.. if [centre, section.octet(26)?.into()].contains(&ECMWF) => Code::Ecmwf(table, number),
        128 if !is_ncep => Code::Ecmwf(table, number),
        _ => Code::Local1(table, number),
    };
    let year = (100 * section.unsigned(25, 1)? + section.unsigned(13, 1)?).saturating_sub(100);
    let [month, day, hour, minute] = [14, 15, 16, 17].map(|place| section.unsigned(place, 1));
    let reference = date([year, month?, day?, hour?, minute?, 0])?;
    let Some((mut span, mut statistic)) = time(section, reference)? else { return Ok(None) };

    let local = |place| section.octet(place).ok().filter(|_| matches!(code, Code::Ecmwf(..)));
    if super::parameters::is_a_sum(code) && span[0] > reference {
        // Each of these has a rule of its own for its sums, which its headers need not show.
        match local(42) {
            Some(ERA5) if statistic == Statistic::Instant => {
                (span[0], statistic) = (span[1] - HOUR, Statistic::Sum)
            }
            Some(ERA5_LAND) => (span[0], statistic) = (reference, Statistic::Sum),
            _ => {}
        }
    }
    let member = match local(41) {
        Some(layout) if WITH_SHORT_NUMBER.contains(&layout) => section.unsigned(50, 1).ok(),
        Some(layout) if WITH_LONG_NUMBER.contains(&layout) => section.unsigned(50, 2).ok(),
        _ => None,
    };
    let (surface, level) = level(section)?;
    let coefficients = match (grid.count(4, 1), surface) {
        (Ok(count), Surface::Hybrid) => {
            let first = grid.count(5, 1)?;
            (0..count).map(|k| grid.ibm(first + 4 * k)).collect::<Parsed<_>>()?
        }
        _ => [].into(),
    };
    Ok(Some(Product {
        centre,
        code,
        surface,
        level,
        reference,
        is_analysis: local(43) == Some(ANALYSIS),
        span,
        statistic,
        member: member.map(|own| own as u16),
        coefficients,
        is_along_grid: grid.octet(17).is_ok_and(|flags| flags & 0x08 != 0),
    }))
}

fn time(section: Octets, reference: f64) -> Parsed<Option<([f64; 2], Statistic)>> {
    let (factor, unit) = match section.octet(18)? {
        13 => (15.0, 0),
        14 => (30.0, 0),
        254 => (1.0, 13),
        unit => (1.0, unit),
    };
    if !UNITS_OF_TIME.contains(&unit) && section.unsigned(19, 2)? > 0 {
        return Ok(None);
    }
    let after =
        |first, count| later(reference, factor * section.unsigned(first, count)? as f64, unit);
    Ok(Some(match section.octet(21)? {
        0 => ([after(19, 1)?; 2], Statistic::Instant),
        1 => ([reference; 2], Statistic::Instant),
        10 => ([after(19, 2)?; 2], Statistic::Instant),
        3 => ([after(19, 1)?, after(20, 1)?], Statistic::Mean),
        4 => ([after(19, 1)?, after(20, 1)?], Statistic::Sum),
        // Means of many analyses or forecasts, as over a month, are dated by the first.
        51 | 113 | 115 | 117 | 123 | 128..=140 => ([reference; 2], Statistic::Mean),
        _ => return Ok(None),
    }))
}

fn level(section: Octets) -> Parsed<(Surface, f64)> {
    let value = section.unsigned(11, 2)? as f64;
    Ok(match section.octet(10)? {
        1 => (Surface::Ground, 0.0),
        105 if value == 0.0 => (Surface::Ground, 0.0),
        100 => (Surface::Isobaric, value),
        210 => (Surface::Isobaric, value / 100.0),
        103 => (Surface::Altitude, value),
        105 => (Surface::Height, value),
        107 => (Surface::Sigma, value / 1e4),
        109 => (Surface::Hybrid, value),
        // COSMO's layers, by the number of the edge above.
        110 => (Surface::Model, section.octet(11)?.into()),
        160 => (Surface::Depth, value),
        code => (Surface::Other(1, code), value),
    })
}

/// From section 2, which is empty if the message has none.
pub fn geometry(section: Octets) -> Parsed<Geometry> {
    if section.0.is_empty() {
        return Ok(Geometry::unreadable(Unreadable::Other(
            "that it names only by a number".into(),
        )));
    }
    let kind = match section.octet(6)? {
        kind @ (0 | 1 | 3 | 4 | 5 | 10 | 14) => kind,
        50 | 60 | 70 | 80 => return Ok(Geometry::unreadable(Unreadable::Spectral)),
        kind => return Ok(Geometry::unreadable(Unreadable::Other(format!("of type {kind}")))),
    };
    let degrees = |first| section.signed(first, 3).map(|own| own / 1e3);
    let (size, first) =
        ([section.count(7, 2)?, section.count(9, 2)?], [degrees(14)?, degrees(11)?]);
    let earth = match section.octet(17)? & 0x40 {
        0 => WMO_SPHERE,
        _ => IAU_1965,
    };
    let projected = |projection, steps: usize| -> Parsed<Placement> {
        let steps = [section.signed(steps, 3)?.abs(), section.signed(steps + 3, 3)?.abs()];
        Ok(Placement::Projected { projection, steps })
    };
    let placement = match kind {
        1 => projected(Conformal::mercator(earth, first[0], degrees(24)?), 29)?,
        3 => projected(Conformal::lambert(earth, degrees(18)?, [degrees(29)?, degrees(32)?]), 21)?,
        5 => {
            let true_at = if section.octet(27)? & 0x80 == 0 { 60.0 } else { -60.0 };
            projected(Conformal::polar(earth, degrees(18)?, true_at), 21)?
        }
        _ if kind >= 10 && section.ibm(39)? != 0.0 => {
            return Ok(Geometry::unreadable(Unreadable::turned()));
        }
        _ => Placement::Rows {
            last: [degrees(21)?, degrees(18)?],
            gaussian: (kind % 10 == 4).then(|| section.count(26, 2)).transpose()?,
            south_pole: if kind >= 10 { Some([degrees(36)?, degrees(33)?]) } else { None },
            lengths: match section.is_missing(7, 2)? {
                true => {
                    let first = section.count(5, 1)? + 4 * section.count(4, 1)?;
                    (0..size[1])
                        .map(|row| section.count(first + 2 * row, 2))
                        .collect::<Parsed<_>>()?
                }
                false => Vec::new(),
            },
        },
    };
    // Its other bits are reserved.
    Geometry::new(size, first, Scanning(section.octet(28)? & 0xe0), placement, None)
}
