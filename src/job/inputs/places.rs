//! Releases and stations must lie within the run.

use glam::DVec3;

use super::Inputs;
use crate::error::require;
use crate::io::{Station, StationTable, station_list};
use crate::mesh::{lon_lat_degrees, lon_near};
use crate::problem::wind::Flow;
use crate::problem::{EARTH_RADIUS, Height, Release, STANDARD_PRESSURE};
use crate::{Case, Result};

/// In metres, that of air at 288 K. A height that lies below the lid in such air is a fair choice, even if the
/// day's own air puts it above.
const MILD_SCALE_HEIGHT: f64 = 8430.0;
/// A release whose centre moves by more than this share of its width draws a warning.
const NOTABLE_SHIFT: f64 = 0.1;

/// The longitude and the latitude are in degrees.
pub fn check(what: &str, [lon, lat]: [f64; 2], height: Height, inputs: &mut Inputs) -> Result<()> {
    let Inputs { case, weather, warnings, now, .. } = inputs;
    let place = format!("{what} at longitude {lon} and latitude {lat}");
    require!(case.mesh.is_spherical(), "{what} has a longitude and a latitude, and a box has none");
    require!(
        lat.abs() <= 90.0 && lon.abs() <= 360.0,
        "{place} is off the map: a latitude is within ±90°, and a longitude within ±360°"
    );
    if let Some(region) = case.mesh.region() {
        let hint = if region.contains(lat, lon) { ". Are the two swapped?" } else { "" };
        require!(
            region.contains(lon, lat),
            "{place} is outside the region, which has {region}{hint}"
        );
    }
    if let Flow::Archive { archive, .. } = &case.flow {
        // A grid that moves may come to it later.
        let mut outlines = archive.times().iter().map(|&time| archive.outline(time));
        require!(
            outlines.any(|own| own.is_none_or(|holds| holds([lon, lat]))),
            "{place} is outside the grid of the winds"
        );
    }
    let (metres, lowest) = match height {
        Height::AboveGround(metres) => (metres, 0.0),
        Height::AboveSea(metres) => (metres, -500.0),
        Height::AtPressure(pressure) => {
            require!(
                pressure > 0.0 && pressure <= 1100.0,
                "{what} has a pressure of {height}: it must be above 0, and at most 1100"
            );
            (MILD_SCALE_HEIGHT * (STANDARD_PRESSURE / pressure).ln().max(0.0), 0.0)
        }
    };
    require!(
        (lowest..1e6).contains(&metres),
        "{what} has a height of {height}: it must be from {lowest} up"
    );
    if height == Height::GROUND {
        return Ok(());
    }
    let Some(layers) = case.layers else {
        warnings.push("heights count only with --layers: all is on the one level".into());
        return Ok(());
    };
    let above_lid =
        format!("{what} at a height of {height} is above the lid, at {} hPa", layers.top as f32);
    let (air, place) = (weather.air(weather.moment(*now))?, (lon.to_radians(), lat.to_radians()));
    if matches!(height, Height::AtPressure(pressure) if pressure > air.ground(place)) {
        warnings.push(below_ground(what, height));
    }
    if air.column(place).pressure(height, air.ground(place)) < layers.top {
        require!(
            STANDARD_PRESSURE * (-metres / MILD_SCALE_HEIGHT).exp() >= layers.top,
            "{above_lid}"
        );
        warnings.push(format!("{above_lid}: it is taken to be in the highest layer"));
    }
    Ok(())
}

/// A warning for a release whose highest point is an altitude below the ground.
pub fn burial(
    what: &str,
    [lon, lat]: [f64; 2],
    highest: Height,
    inputs: &Inputs,
) -> Result<Option<String>> {
    let Inputs { case, weather, now, .. } = inputs;
    if case.layers.is_none() || !matches!(highest, Height::AboveSea(_)) {
        return Ok(None);
    }
    let (air, place) = (weather.air(weather.moment(*now))?, (lon.to_radians(), lat.to_radians()));
    let ground = air.ground(place);
    Ok((air.column(place).pressure(highest, ground) > ground).then(|| below_ground(what, highest)))
}

fn below_ground(what: &str, height: Height) -> String {
    format!("{what} at {height} is below the ground: it is taken to be in the lowest layer")
}

/// A warning for a release so near a region's side that the side cuts off much of its bell, which has some `width`.
pub fn shift_at_side(what: &str, [lon, lat]: [f64; 2], case: &Case, width: f64) -> Option<String> {
    let [west, east, south, north] = case.mesh.region()?.extent;
    // The mean of a normal distribution that ends at two distances from its centre, in its deviations.
    let shift = |degrees: [f64; 2]| {
        let [low, high] = degrees.map(|degrees| degrees.to_radians() / width);
        let density = |x: f64| (-0.5 * x * x).exp() / std::f64::consts::TAU.sqrt();
        let below = |x: f64| libm::erf(x / std::f64::consts::SQRT_2) / 2.0;
        (density(low) - density(high)) / (below(high) - below(low))
    };
    let lon = lon_near(lon, f64::midpoint(west, east));
    let eastward = if east - west < 360.0 {
        shift([west, east].map(|side| (side - lon) * lat.to_radians().cos()))
    } else {
        0.0
    };
    let shift = eastward.hypot(shift([south - lat, north - lat]));
    (shift > NOTABLE_SHIFT).then(|| {
        format!(
            "{what} is so near the region's side that its centre moves inward by {:.1} km: widen the region, or use more --elements",
            shift * width * EARTH_RADIUS / 1e3
        )
    })
}

/// A warning for a release that a window follows, if the outline of the winds' grid cuts off elements in the middle
/// of its bell, which has some `width`.
pub fn loss_at_outline(
    what: &str,
    release: &Release,
    (case, order): (&Case, usize),
    width: f64,
) -> Option<String> {
    let Flow::Archive { archive, .. } = &case.flow else { return None };
    let holds = archive.outline(release.start)?;
    let mesh = case.mesh.refined(Release::refinement(&case.mesh, order));
    let (centre, (along, across)) = (release.centre(), release.centre().any_orthonormal_pair());
    let is_cut_off = |offset: DVec3| {
        let (element, _) = mesh.locate((centre + width * offset).normalize());
        !holds(lon_lat_degrees(mesh.middle(element)))
    };
    [DVec3::ZERO, along, -along, across, -across].into_iter().any(is_cut_off).then(|| {
        format!(
            "{what} is so near the outline of the winds' grid, for elements of {:.1} km, that it may be moved inward \
             or count as gone out at once: use more --elements",
            mesh.width() * EARTH_RADIUS / 1e3
        )
    })
}

pub fn stations(table: &StationTable, inputs: &mut Inputs) -> Result<Vec<Station>> {
    let stations = station_list::read(table, &mut inputs.warnings)?;
    for Station { name, lon, lat, height } in &stations {
        let (what, place) = (format!("the station `{name}`"), [*lon, *lat]);
        check(&what, place, *height, inputs)?;
        inputs.warnings.extend(inputs.coverage().doubt_of_station(name, place));
    }
    Ok(stations)
}
