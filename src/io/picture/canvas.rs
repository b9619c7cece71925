//! Something to draw on, and the axes that both kinds of picture use.

use std::io;
use std::path::Path;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Result;
use crate::io::{OUTPUT_VERSION, atomic};

pub type Pixel = (i32, i32);

pub const INK: RGBColor = RGBColor(40, 40, 40);
const GRID: RGBColor = RGBColor(228, 228, 228);

/// Drawing into memory clips what does not fit and cannot fail, so its results are dropped.
pub struct Canvas<'a>(pub DrawingArea<BitMapBackend<'a>, plotters::coord::Shift>);

/// Draws a picture and saves it, with a description among its metadata.
pub fn save(path: &Path, size: Pixel, description: &str, draw: impl FnOnce(&Canvas)) -> Result<()> {
    let _ =
        plotters::style::register_font("sans-serif", FontStyle::Normal, dejavu::sans::regular());
    let (width, height) = (size.0 as u32, size.1 as u32);
    let mut pixels = vec![255; 3 * (width * height) as usize];
    draw(&Canvas(BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area()));
    let write = |file: &mut io::BufWriter<_>| {
        let mut encoder = png::Encoder::new(file, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.add_itxt_chunk("Description".into(), description.into())?;
        encoder.add_text_chunk("format_version".into(), OUTPUT_VERSION.to_string())?;
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        Ok(writer.finish()?)
    };
    atomic::replace(path, write).map(drop)
}

impl Canvas<'_> {
    pub fn text(&self, text: &str, at: Pixel, size: i32, side: HPos) {
        let style = ("sans-serif", size).into_font().color(&INK).pos(Pos::new(side, VPos::Center));
        let _ = self.0.draw_text(text, &style, at);
    }

    pub fn line(&self, points: Vec<Pixel>, colour: RGBColor, width: u32) {
        let _ = self.0.draw(&PathElement::new(points, colour.stroke_width(width)));
    }

    pub fn dot(&self, at: Pixel, colour: RGBColor) {
        let _ = self.0.draw(&Circle::new(at, 4, colour.filled()));
    }

    pub fn pixel(&self, at: Pixel, colour: colorous::Color) {
        let _ = self.0.draw_pixel(at, &RGBColor(colour.r, colour.g, colour.b));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Log,
    /// Linear, with ticks at multiples of 30.
    Degrees,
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
            let unit = if self.scale == Scale::Degrees {
                30.0
            } else {
                10f64.powf((span / 7.0).log10().floor())
            };
            let step = [1.0, 2.0, 5.0]
                .iter()
                .map(|m| m * unit)
                .find(|step| span / step <= 7.0)
                .unwrap_or(10.0 * unit);
            (0..9)
                .map(|k| ((self.low.min(self.high) / step).floor() + f64::from(k)) * step)
                .collect()
        };
        values.retain(|&value| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(value)));
        let label = |value: f64| {
            // Thirteen digits hide the rounding of the step.
            let value = format!("{value:.12e}").parse().unwrap_or(value) + 0.0;
            let plain = value == 0.0 || (1e-2..1e5).contains(&value.abs());
            let unit = if self.scale == Scale::Degrees { "°" } else { "" };
            if plain { format!("{value}{unit}") } else { format!("{value:e}") }
        };
        values.into_iter().map(|value| (value, label(value))).collect()
    }
}

/// A rectangle of the canvas, with a ruler along each side.
pub struct Axes {
    /// The top left corner.
    pub corner: Pixel,
    pub size: Pixel,
    pub x: Ruler,
    pub y: Ruler,
}

impl Axes {
    pub fn place(&self, x: f64, y: f64) -> Pixel {
        let along = |fraction: f64, length: i32| (fraction * f64::from(length)).round() as i32;
        let (across, down) = (self.x.fraction(x), 1.0 - self.y.fraction(y));
        (self.corner.0 + along(across, self.size.0), self.corner.1 + along(down, self.size.1))
    }

    pub fn draw(&self, canvas: &Canvas, title: &str, grid: bool) {
        let (left, top) = self.corner;
        let (right, bottom) = (left + self.size.0, top + self.size.1);
        for (value, label) in self.x.ticks() {
            let x = self.place(value, self.y.low).0;
            canvas.line(vec![(x, if grid { top } else { bottom }), (x, bottom)], GRID, 1);
            canvas.line(vec![(x, bottom), (x, bottom + 5)], INK, 1);
            canvas.text(&label, (x, bottom + 18), 16, HPos::Center);
        }
        for (value, label) in self.y.ticks() {
            let y = self.place(self.x.low, value).1;
            canvas.line(vec![(if grid { right } else { left }, y), (left, y)], GRID, 1);
            canvas.line(vec![(left - 5, y), (left, y)], INK, 1);
            canvas.text(&label, (left - 9, y), 16, HPos::Right);
        }
        canvas.line(
            vec![(left, top), (right, top), (right, bottom), (left, bottom), (left, top)],
            INK,
            1,
        );
        canvas.text(title, (left, top - 20), 20, HPos::Left);
    }
}
