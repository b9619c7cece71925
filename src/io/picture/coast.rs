//! Natural Earth's land at 1:50 million, from `assets/land-50m.json.gz`.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::mesh::lon_near;

/// The parts of TopoJSON that the file uses. An arc is a first point and then steps, on a lattice.
#[derive(Deserialize)]
struct Topology {
    arcs: Vec<Vec<[f64; 2]>>,
    transform: Transform,
    objects: serde_json::Value,
}

#[derive(Deserialize)]
struct Transform {
    scale: [f64; 2],
    translate: [f64; 2],
}

/// Straight pieces of coast, in degrees. They close into rings, and none is over half a turn long.
pub static SEGMENTS: LazyLock<Vec<[[f64; 2]; 2]>> = LazyLock::new(|| {
    let mut text = String::new();
    let mut packed =
        flate2::read::GzDecoder::new(&include_bytes!("../../../assets/land-50m.json.gz")[..]);
    std::io::Read::read_to_string(&mut packed, &mut text).expect("the asset is gzip");
    let Topology { arcs, transform: Transform { scale, translate }, objects } =
        serde_json::from_str(&text).expect("the asset is TopoJSON");
    let polygons = Vec::<Vec<Vec<isize>>>::deserialize(&objects["land"]["geometries"][0]["arcs"])
        .expect("the land is polygons");
    let mut segments = Vec::new();
    for &arc in polygons.iter().flatten().flatten() {
        let mut place = translate;
        for (k, step) in arcs[arc.max(!arc) as usize].iter().enumerate() {
            let from = place;
            place = [0, 1].map(|axis| from[axis] + scale[axis] * step[axis]);
            segments.extend((k > 0).then_some([from, [lon_near(place[0], from[0]), place[1]]]));
        }
    }
    segments
});

/// For each degree east of Greenwich, the pieces that reach into it.
static BY_DEGREE: LazyLock<Vec<Vec<[[f64; 2]; 2]>>> = LazyLock::new(|| {
    let mut degrees = vec![Vec::new(); 360];
    for &segment @ [[from, _], [to, _]] in SEGMENTS.iter() {
        for degree in from.min(to).floor() as i32..=from.max(to).floor() as i32 {
            degrees[degree.rem_euclid(360) as usize].push(segment);
        }
    }
    degrees
});

/// The latitudes at which a meridian crosses a coast, from the north pole's sea on.
pub fn crossings(lon: f64) -> Vec<f64> {
    let crossing = |&[from, to]: &[[f64; 2]; 2]| {
        let lon = lon_near(lon, from[0]);
        ((from[0] < lon) != (to[0] < lon))
            .then(|| from[1] + (to[1] - from[1]) * (lon - from[0]) / (to[0] - from[0]))
    };
    let near = &BY_DEGREE[(lon.floor() as i32).rem_euclid(360) as usize];
    let mut lats: Vec<_> = near.iter().filter_map(crossing).collect();
    lats.sort_by(|a, b| b.total_cmp(a));
    lats
}

pub fn is_land(crossings: &[f64], lat: f64) -> bool {
    crossings.partition_point(|&coast| coast > lat) % 2 == 1
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The Earth's land is 29% of its area.
    #[test]
    fn the_land_lies_where_atlases_have_it() {
        let is = |(lon, lat)| is_land(&crossings(lon), lat);
        assert!(
            [(7.0, 49.0), (260.0, 40.0), (-179.0, 67.0), (178.0, -17.8), (20.0, -85.0)]
                .into_iter()
                .all(is)
        );
        assert!(
            ![(3.0, 55.0), (-30.0, 30.0), (179.9, 0.0), (51.0, 42.0), (0.1, 88.0)]
                .into_iter()
                .any(is)
        );
        let along = |lon: i32| {
            let crossings = crossings(f64::from(lon) + 0.5);
            (0..200)
                .filter(|&k| {
                    is_land(&crossings, ((f64::from(k) + 0.5) / 100.0 - 1.0).asin().to_degrees())
                })
                .count()
        };
        assert!(((0..360).map(along).sum::<usize>() as f64 / 72_000.0 - 0.29).abs() < 0.005);
    }
}
