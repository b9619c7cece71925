//! What a frame holds of a tracer that a window follows.

use super::frame::{Gathered, Nodal};
use super::window_field::WindowField;
use super::{MapKind, Station, Subject};
use crate::Result;
use crate::mesh::{Window, from_lon_lat};
use crate::problem::{KILOGRAMS_PER_HECTOPASCAL, air_density};
use crate::simulation::{AtGround, FollowingRun, Plume};
use crate::weather::places;

/// It is the sum of its `plumes`.
pub fn gather(subject: &Subject, run: &FollowingRun, plumes: &[Plume]) -> Result<Gathered> {
    let mut sum = of_plume(subject, run, &plumes[0])?;
    for plume in &plumes[1..] {
        let Gathered { field, maps, at_stations } = of_plume(subject, run, plume)?;
        sum.field.in_windows.extend(field.in_windows);
        sum.maps.iter_mut().zip(maps).for_each(|(sum, map)| sum.in_windows.extend(map.in_windows));
        sum.at_stations.iter_mut().zip(at_stations).for_each(|(sum, value)| *sum += value);
    }
    Ok(sum)
}

fn of_plume(subject: &Subject, run: &FollowingRun, plume: &Plume) -> Result<Gathered> {
    let (case, cloud) = (run.configuration().case, &plume.cloud);
    let field =
        |in_windows| Nodal { bounds: [0.0, f64::INFINITY], in_windows, ..Nodal::free(Vec::new()) };
    let in_layers = |values| WindowField {
        window: cloud.window(&case.mesh),
        layers: case.layer_count(),
        values,
        air: cloud.columns.clone(),
    };
    let own = in_layers(run.mixing_ratios(cloud));
    let of_kind = |&kind: &MapKind| Ok(field(map(subject, run, plume, &own, kind)?));
    let at_station =
        |station| value_at(subject, run, plume, &own, station).map(|value| value.max(0.0));
    Ok(Gathered {
        field: field(vec![in_layers(run.mixing_ratios(&run.in_usual_layers(cloud)))]),
        maps: subject.maps.iter().map(of_kind).collect::<Result<_>>()?,
        at_stations: subject.stations.iter().map(at_station).collect::<Result<_>>()?,
    })
}

/// It lies in one window at least. `ratios` are those in the plume's own layers.
fn map(
    subject: &Subject,
    run: &FollowingRun,
    plume: &Plume,
    ratios: &WindowField,
    kind: MapKind,
) -> Result<Vec<WindowField>> {
    let (case, cloud) = (run.configuration().case, &plume.cloud);
    let (tracer, nodes) = (&case.tracers[plume.tracer], subject.shape.nodes());
    let flat = |window: Window, factor: f64, mut values: Vec<f64>| {
        values.iter_mut().for_each(|value| *value *= factor);
        WindowField { window, layers: 1, values, air: Vec::new() }
    };
    let of_trail = |(refinement, elements, maps): (u32, Vec<usize>, AtGround)| {
        let (window, load) =
            (Window::new(case.mesh.refined(refinement), elements), KILOGRAMS_PER_HECTOPASCAL);
        match kind {
            MapKind::Dry => flat(window, tracer.kilograms * load, maps.dry),
            MapKind::Wet => flat(window, tracer.kilograms * load, maps.wet),
            MapKind::Exposure => flat(window, tracer.kilograms, maps.exposure),
            _ => flat(window, case.signed(1.0), maps.arrival),
        }
    };
    Ok(match kind {
        MapKind::Column => {
            let sum = |loads: &[f64], node: usize| loads[node..].iter().step_by(nodes).sum::<f64>();
            let sums =
                cloud.by_element(&cloud.loads).flat_map(|own| (0..nodes).map(move |k| sum(own, k)));
            vec![flat(ratios.window.clone(), case.load_of(tracer), sums.collect())]
        }
        MapKind::Ground => {
            vec![flat(
                ratios.window.clone(),
                tracer.kilograms,
                at_ground(subject, run, plume, ratios)?,
            )]
        }
        _ => {
            let nothing = flat(Window::new(case.mesh.clone(), []), 1.0, Vec::new());
            plume
                .trail
                .at(plume.time, tracer.sources.decay_rate())
                .map(of_trail)
                .chain([nothing])
                .collect()
        }
    })
}

/// The lowest layer's mixing ratios times the density of its air.
fn at_ground(
    subject: &Subject,
    run: &FollowingRun,
    plume: &Plume,
    ratios: &WindowField,
) -> Result<Vec<f64>> {
    let mut values = ratios.values[..ratios.air.len()].to_vec();
    let Some(layers) = subject.layers.filter(|_| values.iter().any(|&value| value != 0.0)) else {
        return Ok(values);
    };
    let (weather, reference) =
        (run.weather_around(plume), subject.shape.grid(&subject.basis.nodes));
    let air = weather.air(weather.moment(plume.time))?;
    let mapped =
        ratios.window.elements.iter().flat_map(|&own| ratios.window.whole.map(own, &reference));
    let points: Vec<_> = mapped.map(|(point, _)| point).collect();
    for ((value, &column), place) in values.iter_mut().zip(&ratios.air).zip(places(&points)) {
        let pressure = layers.pressure(layers.middle(0), column);
        *value *=
            air_density(pressure, air.temperatures_up_to(place, pressure).temperature(pressure));
    }
    Ok(values)
}

/// Between the middles of the two of the plume's own layers that lie around a station.
fn value_at(
    subject: &Subject,
    run: &FollowingRun,
    plume: &Plume,
    ratios: &WindowField,
    station: &Station,
) -> Result<f64> {
    let place @ (lon, lat) = (station.lon.to_radians(), station.lat.to_radians());
    let Some(values) = ratios.column(subject, from_lon_lat(lon, lat)) else { return Ok(0.0) };
    let Some(layers) = plume.cloud.layers(run.configuration().case) else { return Ok(values[0]) };
    let columns = WindowField {
        window: ratios.window.clone(),
        layers: 1,
        values: ratios.air.clone(),
        air: Vec::new(),
    };
    let column = columns.column(subject, from_lon_lat(lon, lat)).map_or(f64::NAN, |own| own[0]);
    let weather = run.weather_around(plume);
    let air = weather.air(weather.moment(plume.time))?.column(place);
    let below =
        layers.share_below(air.pressure(station.height, layers.pressure(0.0, column)), column);
    Ok(layers.around(below).iter().map(|&(layer, weight)| weight * values[layer]).sum())
}
