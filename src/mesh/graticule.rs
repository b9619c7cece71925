//! Where the cells of a latitude-longitude grid lie on the cubed sphere, or in a region.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;

use super::{Cuboid, Mesh, from_lon_lat, lon_lat};
use crate::basis::Shape;

/// Pieces to a node's spacing, where the cells are no smaller already.
const FINENESS: f64 = 3.0;

/// Cells from pole to pole, by rows from the south and then eastward. Angles are in radians.
#[derive(Clone, Debug)]
pub struct Graticule {
    /// Between the rows, and at both poles.
    edges: Vec<f64>,
    /// The western edge of the first column.
    west: f64,
    /// The columns need not go around the globe.
    step: f64,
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
    pub fn new(
        between_rows: impl Iterator<Item = f64>,
        west: f64,
        step: f64,
        columns: usize,
    ) -> Self {
        let edges = [-FRAC_PI_2].into_iter().chain(between_rows).chain([FRAC_PI_2]).collect();
        Self { edges, west, step, columns }
    }

    /// Each cell's share of a mesh's area, as far as it lies in that.
    pub fn shares(&self, mesh: &Mesh) -> Vec<f64> {
        let (mut widths, mut lats) = (vec![self.step / TAU; self.columns], [-FRAC_PI_2, FRAC_PI_2]);
        if let Some(Cuboid { lower, upper, .. }) = mesh.region().map(|region| &region.cuboid) {
            (widths, lats) = (vec![0.0; self.columns], [lower.y, upper.y]);
            for (column, [west, east]) in self.across([lower.x, upper.x]) {
                widths[column] += (east - west) / (upper.x - lower.x);
            }
        }
        let sine = |lat: f64| lat.clamp(lats[0], lats[1]).sin() / (lats[1].sin() - lats[0].sin());
        let row = |pair: &[f64]| {
            let band = sine(pair[1]) - sine(pair[0]);
            widths.iter().map(move |width| band * width)
        };
        self.edges.windows(2).flat_map(row).collect()
    }

    /// The columns between two longitudes, each with the part of it that lies there.
    fn across(&self, [west, east]: [f64; 2]) -> impl Iterator<Item = (usize, [f64; 2])> {
        let before = west - (west - self.west).rem_euclid(TAU);
        [before, before + TAU].into_iter().flat_map(move |origin| {
            let [first, last] = [west, east].map(|lon| ((lon - origin) / self.step) as usize);
            let edge = move |column: usize| (origin + column as f64 * self.step).clamp(west, east);
            let parts = (first..self.columns.min(last + 1))
                .map(move |column| (column, [edge(column), edge(column + 1)]));
            parts.filter(|(_, [west, east])| east > west)
        })
    }

    /// In a region an element is a rectangle of the same kind as the cells, so its pieces fill it exactly.
    fn rectangles(&self, cuboid: &Cuboid, shape: Shape, element: usize) -> Vec<Piece> {
        let [(lower, _), (upper, _)] =
            [-1.0, 1.0].map(|xi| cuboid.map(element, &[DVec3::splat(xi)])[0]);
        let size = upper - lower;
        let cut = |axis: usize, (cell, [low, high]): (usize, [f64; 2])| {
            let count = ((high - low) / size[axis] * FINENESS * shape.n as f64).ceil();
            (0..count as usize)
                .map(move |k| (cell, [k, k + 1].map(|k| low + (high - low) * k as f64 / count)))
        };
        let slices: Vec<_> =
            self.across([lower.x, upper.x]).flat_map(|part| cut(0, part)).collect();
        let rows = self
            .edges
            .windows(2)
            .map(|pair| [pair[0], pair[1]].map(|lat| lat.clamp(lower.y, upper.y)));
        let mut pieces = Vec::new();
        for (row, [south, north]) in rows.enumerate().flat_map(|part| cut(1, part)) {
            pieces.extend(slices.iter().map(|&(column, [west, east])| {
                let middle =
                    DVec3::new(f64::midpoint(west, east), f64::midpoint(south, north), 0.0);
                Piece {
                    cell: row * self.columns + column,
                    area: (east - west) * (north.sin() - south.sin()),
                    lon_lat: (middle.x, middle.y),
                    xi: 2.0 * (middle - lower) / size.with_z(1.0) - 1.0,
                }
            }));
        }
        pieces
    }

    /// Those in one element. Every piece of every cell is in just one element.
    pub fn pieces(&self, mesh: &Mesh, shape: Shape, element: usize) -> Vec<Piece> {
        if let Some(region) = mesh.region() {
            return self.rectangles(&region.cuboid, shape, element);
        }
        let (spacing, step) = (mesh.width() / (FINENESS * shape.n as f64), self.step);
        let ([west, east], [south, north]) = extent(mesh, element, mesh.width());
        let offset = (west - self.west).rem_euclid(TAU);
        let first_row = self.edges.partition_point(|&edge| edge <= south).saturating_sub(1);
        let rows = self.edges.windows(2).enumerate().skip(first_row);
        let mut pieces = Vec::new();
        for (row, edges) in rows.take_while(|(_, edges)| edges[0] < north) {
            let height = edges[1] - edges[0];
            let [up, across] = [height, step * (edges[0] + height / 2.0).cos()]
                .map(|size| (size / spacing).ceil().max(1.0));
            let (step, count) = (step / across, (self.columns as f64 * across) as i64);
            let [first, last, around] = [0.0, east - west, east - west - TAU]
                .map(|lon| ((offset + lon) / step).floor() as i64);
            let slices = (first..count.min(last + 1)).chain(0..count.min(first).min(around + 1));
            let [lowest, highest] = [south, north].map(|lat| (lat - edges[0]) / height * up);
            for band in lowest as usize..highest.ceil().min(up) as usize {
                let [low, lat, high] =
                    [0.0, 0.5, 1.0].map(|part| edges[0] + height * (band as f64 + part) / up);
                let (area, within) =
                    (step * (high.sin() - low.sin()), (south..=north).contains(&lat));
                for slice in slices.clone().take_while(|_| within) {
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
            let graticule =
                Graticule::new(between, random.f64() - 0.5, TAU / columns as f64, columns);
            let (mesh, mut areas) = (Mesh::Sphere(CubedSphere { edge }), vec![0.0; rows * columns]);
            for element in 0..mesh.elements() {
                for piece in graticule.pieces(&mesh, Shape { dim: 2, n: 4 }, element) {
                    areas[piece.cell] += piece.area;
                }
            }
            for (area, share) in areas.into_iter().zip(graticule.shares(&mesh)) {
                assert!((area / (4.0 * PI * share) - 1.0).abs() < 1e-10, "{edge}");
            }
        }
    }

    #[test]
    fn cells_and_elements_may_each_cover_only_a_part_of_the_sphere() {
        let graticule =
            Graticule::new((1..20).map(|row| 0.05 * f64::from(row) - 0.3), -0.4, 0.07, 17);
        let regions =
            [[350.0, 400.0, -5.0, 20.0], [-60.0, 10.0, 10.0, 60.0], [0.0, 360.0, 0.0, 9.0]];
        let regions = regions.map(|extent| Mesh::Region(crate::mesh::Region::new(extent, 5)));
        for mesh in regions.into_iter().chain([Mesh::Sphere(CubedSphere { edge: 3 })]) {
            let (size, mut shares): (f64, _) =
                (crate::mesh::Part::whole(mesh.clone(), 9).areas().sum(), graticule.shares(&mesh));
            assert!(shares.iter().sum::<f64>() > 0.1);
            for element in 0..mesh.elements() {
                let pieces = graticule.pieces(&mesh, Shape { dim: 2, n: 4 }, element);
                pieces.into_iter().for_each(|piece| shares[piece.cell] -= piece.area / size);
            }
            assert!(shares.iter().all(|left| left.abs() < 1e-12), "{mesh:?}");
        }
    }
}
