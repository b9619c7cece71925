//! A field in colours, with its axes and its colour bar.

use plotters::style::text_anchor::HPos;

use super::canvas::{self, Axes, Canvas, Pixel, Ruler, Scale};

const GROUND: colorous::Color = colorous::Color { r: 170, g: 170, b: 170 };

pub struct Panel {
    title: String,
    pub size: Pixel,
    rulers: [Ruler; 2],
    /// One for each pixel, by rows from the bottom. NaN is below the ground.
    values: Vec<f64>,
    colours: Ruler,
}

impl Panel {
    pub fn new(title: String, size: Pixel, rulers: [Ruler; 2], values: Vec<f64>) -> Self {
        let colours = Ruler::around(values.iter().copied(), Scale::Linear, 0.0);
        Self { title, size, rulers, values, colours }
    }

    /// From its top left corner.
    pub fn draw(&self, canvas: &Canvas, corner: Pixel) {
        let Self { size: (width, height), rulers: [x, y], colours, .. } = *self;
        for (&value, k) in self.values.iter().zip(0..) {
            let colour = if value.is_nan() {
                GROUND
            } else {
                colorous::VIRIDIS.eval_continuous(colours.fraction(value))
            };
            canvas.pixel((corner.0 + k % width, corner.1 + height - 1 - k / width), colour);
        }
        Axes { corner, size: self.size, x, y }.draw(canvas, &self.title, false);

        let bar =
            Axes { corner: (corner.0 + width + 20, corner.1), size: (20, height), x, y: colours };
        for row in 0..=height {
            let colour =
                colorous::VIRIDIS.eval_continuous(1.0 - f64::from(row) / f64::from(height));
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
