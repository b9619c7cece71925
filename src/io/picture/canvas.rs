//! Something to draw on, and the axes that all kinds of picture use.

use std::io;
use std::path::Path;
use std::sync::Once;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::ruler::Ruler;
use crate::io::OUTPUT_VERSION;
use crate::{Result, atomic};

pub type Pixel = (i32, i32);

pub const INK: RGBColor = RGBColor(40, 40, 40);
/// The size of a label's letters.
pub const LABEL: i32 = 17;
const GRID: RGBColor = RGBColor(228, 228, 228);

/// Drawing into memory clips what does not fit and cannot fail, so its results are dropped.
pub struct Canvas<'a>(pub DrawingArea<BitMapBackend<'a>, plotters::coord::Shift>);

pub struct Picture {
    pub size: Pixel,
    /// Red, green and blue, by rows from the top.
    pub pixels: Vec<u8>,
}

fn font(size: i32) -> FontDesc<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        drop(plotters::style::register_font(
            "sans-serif",
            FontStyle::Normal,
            dejavu::sans::regular(),
        ))
    });
    ("sans-serif", size).into_font()
}

/// As much of a text as is drawn.
fn printable(text: &str) -> String {
    text.chars().take(300).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// In pixels.
pub fn text_width(text: &str, size: i32) -> i32 {
    font(size).box_size(&printable(text)).map_or(0, |(width, _)| width as i32)
}

impl Picture {
    pub fn new(size: Pixel, draw: impl FnOnce(&Canvas)) -> Self {
        let mut pixels = vec![255; 3 * (size.0 * size.1) as usize];
        draw(&Canvas(
            BitMapBackend::with_buffer(&mut pixels, (size.0 as u32, size.1 as u32))
                .into_drawing_area(),
        ));
        Self { size, pixels }
    }

    /// As a PNG, with a description among its metadata.
    pub fn save(&self, path: &Path, description: &str) -> Result<()> {
        let write = |file: &mut io::BufWriter<_>| {
            let mut encoder = png::Encoder::new(file, self.size.0 as u32, self.size.1 as u32);
            encoder.set_color(png::ColorType::Rgb);
            encoder.add_itxt_chunk("Description".into(), description.into())?;
            encoder.add_text_chunk("format_version".into(), OUTPUT_VERSION.to_string())?;
            let mut writer = encoder.write_header()?;
            writer.write_image_data(&self.pixels)?;
            Ok(writer.finish()?)
        };
        atomic::replace(path, write).map(drop)
    }
}

impl Canvas<'_> {
    pub fn text(&self, text: &str, at: Pixel, size: i32, side: HPos) {
        self.text_in(INK, text, at, size, side);
    }

    /// From its left end, and in smaller letters if it would be wider than its room.
    pub fn text_within(&self, text: &str, at: Pixel, size: i32, room: i32) {
        let size = (size * room / text_width(text, size).max(1)).clamp(11, size);
        self.text(text, at, size, HPos::Left);
    }

    /// With a white rim, so that it can be read on any colour.
    pub fn label(&self, text: &str, at: Pixel, side: HPos) {
        (0..9).for_each(|k| {
            self.text_in(WHITE, text, (at.0 + k % 3 - 1, at.1 + k / 3 - 1), LABEL, side)
        });
        self.text(text, at, LABEL, side);
    }

    fn text_in(&self, colour: RGBColor, text: &str, at: Pixel, size: i32, side: HPos) {
        let style = font(size).color(&colour).pos(Pos::new(side, VPos::Center));
        let _ = self.0.draw_text(&printable(text), &style, at);
    }

    pub fn polygon(&self, points: Vec<Pixel>, colour: RGBColor) {
        let _ = self.0.draw(&Polygon::new(points, colour.filled()));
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
        let ticks = self.x.ticks();
        let every = (ticks.len() * 55).div_ceil(self.size.0.max(1) as usize).max(1);
        for (k, (value, label)) in ticks.into_iter().enumerate() {
            let x = self.place(value, self.y.low).0;
            canvas.line(vec![(x, if grid { top } else { bottom }), (x, bottom)], GRID, 1);
            canvas.line(vec![(x, bottom), (x, bottom + 5)], INK, 1);
            if k % every == 0 {
                canvas.text(&label, (x, bottom + 18), 16, HPos::Center);
            }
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
        canvas.text_within(title, (left, top - 20), 20, self.size.0 + 90);
    }
}
