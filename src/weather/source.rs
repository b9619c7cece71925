//! One variable of one dataset, as any format hands it to the weather.

use std::fmt;

use super::calendar::Epoch;
use super::curvilinear::{Lattice, Resampler, Treatment};
use super::quantity::Quantity;
use super::{Grid, Level, OffLevel, Origin, Vertical, units};
use crate::Result;
use crate::mesh::Extent;
use crate::problem::LatLon;
use crate::simd::at_full_width;

pub struct Source {
    pub origin: Origin,
    /// With its groups, as in `analysis/u`.
    pub variable: String,
    /// As the dataset spells them. Empty if it has none.
    pub units: String,
    pub conversion: Conversion,
    pub grid: Grid,
    /// If its own grid is curvilinear, what puts it on the regular `grid`.
    pub resampler: Option<Resampler>,
    /// The one level that is read, if it names one.
    pub level: Option<Level>,
    /// Instead of `level`, if all of several are read.
    pub vertical: Option<Vertical>,
    pub records: usize,
    /// Or why there are none.
    pub times: std::result::Result<Times, String>,
    pub reader: Box<dyn Reader>,
}

/// Reads a source's values.
pub trait Reader: Send + Sync {
    /// Refuses records that are too large to be read.
    fn check_size(&self) -> Result<()>;
    /// Reads a record on the part of its grid that is given. Missing values become NaN.
    fn read(
        &self,
        record: usize,
        grid: &Grid,
        target: Target,
        warnings: &mut Vec<String>,
    ) -> Result<()>;
    /// Whether it may be read in the background, while the run's caller does something else.
    fn may_read_ahead(&self) -> bool;
    /// Lets go of its file until the next read. A series may have more files than can be open at once.
    fn close(&self);
}

/// Where a [`Reader`] puts a record.
pub struct Target<'a> {
    /// In the order of the source's [`Vertical`], each with the grid's rows. A level without rows is not read.
    pub levels: Vec<Vec<Row<'a>>>,
    /// Each row is unpacked, multiplied by this, and then converted.
    pub factor: f64,
    pub convert: Convert<'a>,
}

impl Target<'_> {
    /// Whether each level is read.
    pub fn wanted_levels(&self) -> Vec<bool> {
        self.levels.iter().map(|rows| !rows.is_empty()).collect()
    }
}

pub type Convert<'a> = &'a (dyn Fn(&mut [f64]) + Sync);

/// Room for the values along one latitude.
pub enum Row<'a> {
    Single(&'a mut [f32]),
    Double(&'a mut [f64]),
}

impl<'a> From<&'a mut [f32]> for Row<'a> {
    fn from(room: &'a mut [f32]) -> Self {
        Self::Single(room)
    }
}

impl<'a> From<&'a mut [f64]> for Row<'a> {
    fn from(room: &'a mut [f64]) -> Self {
        Self::Double(room)
    }
}

impl Row<'_> {
    pub fn fill(&mut self, values: &[f64]) {
        match self {
            Self::Single(row) => at_full_width(
                #[inline(always)]
                || row.iter_mut().zip(values).for_each(|(place, &value)| *place = value as f32),
            ),
            Self::Double(row) => row.copy_from_slice(values),
        }
    }
}

/// The dates of a source's records, and what its dataset says that they mean.
#[derive(Clone)]
pub struct Times {
    pub dates: Vec<Epoch>,
    /// Each record's start and end, in the seconds of the dates' calendar.
    pub bounds: Option<Vec<[f64; 2]>>,
    pub meaning: Option<Meaning>,
    /// Whether its year is nominal, so that only the seasons count.
    pub is_climatology: bool,
    /// What had to be assumed of them.
    pub doubt: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Instant,
    Mean,
    Sum,
}

/// From a source's values to its quantity's units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Conversion {
    Linear {
        factor: f64,
        offset: f64,
    },
    /// It has no units, so the quantity's guesses are tried.
    Guessed,
    /// The same, once its exponential is taken.
    Logarithm,
}

impl Conversion {
    pub const fn by(factor: f64) -> Self {
        Self::Linear { factor, offset: 0.0 }
    }

    /// `None` if the units measure something else.
    pub fn of(units: &str, quantity: &Quantity) -> Option<Self> {
        if units.is_empty() {
            return Some(Self::Guessed);
        }
        if quantity.units == "K" {
            return units::kelvins_at_zero(units)
                .map(|offset| Self::Linear { factor: 1.0, offset });
        }
        Self::to_one_of(units, &[(quantity.units, 1.0)])
            .or_else(|| Self::to_one_of(units, quantity.other_units))
            .or_else(|| Self::of_sum(units, quantity))
    }

    /// To the quantity's units times a second. `None` unless the units are those of its sum over time.
    pub fn of_sum(units: &str, quantity: &Quantity) -> Option<Self> {
        Self::to_one_of(units, quantity.sum_units)
    }

    fn to_one_of(units: &str, kinds: &[(&str, f64)]) -> Option<Self> {
        let convert = |kind| {
            units::convert(units, kind).or_else(|| units::convert(&units::in_joules(units)?, kind))
        };
        kinds.iter().find_map(|(kind, worth)| Some(Self::by(worth * convert(kind)?)))
    }

    /// Does all but the factor. A value that is implausible becomes NaN.
    fn finish(self, quantity: &Quantity, values: &mut [f64]) {
        let Some(plausible) = &quantity.plausible else { return };
        let guess = |value: f64| {
            let mut guesses = quantity.guesses.iter().map(|factor| factor * value);
            guesses.find(|guess| plausible.contains(guess))
        };
        for value in values {
            let converted = match self {
                Self::Linear { offset, .. } => {
                    Some(*value + offset).filter(|sum| plausible.contains(sum))
                }
                Self::Guessed => guess(*value),
                Self::Logarithm => guess(value.exp()),
            };
            *value = converted.unwrap_or(f64::NAN);
        }
    }
}

impl Source {
    pub fn level_count(&self) -> usize {
        self.vertical.as_ref().map_or(1, |vertical| vertical.levels.len())
    }

    /// A record's levels on its grid or a part of that, in a quantity's units. They have NaN where a value is
    /// missing or implausible.
    pub fn read(
        &self,
        record: usize,
        grid: &Grid,
        quantity: &Quantity,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<LatLon>> {
        self.reader.check_size()?;
        let (rows, columns) = (grid.rows.len(), grid.columns.len());
        let mut levels: Vec<_> =
            (0..self.level_count()).map(|_| vec![0.0; rows * columns]).collect();
        let targets =
            levels.iter_mut().map(|level| level.chunks_mut(columns).map(Row::Double).collect());
        self.read_into(record, grid, quantity, targets.collect(), warnings)?;
        Ok(levels.into_iter().map(|values| grid.holding(values)).collect())
    }

    /// The same into some room, as [`Target::levels`] has it.
    pub fn read_into(
        &self,
        record: usize,
        grid: &Grid,
        quantity: &Quantity,
        levels: Vec<Vec<Row>>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let factor =
            if let Conversion::Linear { factor, .. } = self.conversion { factor } else { 1.0 };
        let convert = &|values: &mut [f64]| self.conversion.finish(quantity, values);
        self.reader.read(record, grid, Target { levels, factor, convert }, warnings)
    }

    /// Why it is not on the level that the user asked for, if it is not.
    pub fn lacks(&self, wanted: Option<f64>) -> Option<OffLevel> {
        let wanted = wanted?;
        let why = match &self.level {
            Some(level) if level.is(wanted) => return None,
            Some(level) => format!("{} has no level {wanted}, only {level}", self.origin),
            None => format!("{self} names no level"),
        };
        Some(OffLevel { why, has_another: self.level.is_some() })
    }

    /// Keeps only the points around a region, or else all. They must cover that, or else the globe.
    pub fn confine(&mut self, region: Option<Extent>) -> Result<()> {
        let title = self.to_string();
        if let Some((resampler, region)) = self.resampler.as_mut().zip(region) {
            // Whether its own points cover the region is for `Field::check_outline` to tell.
            resampler.lattice = Lattice::new(region, &resampler.native.grids[0]);
            (self.grid, self.reader) =
                (resampler.lattice.grid(&self.origin)?, Box::new(resampler.clone()));
        }
        self.grid.confine(&title, region)
    }

    /// Takes that of another source of the same field, if it has about the same spacing. Records are then summed point by
    /// point, as the running sums of a nest that moves must be.
    pub fn share_lattice(&mut self, other: &Self) {
        let (Some(own), Some(theirs)) = (&mut self.resampler, &other.resampler) else { return };
        let is_alike = (own.lattice.steps[1] / theirs.lattice.steps[1] - 1.0).abs() < 0.25;
        if is_alike && own.native.treatment == Treatment::Scalar {
            own.lattice = theirs.lattice.clone();
            (self.grid, self.reader) = (other.grid.clone(), Box::new(own.clone()));
        }
    }

    pub fn confined(mut self, region: Option<Extent>) -> Result<Self> {
        self.confine(region).map(|()| self)
    }

    /// Its resampler, if its own grid has an outline: if that is curvilinear, and does not cover the globe.
    pub fn outlined(&self) -> Option<&Resampler> {
        self.resampler.as_ref().filter(|own| !own.native.is_global())
    }

    /// As its dataset has it.
    pub fn describe_grid(&self) -> String {
        self.resampler.as_ref().map_or_else(|| self.grid.describe(), |own| own.native.describe())
    }

    pub fn date(&self, record: usize) -> Option<Epoch> {
        self.times.as_ref().ok().map(|times| times.dates[record])
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` in {}", self.variable, self.origin)
    }
}
