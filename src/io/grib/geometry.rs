//! Where a field's points lie, and the order in which they are scanned.

use super::octets::Parsed;
use super::rows::{ReducedRows, gaussian_latitudes};
use crate::io::projection::{Conformal, ConformalKind, Earth, Projection};

/// The most points of a grid, as for the levels of any dataset.
const MOST_POINTS: usize = 1 << 25;
/// The two shapes of the Earth that both editions have.
pub const WMO_SPHERE: Earth = Earth::sphere(6_367_470.0);
pub const IAU_1965: Earth = Earth { axes: [6_378_160.0, 6_356_775.0] };

#[derive(Debug, PartialEq)]
pub struct Geometry {
    /// Its columns and its rows, once reduced rows are filled out.
    pub size: [usize; 2],
    /// How many a message has.
    pub points: usize,
    /// The longitude and the latitude of the point that is scanned first.
    first: [f64; 2],
    scanning: Scanning,
    pub placement: Placement,
    reduced: Option<ReducedRows>,
}

#[derive(Debug, PartialEq)]
pub enum Placement {
    /// Along latitudes, up to the longitude and the latitude of the `last` point.
    Rows {
        last: [f64; 2],
        /// The rows that a whole Gaussian grid has between a pole and the equator.
        gaussian: Option<usize>,
        /// That of a rotated grid.
        south_pole: Option<[f64; 2]>,
        /// For a reduced grid, each row's points.
        lengths: Vec<usize>,
    },
    /// With its steps in metres.
    Projected {
        projection: Conformal,
        steps: [f64; 2],
    },
    Unreadable(Unreadable),
}

#[derive(Debug, PartialEq)]
pub enum Unreadable {
    Spectral,
    /// As in `a grid of type 90`.
    Other(String),
}

impl Unreadable {
    pub fn turned() -> Self {
        Self::Other("that is turned by an angle".into())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scanning(pub u8);

impl Scanning {
    fn goes_west(self) -> bool {
        self.0 & 0x80 != 0
    }

    fn goes_north(self) -> bool {
        self.0 & 0x40 != 0
    }

    fn is_by_column(self) -> bool {
        self.0 & 0x20 != 0
    }

    fn alternates(self) -> bool {
        self.0 & 0x10 != 0
    }

    fn has_offset_rows(self) -> bool {
        self.0 & 0x0f != 0
    }
}

/// A grid's coordinates along its rows and its columns, in the order in which they are scanned.
pub struct Coordinates {
    pub axes: [Vec<f64>; 2],
    /// Without one they are longitudes and latitudes.
    pub projection: Option<Projection>,
}

impl Geometry {
    /// It has a few points for form's sake, so that its fields can be listed.
    pub fn unreadable(why: Unreadable) -> Self {
        let (placement, scanning) = (Placement::Unreadable(why), Scanning(0));
        Self { size: [3; 2], points: 9, first: [0.0; 2], scanning, placement, reduced: None }
    }

    /// Edition 2 `declares` its points besides.
    pub fn new(
        mut size: [usize; 2],
        first: [f64; 2],
        scanning: Scanning,
        placement: Placement,
        declares: Option<usize>,
    ) -> Parsed<Self> {
        let other = |what: &str| Ok(Self::unreadable(Unreadable::Other(what.into())));
        let mut reduced = None;
        match &placement {
            _ if scanning.has_offset_rows() => return other("whose rows are offset"),
            Placement::Rows { last, gaussian, lengths, south_pole } => {
                let mut places = [first, *last].into_iter().chain(*south_pole);
                if !places.all(|[lon, lat]| lon.abs() <= 720.0 && lat.abs() <= 90.001) {
                    return Err("its grid is off the map".into());
                }
                if gaussian.is_some_and(|half| half > 8000 || size[1] > 2 * half) {
                    return Err("its rows do not fit a Gaussian grid".into());
                }
                if !lengths.is_empty() {
                    let span = (last[0] - first[0]).rem_euclid(360.0);
                    reduced =
                        ReducedRows::new(lengths, first[0], span, gaussian.is_some(), declares);
                    match reduced.as_ref().filter(|_| scanning.0 & 0xb0 == 0) {
                        Some(rows) => size[0] = rows.columns,
                        None => return other("with reduced rows of an unusual kind"),
                    }
                }
            }
            Placement::Projected { projection, steps } => {
                let is_placed = projection.forward(first).iter().all(|own| own.abs() < 1e9);
                if !is_placed || first[1].abs() > 90.0 || steps.contains(&0.0) {
                    return other("whose projection puts it nowhere");
                }
            }
            Placement::Unreadable(_) => {}
        }
        let filled = size[0].saturating_mul(size[1]);
        let points = reduced.as_ref().map_or(filled, ReducedRows::points);
        if points == 0 || declares.is_some_and(|own| own != points) {
            return Err(format!("its grid of {} by {} does not fit its points", size[0], size[1]));
        }
        if filled > MOST_POINTS {
            return other(&format!("of {filled} points, where the limit is {MOST_POINTS}"));
        }
        Ok(Self { size, points, first, scanning, placement, reduced })
    }

    /// As in `reduced Gaussian`, unless it is plain or projected.
    pub fn kind(&self) -> &'static str {
        let is_gaussian = matches!(self.placement, Placement::Rows { gaussian: Some(_), .. });
        match (self.reduced.is_some(), is_gaussian) {
            (true, true) => "reduced Gaussian",
            (true, false) => "reduced",
            (false, true) => "Gaussian",
            (false, false) => "",
        }
    }

    /// Whether it is a Lambert grid that is scanned from the north-west. cdo 2.1 writes that of any in edition 2,
    /// but leaves its first point and its values in the south-west.
    pub fn may_be_flipped_by_cdo(&self) -> bool {
        let Placement::Projected { projection, .. } = self.placement else { return false };
        projection.kind() == ConformalKind::Lambert && self.scanning == Scanning(0)
    }

    pub fn coordinates(&self) -> Coordinates {
        let Self { size: [columns, rows], first, scanning, .. } = *self;
        let line =
            |first: f64, step: f64, count| (0..count).map(|k| first + step * k as f64).collect();
        let eastward = if scanning.goes_west() { -1.0 } else { 1.0 };
        match self.placement {
            Placement::Rows { last, gaussian, south_pole, .. } => {
                let span = (eastward * (last[0] - first[0]) - 1e-9).rem_euclid(360.0) + 1e-9;
                let gaps = [columns, rows].map(|count| (count - 1).max(1) as f64);
                let step = self.reduced.as_ref().map_or(eastward * span / gaps[0], |own| own.step);
                let lats = match gaussian {
                    Some(half) => gaussian_latitudes(half, [first[1], last[1]], rows),
                    None => line(first[1], (last[1] - first[1]) / gaps[1], rows),
                };
                let projection = south_pole
                    .map(|[lon, lat]| Projection::Rotated { pole: [lon + 180.0, -lat], turn: 0.0 });
                Coordinates { axes: [line(first[0], step, columns), lats], projection }
            }
            Placement::Projected { projection, steps } => {
                let ([x, y], northward) =
                    (projection.forward(first), if scanning.goes_north() { 1.0 } else { -1.0 });
                let axes =
                    [line(x, eastward * steps[0], columns), line(y, northward * steps[1], rows)];
                Coordinates { axes, projection: Some(Projection::Conformal(projection)) }
            }
            Placement::Unreadable(_) => Coordinates {
                axes: [columns, rows].map(|count| line(0.0, 1.0, count)),
                projection: None,
            },
        }
    }

    /// From the order in which values are scanned to that of its coordinates, row by row.
    pub fn arrange(&self, mut values: Vec<f64>) -> Vec<f64> {
        if let Some(reduced) = &self.reduced {
            return reduced.fill_out(&values);
        }
        let ([columns, rows], is_by_column) = (self.size, self.scanning.is_by_column());
        if self.scanning.alternates() {
            let lines = values.chunks_mut(if is_by_column { rows } else { columns });
            lines.skip(1).step_by(2).for_each(<[f64]>::reverse);
        }
        if !is_by_column {
            return values;
        }
        (0..rows).flat_map(|row| values[row..].iter().step_by(rows).copied()).collect()
    }
}
