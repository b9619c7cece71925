//! Where wind records come from.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::LayeredGrid;
use crate::basis::{Real, range_of};
use crate::memory::{FloatType, Pool, with_type};
use crate::problem::{Focus, LatLon, Layers};
use crate::simd::at_full_width;
use crate::{Result, parallel};

/// Whether a longitude and a latitude in degrees lie within an outline.
pub type Within = Box<dyn Fn([f64; 2]) -> bool>;

/// A series of wind fields.
pub trait Archive: Send + Sync {
    /// In seconds, increasing, and covering the run. A lone record holds steady.
    fn times(&self) -> &[f64];
    /// Its large arrays come from the pool.
    fn read(&self, record: usize, float_type: FloatType, pool: &Pool) -> Result<WindRecord>;
    /// Whether another thread may read a record that has not been asked for yet.
    fn may_read_ahead(&self) -> bool;
    /// The most numbers that a record holds while it is read.
    fn record_length(&self) -> usize;

    /// Of its grid's rows, in radians.
    fn spacing(&self) -> f64;

    /// That of its grid just after a time, unless the run's region is all within that.
    fn outline(&self, time: f64) -> Option<Within>;

    /// The same winds around a window, in that window's layers.
    fn near(&self, focus: &Focus, layers: Option<Layers>) -> Arc<dyn Archive>;
}

pub struct WindRecord {
    /// The eastward and the northward wind in m/s, all finite. Each may have its own grid. In layers
    /// it is times each one's air, in hPa.
    pub wind: [LayeredGrid; 2],
    /// −1 if the run takes the wind turned around, and else 1.
    pub sign: f64,
    /// In layers, the air of each column.
    pub columns: Option<LatLon>,
    /// On one level with missing values: the same wind, which is exactly calm at those.
    pub coast: Option<[LatLon; 2]>,
    pub notes: RecordNotes,
}

/// What a run reports of a record.
#[derive(Default, Serialize, Deserialize)]
pub struct RecordNotes {
    /// The fastest wind that it was made from.
    pub fastest: f64,
    pub missing: Option<Missing>,
    /// Whatever else was assumed of it.
    pub warnings: Vec<String>,
}

/// The share of the area that had no wind and was made calm, and a warning that says so.
#[derive(Serialize, Deserialize)]
pub struct Missing {
    pub share: f64,
    pub warning: String,
}

impl WindRecord {
    pub fn of_level(wind: &[LatLon; 2], float_type: FloatType, pool: &Pool) -> Self {
        let wind = wind.each_ref().map(|level| LayeredGrid::of_level(level, float_type, pool));
        let notes = RecordNotes { fastest: Self::fastest(&wind, None), ..RecordNotes::default() };
        Self { wind, sign: 1.0, columns: None, coast: None, notes }
    }

    /// The fastest of a wind, or of the fluxes of some layers whose columns hold so much air on each grid.
    /// On staggered grids, each u goes with the nearest v.
    pub fn fastest(wind: &[LayeredGrid; 2], layers: Option<(Layers, [&[f64]; 2])>) -> f64 {
        with_type!(wind[0].values.float_type(), R => fastest::<R>(wind, layers))
    }
}

fn fastest<R: Real>([u, v]: &[LayeredGrid; 2], layers: Option<(Layers, [&[f64]; 2])>) -> f64 {
    let (columns, columns_of_v) = (u.columns(), v.columns());
    let nearest: Vec<_> = (0..columns).map(|column| v.nearest_column(u.lon(column))).collect();
    let is_collocated = nearest.iter().copied().eq(0..columns);
    let along = |(row, &lat): (usize, &f64)| {
        let beside = v.nearest_row(lat);
        let per_air = |component: usize, point: usize| {
            R::of(layers.map_or(1.0, |(_, air)| air[component][point].recip()))
        };
        let of_u: Vec<_> = (0..columns).map(|column| per_air(0, row * columns + column)).collect();
        let of_v: Vec<_> =
            nearest.iter().map(|column| per_air(1, beside * columns_of_v + column)).collect();
        let (mut squares, mut most) = (of_u.clone(), 0.0f64);
        let rows = u
            .values
            .row::<R>(row)
            .chunks(columns)
            .zip(v.values.row::<R>(beside).chunks(columns_of_v));
        for (layer, (u, v)) in rows.take(u.values.layers).enumerate() {
            if is_collocated {
                squares.copy_from_slice(&v[..columns]);
            } else {
                squares.iter_mut().zip(&nearest).for_each(|(own, &column)| *own = v[column]);
            }
            let [_, largest] = at_full_width(
                #[inline(always)]
                || {
                    for (v, (&u, (&of_u, &of_v))) in
                        squares.iter_mut().zip(u.iter().zip(of_u.iter().zip(&of_v)))
                    {
                        *v = (u * of_u) * (u * of_u) + (*v * of_v) * (*v * of_v);
                    }
                    range_of(&squares)
                },
            );
            most =
                most.max(largest.to_f64().sqrt() / layers.map_or(1.0, |(own, _)| own.share(layer)));
        }
        most
    };
    parallel::map(u.lats.iter().enumerate(), along).into_iter().fold(0.0, f64::max)
}

/// An archive backward in time, with its winds turned around.
pub struct Reversed {
    archive: Arc<dyn Archive>,
    times: Vec<f64>,
}

impl Reversed {
    pub fn new(archive: Arc<dyn Archive>) -> Self {
        Self { times: archive.times().iter().rev().map(|time| 0.0 - time).collect(), archive }
    }
}

impl Archive for Reversed {
    fn spacing(&self) -> f64 {
        self.archive.spacing()
    }

    fn outline(&self, time: f64) -> Option<Within> {
        self.archive.outline((-time).next_down())
    }

    fn near(&self, focus: &Focus, layers: Option<Layers>) -> Arc<dyn Archive> {
        Arc::new(Self::new(self.archive.near(focus, layers)))
    }

    fn record_length(&self) -> usize {
        self.archive.record_length()
    }

    fn times(&self) -> &[f64] {
        &self.times
    }

    fn read(&self, record: usize, float_type: FloatType, pool: &Pool) -> Result<WindRecord> {
        let record = self.archive.read(self.times.len() - 1 - record, float_type, pool)?;
        Ok(WindRecord { sign: -record.sign, ..record })
    }

    fn may_read_ahead(&self) -> bool {
        self.archive.may_read_ahead()
    }
}
