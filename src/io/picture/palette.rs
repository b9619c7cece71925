//! The colours of fields and maps.

use colorous::Color;
use plotters::style::RGBColor;

use super::ruler::{Ruler, Scale};

/// Below the ground.
pub const GROUND: Color = grey(170);
pub const GRATICULE: Color = grey(130);
pub const RELEASE: RGBColor = RGBColor(0, 110, 230);
/// These two show where a plume is too faint for its scale.
const LAND: Color = grey(232);
const SEA: Color = grey(255);

const fn grey(level: u8) -> Color {
    Color { r: level, g: level, b: level }
}

/// From 0 to 1. A log scale runs from light to dark, so that a plume fades into the map.
pub fn ramp(scale: Scale, fraction: f64) -> Color {
    match scale {
        Scale::Log => colorous::YELLOW_ORANGE_RED.eval_continuous(fraction),
        _ => colorous::VIRIDIS.eval_continuous(fraction),
    }
}

/// NaN is below the ground.
pub fn of(value: f64, colours: &Ruler, is_land: bool) -> Color {
    match value {
        _ if value.is_nan() => GROUND,
        _ if colours.scale == Scale::Log && value < colours.low => {
            if is_land {
                LAND
            } else {
                SEA
            }
        }
        _ => ramp(colours.scale, colours.fraction(value)),
    }
}

/// Whether a dark line would not show on it.
pub fn is_dark(Color { r, g, b }: Color) -> bool {
    0.3 * f64::from(r) + 0.59 * f64::from(g) + 0.11 * f64::from(b) < 105.0
}

/// The 256 that stand for all others in a GIF.
pub fn fixed() -> Vec<[u8; 3]> {
    let ramps = [Scale::Linear, Scale::Log]
        .into_iter()
        .flat_map(|scale| (0..112).map(move |k| ramp(scale, f64::from(k) / 111.0)));
    let all = ramps.chain((0..27).map(|k| grey(40 + 8 * k))).chain([GROUND, GRATICULE, LAND, SEA]);
    all.map(|colour| colour.as_array()).chain([[RELEASE.0, RELEASE.1, RELEASE.2]]).collect()
}
