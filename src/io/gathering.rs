//! Makes a frame of a run.

use super::frame::{FrameAir, Gathered, Nodal};
use super::{Frame, Station, Subject, followed, maps};
use crate::Result;
use crate::mesh::from_lon_lat;
use crate::problem::{Height, Layers, Tracer};
use crate::scheme::Limiter;
use crate::simulation::{
    Configuration, Discretisation, FollowingRun, Model, Normalisation, Run, Values,
};

/// All that is on the fixed mesh. Only the root has its values.
#[derive(Default)]
struct OnFixedMesh {
    tracers: Vec<Gathered>,
    density: Option<Nodal>,
    air: Option<FrameAir>,
}

impl<'a> Frame<'a> {
    /// Every rank must call this; the root gets the frame.
    pub fn gather(subject: &'a Subject, model: &mut Model) -> Result<Option<Self>> {
        model.catch_up()?;
        let fixed = model.on_fixed_mesh().map(|run| on_fixed_mesh(subject, run)).transpose()?;
        let OnFixedMesh { mut tracers, density, mut air } = fixed.unwrap_or_default();
        let world = model.configuration().world.clone();
        if let Model::Following(run) = model {
            let added = world.is_root().then(|| add_plumes(subject, run, &mut tracers, &mut air));
            world.all_or_none(added.transpose())?;
        }
        let time = model.configuration().case.signed(model.now());
        let mut frame = Self {
            subject,
            time,
            fields: Vec::new(),
            air,
            maps: Vec::new(),
            at_stations: Vec::new(),
        };
        for Gathered { field, maps, at_stations } in tracers {
            frame.fields.push(field);
            frame.maps.push(maps);
            frame.at_stations.push(at_stations);
        }
        frame.fields.extend(density);
        Ok(world.is_root().then_some(frame))
    }
}

fn add_plumes(
    subject: &Subject,
    run: &mut FollowingRun,
    tracers: &mut Vec<Gathered>,
    air: &mut Option<FrameAir>,
) -> Result<()> {
    let followed = run.plumes_by_tracer().map(|plumes| followed::gather(subject, run, plumes));
    *tracers = run.interleave(followed.collect::<Result<_>>()?, std::mem::take(tracers));
    // This takes the winds of the whole domain, and so is left out unless the outputs hold the layers.
    if let Some(layers) = subject.layers.filter(|_| subject.has_layers && air.is_none()) {
        let [columns, omega] = run.whole_air(layers)?;
        *air = Some(frame_air(run.configuration(), layers, columns, omega));
    }
    Ok(())
}

/// From ω in hPa for a unit of the run's time.
fn frame_air(
    Configuration { case, .. }: Configuration,
    layers: Layers,
    columns: Vec<f64>,
    mut omega: Vec<f64>,
) -> FrameAir {
    omega.iter_mut().for_each(|omega| *omega *= case.signed(100.0));
    FrameAir { layers, columns: Nodal::free(columns), omega: Nodal::free(omega) }
}

fn on_fixed_mesh(subject: &Subject, run: &mut Run) -> Result<OnFixedMesh> {
    let (values, mut air, mut below) = (run.values()?, None, Vec::new());
    let maps = maps::gather(&subject.maps, run, &values)?;
    if let Some(layers) = subject.layers {
        let columns = values.columns(run.discretisation().part.points.len());
        let omega = run.omega(layers, &columns)?;
        let [columns, omega] = [columns, omega].map(|field| run.discretisation().gather(&field));
        let own =
            air.insert(frame_air(run.discretisation().configuration(), layers, columns, omega));
        below = below_stations(subject, run, layers, &own.columns)?;
    }
    let (Values { tracers, density }, discrete) = (values, run.discretisation());
    let field = |((values, range), tracer): ((Vec<f64>, &Normalisation), &Tracer)| {
        let free = Nodal::free(discrete.gather(&values));
        let bounds = match discrete.choices.limiter {
            Limiter::None => free.bounds,
            Limiter::Bounds | Limiter::LocalBounds if !tracer.may_rise() => [range.min, range.max],
            _ => [0.0, f64::INFINITY],
        };
        Nodal { bounds, background: range.offset, ..free }
    };
    let fields =
        tracers.into_iter().zip(run.normalisations()).zip(&discrete.case.tracers).map(field);
    let gathered = |(field, maps)| {
        let stations = (0..subject.stations.len()).filter(|_| discrete.world.is_root());
        let at_stations = stations.map(|own| value_at(subject, &field, own, &below)).collect();
        Gathered { field, maps, at_stations }
    };
    let tracers = fields.zip(maps).map(gathered).collect();
    let density = density.filter(|_| subject.tracers < subject.names.len());
    Ok(OnFixedMesh { tracers, density: density.map(|own| Nodal::free(discrete.gather(&own))), air })
}

/// In layers it is interpolated between the middles of the two around the station, which has a share of its
/// column `below` it.
fn value_at(subject: &Subject, field: &Nodal, station: usize, below: &[f64]) -> f64 {
    let own = &subject.stations[station];
    let column = subject.column(field, from_lon_lat(own.lon.to_radians(), own.lat.to_radians()));
    let around = subject.layers.map(|layers| layers.around(below[station]));
    let [(lower, _), (upper, share)] = around.unwrap_or_default();
    column[lower] + share * (column[upper] - column[lower])
}

/// Every rank must call this, but only the root has the `columns`, and gets the shares.
fn below_stations(
    subject: &Subject,
    run: &Run,
    layers: Layers,
    columns: &Nodal,
) -> Result<Vec<f64>> {
    let Discretisation { weather, world, .. } = run.discretisation();
    if subject.stations.iter().all(|station| station.height == Height::GROUND) {
        return Ok(vec![0.0; subject.stations.len()]);
    }
    let air = world.all_or_none(weather.air(weather.moment(run.clock().now())))?;
    let below = |station: &Station| {
        let (lon, lat) = (station.lon.to_radians(), station.lat.to_radians());
        let column = *subject.column(columns, from_lon_lat(lon, lat)).first()?;
        let pressure =
            air.column((lon, lat)).pressure(station.height, layers.pressure(0.0, column));
        Some(layers.share_below(pressure, column))
    };
    Ok(subject.stations.iter().filter_map(below).collect())
}
