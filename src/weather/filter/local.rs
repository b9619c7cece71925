//! Smooths grids onto a window, by the parabolas of a region that are fitted around each node.
//!
//! A node's wind depends on nothing but its place, and the spacings of the grid and of the nodes. So it does not
//! change when the window moves. Nothing is done to make whole columns agree with the surface pressure: that
//! would need the whole domain.
//!
//! The fits along the meridians disagree a little where they meet at a pole, and a wind with a jump there diverges
//! without bound. So nodes near a pole are moved by what their meridian's fit lacks of the mean over all of them.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::DVec3;

use super::Number;
use super::compass::{compass, onto_axes};
use super::smoother::{GRID_REACH, NODE_REACH};
use crate::basis::cast;
use crate::mesh::{Extent, Part, Window, east_north, widened};
use crate::parallel;
use crate::problem::wind::{LayeredGrid, LayeredValues};
use crate::problem::{GridValues, LatLon};
use crate::simd::at_full_width;

/// The layers that are summed side by side.
const LANES: usize = 16;
/// In radians of longitude. Near a pole u and v go with its sine, which no parabola follows much further.
const WIDEST_REACH: f64 = 0.5;
/// The value at a pole is the mean over so many meridians.
const MERIDIANS: u32 = 32;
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

/// At an offset, as a share of the reach.
fn taper(x: f64) -> f64 {
    (1.0 - x * x).powi(3)
}

/// Turns each term's offset from a place, as a share of the reach, into its weight in the parabola's value there.
fn fit_parabola(terms: &mut [(usize, f64)]) {
    let mut moments = [0.0; 5];
    for &(_, x) in &*terms {
        moments.iter_mut().fold(taper(x), |term, sum| {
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
    terms.iter_mut().for_each(|(_, x)| *x = scale * taper(*x) * (a + *x * (b + *x * c)));
}

/// The points of a grid that make up the value at one place after another.
struct Stencil<'a, V> {
    grid: &'a LatLon<V>,
    /// In radians of latitude: that of the fit, and that which the nodes alone would ask for.
    reach: f64,
    of_nodes: f64,
    /// Each on the place's own side of the pole, and on the far one.
    rows: [Terms; 2],
    columns: [Terms; 2],
    /// The share of the value at the nearer pole that is to be added.
    of_pole: f64,
}

impl<'a, V: GridValues> Stencil<'a, V> {
    fn new(grid: &'a LatLon<V>, node_spacing: f64) -> Self {
        let widest = grid.lats.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let of_nodes = NODE_REACH * node_spacing;
        let reach = of_nodes.max(GRID_REACH * widest);
        let (rows, columns) = Default::default();
        Self { grid, reach, of_nodes, rows, columns, of_pole: 0.0 }
    }

    fn move_to(&mut self, (lon, lat): (f64, f64)) {
        self.fit((lon, lat));
        let (pole, lats) = (FRAC_PI_2.copysign(lat), &self.grid.lats);
        let is_near = |lat: f64| (pole - lat).abs() < 0.999 * self.reach;
        let has_pole = is_near(lats[0]) || is_near(lats[lats.len() - 1]);
        if is_near(lat) && has_pole && self.grid.regional_step.is_none() {
            self.of_pole = taper((pole - lat) / self.reach);
            self.add_rows(pole, -self.of_pole);
        }
    }

    /// The fit alone.
    fn fit(&mut self, (lon, lat): (f64, f64)) {
        self.rows.iter_mut().for_each(Vec::clear);
        self.of_pole = 0.0;
        self.add_rows(lat, 1.0);
        self.find_columns((lon, lat));
    }

    /// Those of the fit at a latitude, times a factor.
    fn add_rows(&mut self, lat: f64, factor: f64) {
        let (lats, reach) = (&self.grid.lats, self.reach);
        let within = |lat: f64| -> Range<usize> {
            let rows_below = |lat: f64| lats.partition_point(|&row| row < lat);
            rows_below(lat - 0.999 * reach)..rows_below(lat + 0.999 * reach)
        };
        // Seen from the far side of the nearer pole, the place has this latitude.
        let mirrored = PI.copysign(lat) - lat;
        let is_on_pole = |row: &usize| lats[*row].abs() > FRAC_PI_2 - 1e-9;
        let far = if self.sees_across_pole(lat) { within(mirrored) } else { 0..0 };
        let own = if far.is_empty() { lat.clamp(lats[0], lats[lats.len() - 1]) } else { lat };
        let [near_rows, far_rows] = &mut self.rows;
        let first = near_rows.len();
        near_rows.extend(within(own).map(|row| (row, (lats[row] - own) / reach)));
        let end = near_rows.len();
        let far = far.filter(|row| !is_on_pole(row));
        near_rows.extend(far.map(|row| (row, (mirrored - lats[row]) / reach)));
        fit_parabola(&mut near_rows[first..]);
        near_rows[first..].iter_mut().for_each(|(_, weight)| *weight *= factor);
        far_rows.extend(near_rows.drain(end..));
    }

    fn sees_across_pole(&self, lat: f64) -> bool {
        self.grid.regional_step.is_none() && FRAC_PI_2 - lat.abs() < self.reach
    }

    fn find_columns(&mut self, (lon, lat): (f64, f64)) {
        let goes_around = self.grid.regional_step.is_none();
        let (count, step) = (self.grid.columns() as i64, self.grid.step());
        let reach = ((self.of_nodes / lat.cos().abs()).min(WIDEST_REACH) / step).max(GRID_REACH);
        let sides = 1 + usize::from(self.sees_across_pole(lat));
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
        let ([near, far], [own, opposite]) = (&self.rows, &self.columns);
        let near = near.iter().map(move |&(row, weight)| (row, weight, own));
        near.chain(far.iter().map(move |&(row, weight)| (row, sign * weight, opposite)))
    }

    /// Of a scalar on its grid, without the pole's share.
    fn sum(&self, values: &[f64]) -> f64 {
        let length = self.grid.columns();
        let of_row = |(row, weight, columns): (usize, f64, &Terms)| {
            weight * columns.iter().map(|&(k, own)| own * values[row * length + k]).sum::<f64>()
        };
        self.rows(1.0).map(of_row).sum()
    }
}

impl Stencil<'_, Vec<f64>> {
    /// Of its grid's own scalar.
    fn value_at(&mut self, place: (f64, f64), poles: &Poles<f64>) -> f64 {
        self.move_to(place);
        let (sum, of_pole) = (self.sum(&self.grid.values), self.of_pole);
        if of_pole == 0.0 {
            return sum;
        }
        let mean = poles.nearer(place.1, |pole| {
            let on_meridian = |lon| {
                self.fit((lon, pole));
                self.sum(&self.grid.values)
            };
            meridians().map(on_meridian).sum::<f64>() / f64::from(MERIDIANS)
        });
        sum + of_pole * mean
    }
}

/// Something at each pole, once a node has needed it.
#[derive(Default)]
struct Poles<T>([OnceLock<T>; 2]);

impl<T> Poles<T> {
    /// `find` is given that pole's latitude.
    fn nearer(&self, lat: f64, find: impl FnOnce(f64) -> T) -> &T {
        self.0[usize::from(lat > 0.0)].get_or_init(|| find(FRAC_PI_2.copysign(lat)))
    }
}

fn meridians() -> impl Iterator<Item = f64> {
    (0..MERIDIANS).map(|k| TAU * f64::from(k) / f64::from(MERIDIANS))
}

/// East and north at the nearer pole, on a place's meridian.
fn axes_at_pole((lon, lat): (f64, f64)) -> [DVec3; 2] {
    [(1.0, 0.0), (0.0, 1.0)].map(|(u, v)| east_north(lon, FRAC_PI_2.copysign(lat), u, v))
}

/// In each layer, from each component's stencil and values.
fn wind_at_pole<R: Number>(
    stencils: &mut [Stencil<LayeredValues>; 2],
    values: &[Vec<[R; LANES]>; 2],
    pole: f64,
) -> Vec<DVec3> {
    let layers = stencils[0].grid.values.layers;
    let (mut means, mut found) = (vec![DVec3::ZERO; layers], vec![R::ZERO; layers]);
    for place in meridians().map(|lon| (lon, pole)) {
        for ((stencil, values), axis) in stencils.iter_mut().zip(values).zip(axes_at_pole(place)) {
            stencil.fit(place);
            sum_layers(stencil, values, &mut found, 1);
            for (mean, found) in means.iter_mut().zip(&found) {
                *mean += found.to_f64() / f64::from(MERIDIANS) * axis;
            }
        }
    }
    means
}

/// A scalar at one place, as nodes with some spacing in radians would have it.
pub fn smoothed_at(field: &LatLon, node_spacing: f64, place: (f64, f64)) -> f64 {
    Stencil::new(field, node_spacing).value_at(place, &Poles::default())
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
        let poles = Poles::default();
        let of_nodes = |places: &[(f64, f64)]| {
            let mut stencil = self.stencil(field);
            places.iter().map(|&place| stencil.value_at(place, &poles)).collect::<Vec<_>>()
        };
        parallel::map(self.places.chunks(TOGETHER * self.part.shape.nodes()), of_nodes).concat()
    }

    /// Writes a wind times a factor into a slot's field, which may have more components than those two.
    pub fn winds<R: Number>(&self, wind: &[LayeredGrid; 2], factor: f64, field: &mut [R]) {
        let values = wind.each_ref().map(|component| by_point::<R>(component, factor));
        let (nodes, length) = (self.part.shape.nodes(), field.len() / self.part.elements());
        let pitch = length / wind[0].values.layers;
        let (is_staggered, poles) = (!wind[0].has_grid_of(&wind[1]), Poles::default());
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
                            let shares = [own[0].of_pole, own[own.len() - 1].of_pole];
                            if shares != [0.0; 2] {
                                let at_pole = poles.nearer(place.1, |pole| {
                                    wind_at_pole(&mut stencils, &values, pole)
                                });
                                let axes = axes_at_pole(place);
                                for (layer, wind) in column.chunks_mut(pitch).zip(at_pole) {
                                    for axis in 0..2 {
                                        layer[axis * nodes + node] +=
                                            R::of(shares[axis] * wind.dot(axes[axis]));
                                    }
                                }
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
    use super::*;
    use crate::memory::{FloatType, Pool};
    use crate::mesh::{CubedSphere, Mesh, from_lon_lat};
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
                for refinement in [0, 6] {
                    let whole = Mesh::Sphere(CubedSphere { edge: 26 }).refined(refinement);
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
                    assert!(
                        worst < 1e-4 * part.mesh.width(),
                        "{worst} at {centre}, refinement {refinement}"
                    );
                }
            }
        }
    }
}
