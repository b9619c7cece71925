//! A field in colours, with its axes and its colour bar.

use plotters::style::text_anchor::HPos;

use super::canvas::{self, Axes, Canvas, Pixel};
use super::ruler::{Ruler, Scale};
use super::{map, palette};
use crate::io::Subject;

/// A plume's colours reach this far below its peak. Fainter values are mostly the scheme's own ripples.
pub const FAINTEST: f64 = 1e-4;

pub struct Panel {
    pub title: String,
    pub size: Pixel,
    pub rulers: [Ruler; 2],
    /// One for each pixel, by rows from the bottom. NaN is below the ground.
    pub values: Vec<f64>,
    pub is_plume: bool,
}

impl Panel {
    /// Widens the range of earlier frames to its values, and gives the colours for that.
    pub fn colours(&self, range: &mut [f64; 2]) -> Ruler {
        *range = self
            .values
            .iter()
            .fold(*range, |[low, high], &value| [low.min(value), high.max(value)]);
        let [low, high] = *range;
        match self.is_plume && low <= 0.1 * high {
            true if high <= 0.0 => Ruler { low: FAINTEST, high: 1.0, scale: Scale::Log },
            true => Ruler { low: low.max(FAINTEST * high), high, scale: Scale::Log },
            false => Ruler::around([low, high].into_iter(), Scale::Linear, 0.0),
        }
    }

    /// From its top left corner.
    pub fn draw(&self, canvas: &Canvas, corner: Pixel, colours: Ruler, subject: &Subject) {
        let Self { size: (width, height), rulers: [x, y], .. } = *self;
        let shows_land =
            x.scale == Scale::Longitude && subject.epoch.is_some() && colours.scale == Scale::Log;
        let land = if shows_land {
            map::land(self.rulers, self.size)
        } else {
            vec![false; self.values.len()]
        };
        for ((&value, is_land), k) in self.values.iter().zip(land).zip(0..) {
            canvas.pixel(
                (corner.0 + k % width, corner.1 + height - 1 - k / width),
                palette::of(value, &colours, is_land),
            );
        }
        let axes = Axes { corner, size: self.size, x, y };
        if x.scale == Scale::Longitude {
            let is_dark = |(column, row): Pixel| {
                let (column, row) = (
                    (column - corner.0).clamp(0, width - 1),
                    (corner.1 + height - 1 - row).clamp(0, height - 1),
                );
                palette::is_dark(palette::of(
                    self.values[(row * width + column) as usize],
                    &colours,
                    false,
                ))
            };
            map::draw(canvas, &axes, subject, is_dark);
        }
        axes.draw(canvas, &self.title, false);

        let bar =
            Axes { corner: (corner.0 + width + 20, corner.1), size: (20, height), x, y: colours };
        for row in 0..=height {
            let colour = palette::ramp(colours.scale, 1.0 - f64::from(row) / f64::from(height));
            (0..bar.size.0)
                .for_each(|column| canvas.pixel((bar.corner.0 + column, corner.1 + row), colour));
        }
        for (value, label) in colours.ticks() {
            let (right, level) = bar.place(x.high, value);
            canvas.line(vec![(right, level), (right + 5, level)], canvas::INK, 1);
            canvas.text(&label, (right + 9, level), 16, HPos::Left);
        }
    }
}
