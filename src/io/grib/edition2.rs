//! The product and the grid of a field in edition 2.

use super::geometry::{Geometry, IAU_1965, Placement, Scanning, Unreadable, WMO_SPHERE};
use super::header::{
    AROUND_NCEP, ECMWF, NCEP, Product, Statistic, Surface, UNITS_OF_TIME, date, later,
};
use super::octets::{Octets, Parsed};
use super::parameters::Code;
use crate::io::projection::{Conformal, Earth};

/// From its message's discipline and sections 1, 3 and 4. `None` for what is no value of the weather, such as a
/// probability or a maximum.
pub fn product(discipline: u8, [origin, grid, section]: [Octets; 3]) -> Parsed<Option<Product>> {
    // The templates begin alike. Then some tell of an ensemble, and after that of a period.
    let (member, period) = match section.unsigned(8, 2)? {
        0 => (None, None),
        // A mean over an area.
        15 if matches!(section.octet(35)?, 0 | 255) => (None, None),
        1 | 60 => (Some(section.octet(36)?), None),
        8 => (None, Some(35)),
        11 => (Some(section.octet(36)?), Some(38)),
        61 => (Some(section.octet(36)?), Some(45)),
        // An ensemble's mean.
        2 if section.octet(35)? <= 1 => (None, None),
        12 if section.octet(35)? <= 1 => (None, Some(37)),
        _ => return Ok(None),
    };
    let centre = origin.unsigned(6, 2)? as u16;
    let code = match [discipline, section.octet(10)?, section.octet(11)?] {
        [192, table, number] if centre == ECMWF => Code::Ecmwf(table, number),
        code if code.iter().all(|&own| own < 192) => Code::Wmo2(code),
        code if AROUND_NCEP.contains(&centre) => Code::Local2(NCEP, code),
        code => Code::Local2(centre, code),
    };
    if !UNITS_OF_TIME.contains(&section.octet(18)?) && section.unsigned(19, 4)? > 0 {
        return Ok(None);
    }
    let reference = date_at(origin, 13)?;
    let start = later(reference, section.signed(19, 4)?, section.octet(18)?)?;
    let (end, statistic) = match period {
        None => (start, Statistic::Instant),
        Some(first) => {
            let statistic = match section.octet(first + 12)? {
                0 => Statistic::Mean,
                1 => Statistic::Sum,
                _ => return Ok(None),
            };
            match section.octet(first + 7)? {
                1 if UNITS_OF_TIME.contains(&section.octet(first + 14)?) => {
                    let length = section.unsigned(first + 15, 4)? as f64;
                    (later(start, length, section.octet(first + 14)?)?, statistic)
                }
                // A mean of many sums has no one length to divide by.
                _ if section.octet(first + 24) == Ok(1) => return Ok(None),
                _ => (date_at(section, first)?, statistic),
            }
        }
    };
    let (surface, level) = level(section)?;
    let count = if surface == Surface::Hybrid { section.count(6, 2)? } else { 0 };
    let first = (section.0.len() + 1).saturating_sub(4 * count);
    let flags = match grid.unsigned(13, 2)? {
        0..=3 | 40..=43 => grid.octet(55)?,
        10 | 20 | 30 => grid.octet(47)?,
        _ => 0,
    };
    Ok(Some(Product {
        centre,
        code,
        surface,
        level,
        reference,
        is_analysis: section.octet(12)? == 0,
        span: [start, end],
        statistic,
        member: member.map(u16::from),
        coefficients: (0..count).map(|k| section.ieee(first + 4 * k)).collect::<Parsed<_>>()?,
        is_along_grid: flags & 0x08 != 0,
    }))
}

fn date_at(section: Octets, first: usize) -> Parsed<f64> {
    let [month, day, hour, minute, second] =
        [2, 3, 4, 5, 6].map(|k| section.unsigned(first + k, 1));
    date([section.unsigned(first, 2)?, month?, day?, hour?, minute?, second?])
}

fn level(section: Octets) -> Parsed<(Surface, f64)> {
    let (code, value) = (section.octet(23)?, section.scaled(24)?);
    let is_layer =
        section.octet(29)? == code && !section.is_missing(31, 4)? && section.scaled(30)? != value;
    Ok(match code {
        1 => (Surface::Ground, 0.0),
        105 | 119 => (Surface::Hybrid, value),
        118 | 150 => (Surface::Model, value),
        _ if is_layer => (Surface::Other(2, code), value),
        103 if value == 0.0 => (Surface::Ground, 0.0),
        100 => (Surface::Isobaric, value / 100.0),
        102 => (Surface::Altitude, value),
        103 => (Surface::Height, value),
        104 => (Surface::Sigma, value),
        160 => (Surface::Depth, value),
        _ => (Surface::Other(2, code), value),
    })
}

/// From section 3.
pub fn geometry(section: Octets) -> Parsed<Geometry> {
    let other = |what: String| Ok(Geometry::unreadable(Unreadable::Other(what)));
    let template = match section.unsigned(13, 2)? {
        template @ (0 | 1 | 10 | 20 | 30 | 40 | 41) => template,
        50..=53 => return Ok(Geometry::unreadable(Unreadable::Spectral)),
        101 => return other("of unordered points, as ICON's triangles are".into()),
        template => return other(format!("of template 3.{template}")),
    };
    let (size, points) =
        ([section.count(31, 4)?, section.count(35, 4)?], Some(section.count(7, 4)?));
    if matches!(template, 10 | 20 | 30) {
        let degrees = |first| section.signed(first, 4).map(|own| own / 1e6);
        let Some(earth) = earth(section)? else {
            return other("on an Earth of unknown shape".into());
        };
        let (first, true_at) = ([degrees(43)?, degrees(39)?], degrees(48)?);
        let (projection, steps, scanning) = match template {
            10 if degrees(61)? != 0.0 && !section.is_missing(61, 4)? => {
                return Ok(Geometry::unreadable(Unreadable::turned()));
            }
            10 => (Conformal::mercator(earth, first[0], true_at), 65, 60),
            20 => {
                let side = if section.octet(64)? & 0x80 == 0 { 1.0 } else { -1.0 };
                (Conformal::polar(earth, degrees(52)?, true_at.copysign(side)), 56, 65)
            }
            _ => (Conformal::lambert(earth, degrees(52)?, [degrees(66)?, degrees(70)?]), 56, 65),
        };
        let steps =
            [section.signed(steps, 4)?, section.signed(steps + 4, 4)?].map(|own| own.abs() / 1e3);
        let placement = Placement::Projected { projection, steps };
        return Geometry::new(size, first, Scanning(section.octet(scanning)?), placement, points);
    }

    let has_unit = section.unsigned(39, 4)? > 0 && !section.is_missing(39, 4)?;
    let unit = match has_unit {
        true => [section.unsigned(39, 4)? as f64, section.unsigned(43, 4)? as f64],
        false => [1.0, 1e6],
    };
    let degrees = |first| section.signed(first, 4).map(|own| own * unit[0] / unit[1]);
    let (is_rotated, width) = (template % 10 == 1, section.count(11, 1)?.min(4));
    if is_rotated && section.ieee(81)? != 0.0 && !section.is_missing(81, 4)? {
        return Ok(Geometry::unreadable(Unreadable::turned()));
    }
    let (list, rows) = (if is_rotated { 85 } else { 73 }, if width > 0 { size[1] } else { 0 });
    let placement = Placement::Rows {
        last: [degrees(60)?, degrees(56)?],
        gaussian: (template >= 40).then(|| section.count(68, 4)).transpose()?,
        south_pole: if is_rotated { Some([degrees(77)?, degrees(73)?]) } else { None },
        lengths: (0..rows)
            .map(|row| section.count(list + width * row, width))
            .collect::<Parsed<_>>()?,
    };
    let first = [degrees(51)?, degrees(47)?];
    Geometry::new(size, first, Scanning(section.octet(72)?), placement, points)
}

fn earth(section: Octets) -> Parsed<Option<Earth>> {
    Ok(Some(match section.octet(15)? {
        0 => WMO_SPHERE,
        1 => Earth::sphere(section.scaled(16)?),
        2 => IAU_1965,
        // The first should be in km, and is not always.
        3 | 7 => {
            let axes = [section.scaled(21)?, section.scaled(26)?];
            Earth { axes: axes.map(|own| if own < 1e4 { 1e3 * own } else { own }) }
        }
        4 | 5 | 10 => Earth { axes: [6_378_137.0, 6_356_752.314] },
        6 => Earth::sphere(6_371_229.0),
        8 => Earth::sphere(6_371_200.0),
        9 => Earth { axes: [6_377_563.396, 6_356_256.909] },
        _ => return Ok(None),
    }))
}
