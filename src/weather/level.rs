//! Which level of a file a user means, and whether two files mean the same by it.

use super::Origin;
use super::units::{hectopascals_in, metres_in};
use crate::Result;
use crate::error::{bad_input, require};

#[derive(Clone, Debug)]
pub struct Level {
    pub index: usize,
    /// In hPa on an axis of pressure.
    value: f64,
    /// `None` for pressure, which needs no more to be understood.
    axis: Option<LevelAxis>,
}

#[derive(Clone, Debug)]
pub struct LevelAxis {
    pub name: String,
    pub units: String,
    /// `up`, `down`, or empty.
    pub positive: String,
}

/// Why a field is not on the level that was asked for.
pub struct OffLevel {
    pub why: String,
    /// If not, it names no level at all.
    pub has_another: bool,
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-4 * b.abs()
}

impl Level {
    /// The wanted level among the values of an axis, or else its only one.
    pub fn pick(
        shown: &Origin,
        axis: LevelAxis,
        values: &[f64],
        wanted: Option<f64>,
    ) -> Result<Self> {
        let factor = hectopascals_in(&axis.units);
        let axis = factor.is_none().then_some(axis);
        let levels: Vec<_> = values.iter().map(|level| level * factor.unwrap_or(1.0)).collect();
        let level = |index: usize| Self { index, value: levels[index], axis: axis.clone() };
        if levels.len() == 1 {
            return Ok(level(0));
        }
        let listed: Vec<_> = levels.iter().map(|&level| (level as f32).to_string()).collect();
        let listed = format!("{} {}", listed.join(", "), level(0).scale());
        let wanted = wanted.ok_or_else(|| {
            bad_input!("{shown} has several levels: choose one of {listed} with --level, or take all with --layers")
        })?;
        let distance = |level: &Self| (level.value - wanted).abs();
        let near = (0..levels.len()).map(level).filter(|level| level.is(wanted));
        near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .ok_or_else(|| bad_input!("{shown} has no level {wanted}: it has {listed}"))
    }

    pub fn is(&self, wanted: f64) -> bool {
        // The depths of an ocean model have many digits, in metres or as negative shares of the water.
        let is_depth = |axis: &LevelAxis| metres_in(&axis.units).is_some() || self.value < 0.0;
        let is_ragged = self.axis.as_ref().is_some_and(is_depth) && self.value.fract() != 0.0;
        same(self.value, wanted)
            || (is_ragged && (self.value - wanted).abs() <= 0.015 * wanted.abs())
    }

    pub fn has_direction(&self) -> bool {
        self.axis.as_ref().is_some_and(|axis| !axis.positive.is_empty())
    }

    /// Refuses to join it with another file's level, unless they are the same. `files` names both.
    pub fn check_against(&self, other: &Self, files: &str) -> Result<()> {
        let comparable = match (&self.axis, &other.axis) {
            (Some(a), Some(b)) => {
                require!(
                    a.positive == b.positive || a.positive.is_empty() || b.positive.is_empty(),
                    "the levels of {files} run opposite ways, positive {} and positive {}, so one \
                     number is not one level in both: give files whose levels run the same way",
                    a.positive,
                    b.positive
                );
                metres_in(&a.units) == metres_in(&b.units)
                    || (a.name == b.name && (a.units.is_empty() || b.units.is_empty()))
            }
            (a, b) => a.is_none() && b.is_none(),
        };
        require!(
            comparable && same(self.value, other.value),
            "{files} are on different levels: {self}, and {other}"
        );
        Ok(())
    }

    fn scale(&self) -> String {
        let Some(LevelAxis { name, units, .. }) = &self.axis else { return "hPa".into() };
        let units = if units.is_empty() { String::new() } else { format!(" ({units})") };
        format!("on the axis `{name}`{units}")
    }
}

impl std::fmt::Display for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.value as f32, self.scale())
    }
}
