//! One component of a wind in all layers, on its file's grid.
//!
//! It runs over rows, then layers, then columns. All that is needed along one latitude then fits the
//! processor's cache, and is worked on in place: from levels to layers, and from those to waves.

use std::slice::ChunksExactMut;

use serde::{Deserialize, Serialize};

use crate::basis::Real;
use crate::memory::{FloatType, Pool, Reals, with_type};
use crate::problem::{GridValues, LatLon};

pub type LayeredGrid = LatLon<LayeredValues>;

#[derive(Serialize, Deserialize)]
pub struct LayeredValues {
    pub layers: usize,
    points: usize,
    /// From one row to the next. It leaves room after the layers.
    pitch: usize,
    numbers: Reals,
}

impl GridValues for LayeredValues {
    fn points(&self) -> usize {
        self.points
    }
}

impl LayeredValues {
    /// With room for so many `levels` too. Its values are whatever its memory held.
    pub fn new(
        [rows, columns]: [usize; 2],
        levels: usize,
        layers: usize,
        float_type: FloatType,
        pool: &Pool,
    ) -> Self {
        // The waves of an odd number of columns take one number more.
        let pitch = (levels.max(layers) * (columns + 1)).next_multiple_of(16);
        Self { layers, points: rows * columns, pitch, numbers: pool.take(float_type, rows * pitch) }
    }

    pub fn float_type(&self) -> FloatType {
        self.numbers.float_type()
    }

    pub fn row<R: Real>(&self, row: usize) -> &[R] {
        &self.numbers.slice()[row * self.pitch..][..self.pitch]
    }

    pub fn rows_mut<R: Real>(&mut self) -> ChunksExactMut<'_, R> {
        self.numbers.slice_mut().chunks_exact_mut(self.pitch)
    }
}

impl LayeredGrid {
    /// With a single layer.
    pub fn of_level(level: &LatLon, float_type: FloatType, pool: &Pool) -> Self {
        Self::of_levels(std::slice::from_ref(level), 1, float_type, pool)
    }

    /// With some levels, and room for so many layers.
    pub fn of_levels(levels: &[LatLon], layers: usize, float_type: FloatType, pool: &Pool) -> Self {
        let size @ [_, columns] = [levels[0].lats.len(), levels[0].columns()];
        let mut values = LayeredValues::new(size, levels.len(), layers, float_type, pool);
        with_type!(float_type, R => {
            for (row, room) in values.rows_mut().enumerate() {
                for (own, level) in room.chunks_mut(columns).zip(levels) {
                    own.iter_mut().zip(level.row(row)).for_each(|(own, &value)| *own = R::of(value));
                }
            }
        });
        levels[0].holding(values)
    }
}
