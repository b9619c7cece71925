//! Smooths grids onto a window, by the parabolas of a region that are fitted around each node.
//!
//! A node's wind depends on nothing but its place, and the spacings of the grid and of the nodes. So it does not
//! change when the window moves. Nothing is done to make whole columns agree with the surface pressure: that
//! would need the whole domain.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;
use std::sync::Arc;

use super::Number;
use super::compass::{compass, onto_axes};
use super::smoother::{GRID_REACH, NODE_REACH};
use crate::basis::cast;
use crate::mesh::{Extent, Part, Window, widened};
use crate::parallel;
use crate::problem::wind::{LayeredGrid, LayeredValues};
use crate::problem::{GridValues, LatLon};
use crate::simd::at_full_width;

/// The layers that are summed side by side.
const LANES: usize = 16;
/// In radians of longitude. Near a pole u and v go with its sine, which no parabola follows much further.
const WIDEST_REACH: f64 = 0.5;
/// The elements of one task.
const TOGETHER: usize = 8;

pub struct Local {
    part: Arc<Part>,
    places: Arc<[(f64, f64)]>,
    compass: Vec<f64>,
}

/// What the nodes of a window need of a grid with some spacing in radians.
pub fn reach_of(window: &Window, order: usize, spacing: f64) -> Extent {
    let of_nodes = NODE_REACH * window.whole.width() / order as f64;
    widened(window.extent(), of_nodes.max(GRID_REACH * spacing))
}

/// Some of a grid's rows or columns, with their weights.
type Terms = Vec<(usize, f64)>;

/// Turns each term's offset from a place, as a share of the reach, into its weight in the parabola's value there.
fn fit_parabola(terms: &mut [(usize, f64)]) {
    let weight = |x: f64| (1.0 - x * x).powi(3);
    let mut moments = [0.0; 5];
    for &(_, x) in &*terms {
        moments.iter_mut().fold(weight(x), |term, sum| {
            *sum += term;
            term * x
        });
    }
    let [m0, m1, m2, m3, m4] = moments;
    let [a, b, c] = match terms.len() {
        1 => [1.0, 0.0, 0.0],
        2 => [m2, -m1, 0.0],
        _ => [m2 * m4 - m3 * m3, m2 * m3 - m1 * m4, m1 * m3 - m2 * m2],
    };
    let scale = (a * m0 + b * m1 + c * m2).recip();
    terms.iter_mut().for_each(|(_, x)| *x = scale * weight(*x) * (a + *x * (b + *x * c)));
}

/// The points of a grid that make up the value at one place after another.
struct Stencil<'a, V> {
    grid: &'a LatLon<V>,
    /// In radians of latitude: that of the fit, and that which the nodes alone would ask for.
    reach: f64,
    of_nodes: f64,
    /// Those on the place's own side of the pole come first.
    rows: Terms,
    near_rows: usize,
    /// On its own side, and on the far one.
    columns: [Terms; 2],
}

impl<'a, V: GridValues> Stencil<'a, V> {
    fn new(grid: &'a LatLon<V>, node_spacing: f64) -> Self {
        let widest = grid.lats.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let of_nodes = NODE_REACH * node_spacing;
        let reach = of_nodes.max(GRID_REACH * widest);
        Self { grid, reach, of_nodes, rows: Vec::new(), near_rows: 0, columns: Default::default() }
    }

    fn move_to(&mut self, (lon, lat): (f64, f64)) {
        let (lats, reach) = (&self.grid.lats, self.reach);
        let goes_around = self.grid.regional_step.is_none();
        let within = |lat: f64| -> Range<usize> {
            let rows_below = |lat: f64| lats.partition_point(|&row| row < lat);
            rows_below(lat - 0.999 * reach)..rows_below(lat + 0.999 * reach)
        };
        // Seen from the far side of the nearer pole, the place has this latitude.
        let mirrored = PI.copysign(lat) - lat;
        let is_on_pole = |row: &usize| lats[*row].abs() > FRAC_PI_2 - 1e-9;
        let far =
            if goes_around && mirrored.abs() - reach < FRAC_PI_2 { within(mirrored) } else { 0..0 };
        let own = if far.is_empty() { lat.clamp(lats[0], lats[lats.len() - 1]) } else { lat };
        self.rows.clear();
        self.rows.extend(within(own).map(|row| (row, (lats[row] - own) / reach)));
        self.near_rows = self.rows.len();
        let far = far.filter(|row| !is_on_pole(row));
        self.rows.extend(far.map(|row| (row, (mirrored - lats[row]) / reach)));
        fit_parabola(&mut self.rows);

        let (count, step) = (self.grid.columns() as i64, self.grid.step());
        let reach = ((self.of_nodes / lat.cos().abs()).min(WIDEST_REACH) / step).max(GRID_REACH);
        let sides = 1 + usize::from(self.rows.len() > self.near_rows);
        for (columns, lon) in self.columns.iter_mut().zip([lon, lon + PI]).take(sides) {
            let place = self.grid.place(lon);
            let (first, end) = ((place - reach).floor() as i64 + 1, (place + reach).ceil() as i64);
            let near = if goes_around { first..end } else { first.max(0)..end.min(count) };
            let wrapped = |k: i64| if (0..count).contains(&k) { k } else { k.rem_euclid(count) };
            columns.clear();
            columns.extend(near.map(|k| (wrapped(k) as usize, (k as f64 - place) / reach)));
            fit_parabola(columns);
        }
    }

    /// Each row with its weight and its columns. Beyond a pole that weight has a `sign`.
    #[inline(always)]
    fn rows(&self, sign: f64) -> impl Iterator<Item = (usize, f64, &Terms)> {
        self.rows.iter().enumerate().map(move |(k, &(row, weight))| match k < self.near_rows {
            true => (row, weight, &self.columns[0]),
            false => (row, sign * weight, &self.columns[1]),
        })
    }

    /// Of a scalar on its grid.
    fn value(&self, values: &[f64]) -> f64 {
        let length = self.grid.columns();
        let of_row = |(row, weight, columns): (usize, f64, &Terms)| {
            weight * columns.iter().map(|&(k, own)| own * values[row * length + k]).sum::<f64>()
        };
        self.rows(1.0).map(of_row).sum()
    }
}

/// A scalar at one place, as nodes with some spacing in radians would have it.
pub fn smoothed_at(field: &LatLon, node_spacing: f64, place: (f64, f64)) -> f64 {
    let mut stencil = Stencil::new(field, node_spacing);
    stencil.move_to(place);
    stencil.value(&field.values)
}

/// One component of a wind times a factor. It runs over points, and then over runs of layers.
fn by_point<R: Number>(grid: &LayeredGrid, factor: f64) -> Vec<[R; LANES]> {
    let (columns, layers) = (grid.columns(), grid.values.layers);
    let runs = layers.div_ceil(LANES);
    let mut values = vec![[R::ZERO; LANES]; grid.values.points() * runs];
    for (row, points) in values.chunks_mut(columns * runs).enumerate() {
        for (layer, given) in grid.values.row::<R>(row).chunks(columns).take(layers).enumerate() {
            for (point, &value) in points.chunks_mut(runs).zip(given) {
                point[layer / LANES][layer % LANES] = R::of(factor) * value;
            }
        }
    }
    values
}

impl Local {
    pub fn new(part: Arc<Part>, places: Arc<[(f64, f64)]>) -> Self {
        Self { compass: compass(&part, &places), part, places }
    }

    fn stencil<'a, V: GridValues>(&self, grid: &'a LatLon<V>) -> Stencil<'a, V> {
        Stencil::new(grid, self.part.mesh.width() / (self.part.shape.n - 1) as f64)
    }

    /// At the nodes.
    pub fn scalar(&self, field: &LatLon) -> Vec<f64> {
        let of_nodes = |places: &[(f64, f64)]| {
            let mut stencil = self.stencil(field);
            let at = |&place: &(f64, f64)| {
                stencil.move_to(place);
                stencil.value(&field.values)
            };
            places.iter().map(at).collect::<Vec<_>>()
        };
        parallel::map(self.places.chunks(TOGETHER * self.part.shape.nodes()), of_nodes).concat()
    }

    /// Writes a wind times a factor into a slot's field, which may have more components than those two.
    pub fn winds<R: Number>(&self, wind: &[LayeredGrid; 2], factor: f64, field: &mut [R]) {
        let values = wind.each_ref().map(|component| by_point::<R>(component, factor));
        let (nodes, length) = (self.part.shape.nodes(), field.len() / self.part.elements());
        let pitch = length / wind[0].values.layers;
        let is_staggered = !wind[0].has_grid_of(&wind[1]);
        parallel::map(field.chunks_mut(TOGETHER * length).enumerate(), |(group, columns)| {
            let mut stencils = wind.each_ref().map(|component| self.stencil(component));
            for (element, column) in (group * TOGETHER..).zip(columns.chunks_mut(length)) {
                let compass: Vec<R> = cast(&self.compass[4 * element * nodes..][..4 * nodes]);
                at_full_width(
                    #[inline(always)]
                    || {
                        for (node, &place) in
                            self.places[element * nodes..][..nodes].iter().enumerate()
                        {
                            let own = &mut stencils[..1 + usize::from(is_staggered)];
                            own.iter_mut().for_each(|stencil| stencil.move_to(place));
                            for axis in 0..2 {
                                let targets = &mut column[axis * nodes + node..];
                                sum_layers(&own[axis % own.len()], &values[axis], targets, pitch);
                            }
                        }
                        for layer in column.chunks_mut(pitch) {
                            let (u, v) = layer[..2 * nodes].split_at_mut(nodes);
                            onto_axes(&compass, u, v);
                        }
                    },
                );
            }
        });
    }
}

/// Puts one component in each layer at a stencil's place into the `targets`, which lie a `pitch` apart.
#[inline(always)]
fn sum_layers<R: Number>(
    stencil: &Stencil<LayeredValues>,
    values: &[[R; LANES]],
    targets: &mut [R],
    pitch: usize,
) {
    let (length, runs) = (stencil.grid.columns(), stencil.grid.values.layers.div_ceil(LANES));
    for (run, targets) in targets.chunks_mut(LANES * pitch).enumerate() {
        let mut sums = [R::ZERO; LANES];
        // East and north turn around at a pole.
        for (row, of_row, columns) in stencil.rows(-1.0) {
            let mut along = [R::ZERO; LANES];
            for &(column, weight) in columns {
                let (own, weight) = (&values[(row * length + column) * runs + run], R::of(weight));
                (0..LANES).for_each(|lane| along[lane] += weight * own[lane]);
            }
            (0..LANES).for_each(|lane| sums[lane] += R::of(of_row) * along[lane]);
        }
        targets.iter_mut().step_by(pitch).zip(sums).for_each(|(target, sum)| *target = sum);
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::memory::{FloatType, Pool};
    use crate::mesh::{CubedSphere, Mesh, east_north, from_lon_lat};
    use crate::problem::wind::contravariant;
    use crate::weather::filter::places;

    #[test]
    fn a_rotation_comes_out_right_at_a_pole_a_corner_and_the_seam() {
        let velocity = |point: DVec3| DVec3::new(0.6, -0.8, 0.3).cross(point);
        // With rows on the poles, and without.
        for (rows, first) in [(73, -90.0), (72, -88.75)] {
            let lats: Vec<_> =
                (0..rows).map(|k| (first + 2.5 * f64::from(k)).to_radians()).collect();
            let empty = LatLon {
                values: vec![0.0; 144 * lats.len()],
                lats,
                first_lon: 0.0,
                regional_step: None,
            };
            let wind = [(1.0, 0.0), (0.0, 1.0)].map(|(u, v)| {
                let part =
                    |(lon, lat)| velocity(from_lon_lat(lon, lat)).dot(east_north(lon, lat, u, v));
                let level = empty.holding(empty.places().map(part).collect());
                LayeredGrid::of_level(&level, FloatType::F64, &Pool::default())
            });
            for centre in [DVec3::Z, DVec3::NEG_Z, DVec3::ONE, DVec3::X] {
                for level in [0, 6] {
                    let whole = Mesh::Sphere(CubedSphere { edge: 26 }).refined(level);
                    let elements = whole.with_ring(&[whole.locate(centre).0].into());
                    let part = Arc::new(Part::whole(Mesh::Window(Window::new(whole, elements)), 7));
                    let exact: Vec<_> = part.points.iter().copied().map(velocity).collect();
                    let exact = contravariant::from_velocity(&part, &exact);
                    let mut found = vec![0.0; exact.len()];
                    Local::new(part.clone(), places(&part.points).into())
                        .winds(&wind, 1.0, &mut found);
                    let worst = found
                        .iter()
                        .zip(&exact)
                        .fold(0.0f64, |most, (a, b)| most.max((a - b).abs()));
                    assert!(worst < 1e-4 * part.mesh.width(), "{worst} at {centre}, level {level}");
                }
            }
        }
    }
}
