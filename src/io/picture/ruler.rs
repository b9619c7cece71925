//! A range of values along a side, and its ticks.

use crate::mesh::lon_near;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    /// These two are linear, in degrees.
    Longitude,
    Latitude,
}

#[derive(Clone, Copy)]
pub struct Ruler {
    pub low: f64,
    pub high: f64,
    pub scale: Scale,
}

impl Ruler {
    /// One that spans some values, with this share of their range to spare at each end.
    pub fn around(values: impl Iterator<Item = f64>, scale: Scale, margin: f64) -> Self {
        let straight = values.map(|value| if scale == Scale::Log { value.log10() } else { value });
        let widen = |range: Option<(f64, f64)>, v: f64| {
            Some(range.map_or((v, v), |(a, b)| (v.min(a), v.max(b))))
        };
        let (low, high) =
            straight.filter(|value| value.is_finite()).fold(None, widen).unwrap_or((0.0, 1.0));
        let flat = high - low <= 1e-12 * high.abs();
        let spare = if flat {
            if high == 0.0 { 0.5 } else { 0.5 * high.abs() }
        } else {
            margin * (high - low)
        };
        let back = |value: f64| if scale == Scale::Log { 10f64.powf(value) } else { value };
        Self { low: back(low - spare), high: back(high + spare), scale }
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn fraction(&self, value: f64) -> f64 {
        match self.scale {
            Scale::Log => (value / self.low).ln() / (self.high / self.low).ln(),
            _ => (value - self.low) / (self.high - self.low),
        }
    }

    /// Round values, with their labels.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let (decades, span) = ((self.high / self.low).log10(), (self.high - self.low).abs());
        let mut values: Vec<f64> = if self.scale == Scale::Log && decades > 0.6 {
            let mantissas: &[f64] = if decades < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
            let powers = (self.low.log10().floor() as i32..=self.high.log10() as i32).rev();
            let powers = powers.filter(|power| power % (decades / 9.0).ceil() as i32 == 0);
            powers.flat_map(|power| mantissas.iter().map(move |m| m * 10f64.powi(power))).collect()
        } else {
            let unit = 10f64.powf((span / 7.0).log10().floor());
            let steps = match self.scale {
                Scale::Longitude | Scale::Latitude if span > 70.0 => [15.0, 30.0, 60.0],
                _ => [unit, 2.0 * unit, 5.0 * unit],
            };
            let step = steps.into_iter().find(|step| span / step <= 7.0).unwrap_or(10.0 * unit);
            (0..9)
                .map(|k| ((self.low.min(self.high) / step).floor() + f64::from(k)) * step)
                .collect()
        };
        values.retain(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(value)));
        let label = |value: f64| {
            // Thirteen digits hide the rounding of the step.
            let value = format!("{value:.12e}").parse().unwrap_or(value) + 0.0;
            let plain = value == 0.0 || (1e-2..1e5).contains(&value.abs());
            let angle = |angle: f64, [above, below]: [&str; 2]| {
                let side = if angle % 180.0 == 0.0 {
                    ""
                } else if angle > 0.0 {
                    above
                } else {
                    below
                };
                format!("{}°{side}", angle.abs() as f32)
            };
            match self.scale {
                Scale::Longitude => angle(lon_near(value, 0.0), ["E", "W"]),
                Scale::Latitude => angle(value, ["N", "S"]),
                _ if plain => format!("{value}"),
                _ => format!("{value:e}"),
            }
        };
        values.into_iter().map(|value| (value, label(value))).collect()
    }
}
