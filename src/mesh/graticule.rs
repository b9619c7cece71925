//! Where the cells of a latitude-longitude grid lie on the cubed sphere.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;

use super::{Mesh, from_lon_lat, lon_lat};
use crate::basis::Shape;

/// Pieces to a node's spacing, where the cells are no smaller already.
const FINENESS: f64 = 3.0;

/// Cells that cover the sphere, by rows from the south and then eastward. Angles are in radians.
#[derive(Clone, Debug)]
pub struct Graticule {
    /// Between the rows, and at both poles.
    edges: Vec<f64>,
    /// The western edge of the first column.
    west: f64,
    columns: usize,
}

/// A part of a cell, so small that it counts as a point at its middle.
pub struct Piece {
    pub cell: usize,
    pub area: f64,
    pub lon_lat: (f64, f64),
    /// Its reference coordinates in the element that holds it.
    pub xi: DVec3,
}

impl Graticule {
    pub fn new(between_rows: impl Iterator<Item = f64>, west: f64, columns: usize) -> Self {
        let edges = [-FRAC_PI_2].into_iter().chain(between_rows).chain([FRAC_PI_2]).collect();
        Self { edges, west, columns }
    }

    /// Each cell's share of the sphere.
    pub fn shares(&self) -> impl Iterator<Item = f64> {
        let band = |pair: &[f64]| (pair[1].sin() - pair[0].sin()) / (2 * self.columns) as f64;
        self.edges.windows(2).flat_map(move |pair| std::iter::repeat_n(band(pair), self.columns))
    }

    /// Those in one element. Every piece of every cell is in just one element.
    pub fn pieces(&self, mesh: &Mesh, shape: Shape, element: usize) -> Vec<Piece> {
        let width = FRAC_PI_2 / mesh.side() as f64;
        let (spacing, step) = (width / (FINENESS * shape.n as f64), TAU / self.columns as f64);
        let ([west, east], [south, north]) = extent(mesh, element, width);
        let first_row = self.edges.partition_point(|&edge| edge <= south).saturating_sub(1);
        let rows = self.edges.windows(2).enumerate().skip(first_row);
        let mut pieces = Vec::new();
        for (row, edges) in rows.take_while(|(_, edges)| edges[0] < north) {
            let height = edges[1] - edges[0];
            let [up, across] = [height, step * (edges[0] + height / 2.0).cos()]
                .map(|size| (size / spacing).ceil().max(1.0));
            let (step, count) = (step / across, (self.columns as f64 * across) as i64);
            let [first, last] = [west, east].map(|lon| ((lon - self.west) / step).floor() as i64);
            for band in 0..up as usize {
                let [low, lat, high] =
                    [0.0, 0.5, 1.0].map(|part| edges[0] + height * (band as f64 + part) / up);
                let (area, within) =
                    (step * (high.sin() - low.sin()), (south..=north).contains(&lat));
                for slice in (first..=last.min(first + count - 1)).take_while(|_| within) {
                    let slice = slice.rem_euclid(count);
                    let lon = self.west + (slice as f64 + 0.5) * step;
                    let (holder, xi) = mesh.locate(from_lon_lat(lon, lat));
                    let cell = row * self.columns + (slice / across as i64) as usize;
                    pieces.extend((holder == element).then_some(Piece {
                        cell,
                        area,
                        lon_lat: (lon, lat),
                        xi,
                    }));
                }
            }
        }
        pieces
    }
}

/// Ranges of longitude and latitude that hold an element.
fn extent(mesh: &Mesh, element: usize, width: f64) -> ([f64; 2], [f64; 2]) {
    const SIDE: usize = 9;
    let line: [f64; SIDE] = std::array::from_fn(|k| 2.0 * k as f64 / (SIDE - 1) as f64 - 1.0);
    let samples = mesh.map(element, &Shape { dim: 2, n: SIDE }.grid(&line));
    let places: Vec<_> = samples.into_iter().map(|(point, _)| lon_lat(point)).collect();
    let range = |values: &mut dyn Iterator<Item = f64>, margin: f64| {
        values.fold([f64::MAX, f64::MIN], |[low, high], v| {
            [low.min(v - margin), high.max(v + margin)]
        })
    };
    let lats = range(&mut places.iter().map(|place| place.1), 0.6 * width / (SIDE - 1) as f64);
    let middle = places[places.len() / 2].0;
    // Its sides are great circles, so its corners have the extreme longitudes.
    let mut lons = places.iter().map(|place| middle + (place.0 - middle + PI).rem_euclid(TAU) - PI);
    let near_pole = lats[0] <= -FRAC_PI_2 || lats[1] >= FRAC_PI_2;
    (if near_pole { [0.0, TAU] } else { range(&mut lons, 1e-9) }, lats)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::CubedSphere;

    #[test]
    fn the_pieces_of_all_elements_make_up_each_cell() {
        let mut random = fastrand::Rng::with_seed(13);
        for edge in [1, 2, 3, 4, 7] {
            let (rows, columns) = (random.usize(5..120), random.usize(4..200));
            let between = (1..rows).map(|row| (2.0 * row as f64 / rows as f64 - 1.0).asin());
            let graticule = Graticule::new(between, random.f64() - 0.5, columns);
            let (mesh, mut areas) = (Mesh::Sphere(CubedSphere { edge }), vec![0.0; rows * columns]);
            for element in 0..mesh.elements() {
                for piece in graticule.pieces(&mesh, Shape { dim: 2, n: 4 }, element) {
                    areas[piece.cell] += piece.area;
                }
            }
            for (area, share) in areas.into_iter().zip(graticule.shares()) {
                assert!((area / (4.0 * PI * share) - 1.0).abs() < 1e-10, "{edge}");
            }
        }
    }
}
