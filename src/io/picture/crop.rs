//! The part of the domain that a plume's maps are cut to.

use super::panel::FAINTEST;
use super::ruler::{Ruler, Scale};
use crate::io::Subject;
use crate::io::frame::Nodal;
use crate::mesh::{Mesh, lon_lat_degrees, lon_near};

/// The least and the greatest longitude, and the same of the latitudes, in degrees.
pub type Crop = [[f64; 2]; 2];

/// A plume that fills less than this share of the width that all have together gets a crop of its own.
const LOST: f64 = 0.25;

/// One for each tracer, from its maps. They are all the same, unless plumes in windows lie far apart.
pub fn for_each_tracer(subject: &Subject, maps: &[Vec<&Nodal>]) -> Vec<Option<Crop>> {
    let places: Vec<Vec<_>> = (maps.iter().zip(&subject.releases))
        .map(|(own, releases)| {
            releases.iter().copied().chain(own.iter().flat_map(|map| shown(subject, map))).collect()
        })
        .collect();
    let are_followed = |maps: &[&Nodal]| maps.iter().all(|map| !map.in_windows.is_empty());
    let first_release = subject.releases.iter().flatten().next();
    let common = first_release
        .and_then(|&[lon, _]| crop(subject, lon, &places.concat(), are_followed(&maps.concat())));
    let width = |crop: Option<Crop>| crop.map_or(360.0, |[[west, east], _]| east - west);
    let of_tracer = |(maps, places): (&Vec<&Nodal>, &Vec<[f64; 2]>)| {
        let first = places.first().filter(|_| are_followed(maps));
        let own = first.and_then(|&[lon, _]| crop(subject, lon, places, true));
        if width(own) < LOST * width(common) { own } else { common }
    };
    maps.iter().zip(&places).map(of_tracer).collect()
}

/// The longitudes and the latitudes in degrees of the nodes at which a map shows something.
fn shown(subject: &Subject, map: &Nodal) -> Vec<[f64; 2]> {
    let reference = subject.shape.grid(&subject.basis.nodes);
    let of_windows =
        map.in_windows.iter().map(|own| (Mesh::Window(own.window.clone()), &own.values));
    let all: Vec<_> = of_windows.chain([(subject.mesh.clone(), &map.values)]).collect();
    let least = FAINTEST * all.iter().flat_map(|own| own.1).copied().fold(0.0, f64::max);
    let mut places = Vec::new();
    for (mesh, values) in all {
        // A field in layers has each element many times.
        let elements = (0..mesh.elements()).cycle().zip(values.chunks(reference.len()));
        for (element, values) in elements.filter(|(_, own)| own.iter().any(|&value| value > least))
        {
            let nodes = mesh.map(element, &reference).into_iter().zip(values);
            let points = nodes.filter(|(_, value)| **value > least).map(|((point, _), _)| point);
            places.extend(points.map(lon_lat_degrees));
        }
    }
    places
}

/// Around some places near a `first` longitude, if that is a small part of the domain.
fn crop(subject: &Subject, first: f64, places: &[[f64; 2]], are_followed: bool) -> Option<Crop> {
    let region = subject.mesh.region().map(|region| region.extent);
    if region.is_some() && !are_followed {
        return None;
    }
    let around = |values: &mut dyn Iterator<Item = f64>, least: f64| {
        let Ruler { low, high, .. } = Ruler::around(values, Scale::Linear, 0.12);
        let (middle, half) = (f64::midpoint(low, high), (high - low).max(least) / 2.0);
        [middle - half, middle + half]
    };
    let middle = region.map_or(first, |[west, east, ..]| f64::midpoint(west, east));
    let narrowest = if are_followed { 1.0 } else { 20.0 };
    let [west, east] = around(&mut places.iter().map(|[lon, _]| lon_near(*lon, middle)), narrowest);
    let [south, north] = around(&mut places.iter().map(|[_, lat]| *lat), (east - west) / 3.0);
    match region {
        None => {
            (east - west < 240.0).then_some([[west, east], [south.max(-90.0), north.min(90.0)]])
        }
        Some(own) => {
            (east - west < (own[1] - own[0]) / 4.0 && north - south < (own[3] - own[2]) / 4.0).then(
                || [[west.max(own[0]), east.min(own[1])], [south.max(own[2]), north.min(own[3])]],
            )
        }
    }
}
