//! The maps that a frame may hold of each tracer, in the units that people act on.

use super::frame::Nodal;
use crate::Result;
use crate::mesh::lon_lat;
use crate::parallel;
use crate::problem::{KILOGRAMS_PER_HECTOPASCAL, air_density};
use crate::simulation::{Discretisation, Run, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapKind {
    Column,
    Ground,
    Exposure,
    /// The run's signed time, or NaN.
    Arrival,
    Dry,
    Wet,
}

impl MapKind {
    pub const ALL: [Self; 6] =
        [Self::Column, Self::Ground, Self::Exposure, Self::Arrival, Self::Dry, Self::Wet];

    pub fn name(self) -> &'static str {
        match self {
            Self::Column => "column",
            Self::Ground => "ground",
            Self::Exposure => "exposure",
            Self::Arrival => "arrival",
            Self::Dry => "dry",
            Self::Wet => "wet",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Column => "whole column",
            Self::Ground => "concentration at the ground",
            Self::Exposure => "concentration at the ground, integrated over time",
            Self::Arrival => "time of arrival at the ground",
            Self::Dry => "dry deposition and settling",
            Self::Wet => "wet deposition",
        }
    }

    /// For a tracer that counts in some unit, such as kg.
    pub fn units(self, unit: &str) -> String {
        match self {
            Self::Column | Self::Dry | Self::Wet => format!("{unit} m-2"),
            Self::Ground => format!("{unit} m-3"),
            Self::Exposure => format!("{unit} s m-3"),
            Self::Arrival => "s".into(),
        }
    }
}

/// For each tracer, a map of each kind. The run has just given the `values`. Every rank must call this, and the
/// root gets the maps.
pub fn gather(kinds: &[MapKind], run: &Run, values: &Values) -> Result<Vec<Vec<Nodal>>> {
    let discrete @ Discretisation { case, part, .. } = run.discretisation();
    let nodes = part.points.len();
    let densities = if kinds.contains(&MapKind::Ground) {
        densities_at_ground(run, values)?
    } else {
        Vec::new()
    };
    let of_tracer = |(index, q): (usize, &Vec<f64>)| {
        let (kilograms, at_ground) = (case.tracers[index].kilograms, run.at_ground().get(index));
        let load = case.load_of(&case.tracers[index]);
        let at = |kind: MapKind, node: usize| match (kind, at_ground) {
            (MapKind::Column, _) => {
                let air = |place: usize| values.density.as_ref().map_or(1.0, |air| air[place]);
                load * (node..q.len())
                    .step_by(nodes)
                    .map(|place| q[place] * air(place))
                    .sum::<f64>()
            }
            (MapKind::Ground, _) => kilograms * q[node] * densities[node],
            (MapKind::Exposure, Some(own)) => kilograms * own.exposure[node],
            (MapKind::Arrival, Some(own)) => case.signed(own.arrival[node]),
            (MapKind::Dry, Some(own)) => kilograms * KILOGRAMS_PER_HECTOPASCAL * own.dry[node],
            (MapKind::Wet, Some(own)) => kilograms * KILOGRAMS_PER_HECTOPASCAL * own.wet[node],
            (_, None) => 0.0,
        };
        let map = |&kind: &MapKind| {
            let map =
                Nodal::free(discrete.gather(&parallel::tabulate(nodes, |node| at(kind, node))));
            let is_positive = map.values.iter().all(|&value| value >= 0.0);
            Nodal { bounds: if is_positive { [0.0, f64::INFINITY] } else { map.bounds }, ..map }
        };
        kinds.iter().map(map).collect()
    };
    Ok(values.tracers.iter().enumerate().map(of_tracer).collect())
}

/// Of the air in the middle of the lowest layer, in kg/m³.
fn densities_at_ground(run: &Run, values: &Values) -> Result<Vec<f64>> {
    let Discretisation { case, weather, part, world, .. } = run.discretisation();
    let (layers, columns) =
        (case.layers.expect("only layers have a ground"), values.columns(part.points.len()));
    let air = world.all_or_none(weather.air(weather.moment(run.clock().now())))?;
    Ok(parallel::tabulate(columns.len(), |node| {
        let pressure = layers.pressure(layers.middle(0), columns[node]);
        air_density(
            pressure,
            air.temperatures_up_to(lon_lat(part.points[node]), pressure).temperature(pressure),
        )
    }))
}
