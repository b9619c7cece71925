//! A tracer: its name, its values at the start, and its sources.

use std::sync::Arc;

use glam::DVec3;

use super::{Cells, FieldFunction, LatLon, Layers, Sources};
use crate::mesh::{Part, lon_lat};

/// One level of an initial field.
pub struct InitialLevel {
    pub pressure: LevelPressure,
    pub cells: Cells,
}

/// In hPa.
pub enum LevelPressure {
    /// a + b pₛ, under the run's own surface pressure.
    Hybrid {
        a: f64,
        b: f64,
    },
    Map(LatLon),
}

#[derive(Clone)]
pub struct Tracer {
    pub name: String,
    pub units: Option<String>,
    /// The kg of it that a value of 1 puts in each kg of air or, as a load, on each m².
    pub kilograms: f64,
    pub initial: FieldFunction,
    /// The grid that `initial` interpolates, if it does.
    pub(super) cells: Option<Arc<Cells>>,
    /// From the ground up. These stand in for `initial`, if it has them.
    pub(super) levels: Option<Arc<[InitialLevel]>>,
    /// The value where the wind enters an open side, if that is not the initial one.
    pub inflow: Option<FieldFunction>,
    pub sources: Sources,
    /// If its exposure and its arrival are wanted: the concentration that counts as one, in kg/m³ or the like.
    pub threshold: Option<f64>,
    /// Whether a window follows it. It then has releases, and no other source.
    pub is_followed: bool,
    /// A solution that the user knows.
    pub exact: Option<FieldFunction>,
}

impl Tracer {
    pub fn new(name: &str, initial: impl Fn(DVec3) -> f64 + Send + Sync + 'static) -> Self {
        Self::of(name, FieldFunction::steady(initial))
    }

    pub fn of(name: &str, initial: FieldFunction) -> Self {
        Self {
            name: name.into(),
            inflow: None,
            sources: Sources::default(),
            initial,
            units: None,
            kilograms: 1.0,
            cells: None,
            levels: None,
            threshold: None,
            is_followed: false,
            exact: None,
        }
    }

    pub fn gridded(name: &str, cells: Cells) -> Self {
        let cells = Arc::new(cells);
        Self {
            cells: Some(cells.clone()),
            ..Self::new(name, move |point| cells.grid.at(lon_lat(point)))
        }
    }

    pub fn on_levels(name: &str, levels: Vec<InitialLevel>) -> Self {
        Self { levels: Some(levels.into()), ..Self::new(name, |_| f64::NAN) }
    }

    pub fn in_units(self, units: Option<String>) -> Self {
        Self { units, ..self }
    }

    /// Whether it has no upper bound.
    pub fn may_rise(&self) -> bool {
        self.sources.emit() || self.sources.deposition.particle.is_some()
    }

    /// Its mean in each layer of some columns at time 0. A field without height fills them all.
    pub fn start_in_layers(
        &self,
        part: &Part,
        layers: Layers,
        columns: &[f64],
        total: impl Fn(&[f64]) -> f64,
    ) -> Vec<f64> {
        let Some(levels) = &self.levels else {
            let sample =
                |pressures: &[f64]| self.initial.sampler_aloft(&part.points, pressures)(0.0);
            return match self.initial.has_height() {
                true => (0..layers.count)
                    .flat_map(|layer| layers.mean(layer, columns, false, sample))
                    .collect(),
                false => self.start(part, total).repeat(layers.count),
            };
        };
        let on_mesh: Vec<_> = levels.iter().map(|level| level.cells.onto(part, &total)).collect();
        if are_the_layers(levels, layers) {
            return on_mesh.concat();
        }
        let (mut means, mut soundings, tops) =
            (vec![0.0; layers.count * columns.len()], Vec::new(), layers.tops());
        for (node, &column) in columns.iter().enumerate() {
            let pressure = |level: &InitialLevel| match &level.pressure {
                LevelPressure::Hybrid { a, b } => a + b * (layers.top + column),
                LevelPressure::Map(map) => map.at(lon_lat(part.points[node])),
            };
            soundings.clear();
            soundings
                .extend(levels.iter().map(pressure).zip(on_mesh.iter().map(|values| values[node])));
            layers.average(&tops, column, &soundings, |layer, mean| {
                means[layer * columns.len() + node] = mean
            });
        }
        means
    }

    /// Its values at the nodes at time 0. `total` sums a list of terms over all ranks.
    pub fn start(&self, part: &Part, total: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        match &self.cells {
            Some(cells) => cells.onto(part, total),
            None => self.initial.sample(&part.points, 0.0),
        }
    }
}

/// Whether some levels are the middles of these very layers, as those of an earlier output are. Their
/// values are then the layers' means already, and averaging would smear them.
fn are_the_layers(levels: &[InitialLevel], layers: Layers) -> bool {
    let is_middle = |(layer, level): (usize, &InitialLevel)| {
        let LevelPressure::Hybrid { a, b } = level.pressure else { return false };
        let below = layers.middle(layer);
        (a - layers.top * below).abs() < 1e-3 && (b - (1.0 - below)).abs() < 1e-6
    };
    levels.len() == layers.count && levels.iter().enumerate().all(is_middle)
}
