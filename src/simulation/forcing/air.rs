//! The maps of the air that sub-steps need: its temperature, and its boundary layer.

use super::RunParts;
use super::boundary_layer::{self, GroundWeather};
use super::maps::{Knot, MapPair};
use crate::Result;
use crate::mesh::lon_lat;
use crate::parallel;
use crate::physics::Knots;
use crate::physics::sounding::temperature_maps;
use crate::physics::turbulence::BoundaryLayer;
use crate::problem::{Case, Layers};
use crate::simulation::Discretisation;
use crate::weather::Segment;

pub struct AirMaps {
    maps: MapPair,
    /// The highest top of the boundary layer at each knot that was made last, as a share of the column.
    tops: Vec<(Knot, f64)>,
}

impl AirMaps {
    /// For each knot.
    pub fn count(case: &Case) -> usize {
        temperature_maps(case.layer_count())
            + usize::from(case.diffusion.has_profile) * BoundaryLayer::MAPS
    }

    pub fn new(first_map: usize, case: &Case) -> Self {
        Self { maps: MapPair::unscaled(first_map, Self::count(case)), tops: Vec::new() }
    }

    /// At a time. Also gives the largest share of a column that this rank's boundary layer has around then.
    pub fn at(&mut self, parts: &mut RunParts, time: f64) -> Result<(Knots, f64)> {
        let Discretisation { case, weather, .. } = parts.discrete;
        let fields = boundary_layer::fields(case, weather);
        let segments: Vec<_> = fields.iter().map(|field| weather.segment(field, time)).collect();
        let knots = knots(&segments, parts.wind.interval(time), time);
        self.tops.retain(|(own, _)| knots.iter().any(|(knot, _)| knot == own));
        let held = self.maps.hold_all(parts, &knots, |parts, knot| {
            let own_time = knot.time.unwrap_or(time);
            let blends = segments.iter().map(|segment| segment.at(own_time));
            let ground = parts
                .discrete
                .world
                .all_or_none(GroundWeather::read(weather, fields.iter().copied().zip(blends)))?;
            let (maps, top) = make(parts, &ground, [own_time, time])?;
            self.tops.push((knot.clone(), top));
            Ok(maps)
        })?;
        Ok((held, self.tops.iter().map(|(_, top)| *top).fold(0.0, f64::max)))
    }
}

/// The ends of the span around a time in which the winds' `interval` and some segments all lie, with their weights.
fn knots(segments: &[Segment], interval: [f64; 2], time: f64) -> Vec<(Knot, f64)> {
    let narrowed =
        |[start, end]: [f64; 2], own: &Segment| [start.max(own.span[0]), end.min(own.span[1])];
    let [start, end] = segments.iter().fold(interval, narrowed);
    let terms = |time: f64| segments.iter().flat_map(|segment| segment.at(time)).collect();
    if (end - start).is_infinite() {
        return vec![(Knot { terms: terms(time), time: None }, 1.0)];
    }
    let (knot, share) =
        (|time| Knot { terms: terms(time), time: Some(time) }, (time - start) / (end - start));
    vec![(knot(start), 1.0 - share), (knot(end), share)]
}

/// The share of a column below the place of each of the temperature's maps.
fn shares_of_maps(layers: Layers) -> Vec<f64> {
    let maps = temperature_maps(layers.count);
    let share = |map: usize| {
        let place = (map * (layers.count - 1)) as f64 / (maps - 1).max(1) as f64;
        let [lower, upper] =
            [place.floor(), place.ceil()].map(|layer| layers.middle(layer as usize));
        lower + place.fract() * (upper - lower)
    };
    (0..maps).map(share).collect()
}

/// The maps at a time, and the boundary layer's highest top. The times are as for `Wind::columns`.
fn make(
    parts: &mut RunParts,
    ground: &GroundWeather,
    times @ [time, within]: [f64; 2],
) -> Result<(Vec<Vec<f64>>, f64)> {
    let Discretisation { case, weather, part, world, .. } = parts.discrete;
    let layers = case.layers.expect("only layers take sub-steps");
    let columns = parts.wind.columns(layers, time, within)?;
    let air = world.all_or_none(weather.air(weather.moment(time)))?;
    let depth = if case.diffusion.has_profile {
        boundary_layer::layers_of_wind(layers, weather)
    } else {
        0
    };
    let speeds = if depth > 0 {
        parts.wind.speeds_at_nodes(layers, depth, times, &columns)?
    } else {
        Vec::new()
    };

    let middles: Vec<_> = (0..depth).map(|layer| layers.middle(layer)).collect();
    let (shares, count, nodes) = (shares_of_maps(layers), AirMaps::count(case), part.shape.nodes());
    let mut maps = vec![vec![0.0; columns.len()]; count];
    let mut of_elements: Vec<Vec<_>> = (0..part.elements()).map(|_| Vec::new()).collect();
    for map in &mut maps {
        of_elements
            .iter_mut()
            .zip(map.chunks_mut(nodes))
            .for_each(|(own, values)| own.push(values));
    }
    let tops = parallel::map(of_elements.into_iter().enumerate(), |(element, mut maps)| {
        let mut highest = 0.0f64;
        for (k, node) in (element * nodes..).take(nodes).enumerate() {
            let (place, column) = (lon_lat(part.points[node]), columns[node]);
            let above = air.temperatures_up_to(place, 0.0);
            for (map, &share) in maps.iter_mut().zip(&shares) {
                map[k] = above.temperature(layers.pressure(share, column).max(1e-3));
            }
            if case.diffusion.has_profile {
                let speed = |layer: usize| speeds[layer * columns.len() + node];
                let site = boundary_layer::Site {
                    place,
                    layers,
                    column,
                    air: &above,
                    middles: &middles,
                    speed: &speed,
                };
                let found = ground.boundary_layer(&site, maps[0][k]);
                maps[shares.len()..]
                    .iter_mut()
                    .zip(found.as_maps())
                    .for_each(|(map, value)| map[k] = value);
                highest = highest.max(site.share_within(found.height, maps[0][k]));
            }
        }
        highest
    });
    Ok((maps, tops.into_iter().fold(0.0, f64::max)))
}
