//! Smooths grids onto a region.
//!
//! Its nodes form a grid in longitude λ and latitude φ, so each axis is treated by itself. A rank smooths the
//! layers' winds onto its own elements alone. The few fields of whole columns it finds on the whole region.

use std::sync::{Arc, OnceLock};

use super::Number;
use super::line::Line;
use super::operator::{Operator, tabulate_rows};
use super::poisson::Poisson;
use super::smoother::Smoother;
use crate::basis::Real;
use crate::memory::with_type;
use crate::mesh::{Cuboid, Part};
use crate::parallel;
use crate::problem::LatLon;
use crate::problem::wind::{LayeredGrid, contravariant};

pub struct Patch {
    part: Arc<Part>,
    lines: [Line; 2],
    /// The place along each axis of each of this rank's elements.
    cells: Vec<[usize; 2]>,
    /// The place in the grid of each of this rank's nodes.
    own: Vec<usize>,
    /// With free sides, and with sides held at zero.
    poisson: [OnceLock<Poisson>; 2],
}

impl Patch {
    pub fn new(part: Arc<Part>, cuboid: &Cuboid) -> Self {
        let (lines, n) = ([0, 1].map(|axis| Line::new(cuboid, axis, &part.basis)), part.shape.n);
        let nodes = |&element: &usize| {
            let ([i, j, _], [across, up]) = (cuboid.cell(element), &lines);
            (0..n * n).map(move |k| up.node(j, k / n) * across.nodes.len() + across.node(i, k % n))
        };
        Self {
            own: part.halo.elements.iter().flat_map(nodes).collect(),
            cells: part
                .halo
                .elements
                .iter()
                .map(|&element| cuboid.cell(element))
                .map(|[i, j, _]| [i, j])
                .collect(),
            part,
            lines,
            poisson: Default::default(),
        }
    }

    /// On the whole region's nodes.
    pub fn smoothed(&self, field: &LatLon) -> Vec<f64> {
        Smoother::new(&self.lines, field).apply(field)
    }

    /// Each value times a function of its latitude, and times its weight in ∫ dλ dφ.
    fn weighed(&self, values: &[f64], factor: fn(f64) -> f64) -> Vec<f64> {
        let [across, up] = &self.lines;
        tabulate_rows([up.nodes.len(), across.nodes.len()], |row, results| {
            let (factor, values) =
                (up.lengths[row] * factor(up.nodes[row]), &values[row * results.len()..]);
            for (result, (value, length)) in
                results.iter_mut().zip(values.iter().zip(&across.lengths))
            {
                *result = value * length * factor;
            }
        })
    }

    /// An operator along one axis alone.
    fn along(&self, axis: usize, operator: &Operator, values: &[f64]) -> Vec<f64> {
        let columns = self.lines[0].nodes.len();
        if axis == 0 { operator.across(values, columns) } else { operator.up(values, columns) }
    }

    /// The f whose ∫ ∇f·∇w is given for each node's polynomial w.
    fn solve(&self, given: &[f64], held: bool) -> Vec<f64> {
        self.poisson[usize::from(held)].get_or_init(|| Poisson::new(&self.lines, held)).solve(given)
    }

    /// The ψ whose curl is nearest to a wind.
    fn stream(&self, [u, v]: &[Vec<f64>; 2]) -> Vec<f64> {
        let tested = |axis: usize, values: Vec<f64>| {
            let line = &self.lines[axis];
            self.along(axis, &line.derivative().transposed(line.nodes.len()), &values)
        };
        let terms = tested(0, self.weighed(v, |_| 1.0))
            .into_iter()
            .zip(tested(1, self.weighed(u, f64::cos)));
        self.solve(&terms.map(|(of_v, of_u)| of_v - of_u).collect::<Vec<_>>(), false)
    }

    pub fn at_own(&self, values: &[f64]) -> Vec<f64> {
        self.own.iter().map(|&place| values[place]).collect()
    }

    /// For each axis and each row of nodes, the factor from the wind along that axis to J u·∇ξᵢ.
    fn metric(&self) -> [Vec<f64>; 2] {
        let [across, up] = &self.lines;
        [
            vec![up.width / 2.0; up.nodes.len()],
            up.nodes.iter().map(|lat| lat.cos() * across.width / 2.0).collect(),
        ]
    }

    /// Writes a wind times a factor into a slot's field, which may have more components than those two.
    pub fn winds<R: Number>(&self, wind: &[LayeredGrid; 2], factor: f64, field: &mut [R]) {
        let (smoothers, metric) =
            (wind.each_ref().map(|own| Smoother::new(&self.lines, own)), self.metric());
        let (n, nodes) = (self.part.shape.n, self.part.shape.nodes());
        let mut rows: Vec<Vec<_>> = (0..self.lines[1].elements).map(|_| Vec::new()).collect();
        for (&[i, j], column) in
            self.cells.iter().zip(field.chunks_mut(field.len() / self.cells.len()))
        {
            rows[j].push((i, column));
        }
        let windows = smoothers.each_ref().map(|smoother| smoother.windows::<R>(&self.lines[0]));
        let rows = rows.into_iter().enumerate().filter(|(_, elements)| !elements.is_empty());
        parallel::map(rows, |(j, mut elements)| {
            for (axis, k) in (0..2 * n).map(|k| (k / n, k % n)) {
                let row = self.lines[1].node(j, k);
                let along =
                    smoothers[axis].onto_latitude(&wind[axis], row, factor * metric[axis][row]);
                let first = axis * nodes + k * n;
                let targets = elements.iter_mut().map(|(i, column)| (*i, &mut **column));
                windows[axis].onto_elements(&along, wind[axis].values.layers, targets, first);
            }
        });
    }

    /// The discrete curl of the stream function of the sum of some layers' winds, times a factor.
    pub fn curl(&self, wind: &[LayeredGrid; 2], factor: f64) -> Vec<f64> {
        let sum = wind.each_ref().map(|grid| {
            let columns = grid.columns();
            let sum = tabulate_rows([grid.lats.len(), columns], |row, sums| {
                with_type!(grid.values.float_type(), R => {
                    for layer in grid.values.row::<R>(row).chunks(columns).take(grid.values.layers) {
                        sums.iter_mut().zip(layer).for_each(|(sum, value)| *sum += factor * value.to_f64());
                    }
                });
            });
            self.smoothed(&grid.holding(sum))
        });
        contravariant::from_stream(&self.part, &self.at_own(&self.stream(&sum)))
    }

    /// The flux ∇χ that takes away a [`smoothed`](Self::smoothed) field in a unit of time.
    ///
    /// χ is zero on the sides, so the air that the region loses leaves through them. But then ∇²χ is
    /// zero in the corners. So a flux along the latitudes takes the part that is bilinear between those.
    pub fn drain(&self, mut loss: Vec<f64>) -> Vec<f64> {
        let [across, up] = &self.lines;
        let (columns, rows) = (across.nodes.len(), up.nodes.len());
        let (length, height) =
            (across.nodes[columns - 1] - across.nodes[0], up.nodes[rows - 1] - up.nodes[0]);
        let corners = [0, columns - 1].map(|i| [0, rows - 1].map(|j| loss[j * columns + i]));
        let cosines: Vec<_> = up.nodes.iter().map(|lat| lat.cos()).collect();
        let mut zonal = vec![0.0; loss.len()];
        for k in (0..loss.len()).filter(|_| !across.is_periodic) {
            let (x, lat) = (
                (across.nodes[k % columns] - across.nodes[0]) / length - 0.5,
                up.nodes[k / columns],
            );
            let [west, east] = corners
                .map(|[south, north]| south + (north - south) * (lat - up.nodes[0]) / height);
            let (mean, slope) = (f64::midpoint(west, east), east - west);
            loss[k] -= mean + slope * x;
            zonal[k] = cosines[k / columns].powi(2)
                * length
                * (mean * x + slope * (x * x / 2.0 - 1.0 / 24.0));
        }
        let chi = self.solve(&self.weighed(&loss, |lat| -lat.cos()), true);
        let mut slopes = [0, 1].map(|axis| self.along(axis, &self.lines[axis].derivative(), &chi));
        slopes[0].iter_mut().zip(zonal).for_each(|(slope, zonal)| *slope += zonal);
        let (mut metric, mut field) = (self.metric(), Vec::with_capacity(2 * self.own.len()));
        // The eastward flux is ∂χ/∂λ over cos φ.
        metric[0].iter_mut().zip(&cosines).for_each(|(factor, cos)| *factor /= cos);
        for places in self.own.chunks(self.part.shape.nodes()) {
            for (slopes, factors) in slopes.iter().zip(&metric) {
                field.extend(places.iter().map(|&place| slopes[place] * factors[place / columns]));
            }
        }
        field
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::memory::{FloatType, Pool};
    use crate::mesh::{Mesh, Region, lon_lat};

    type Function<'a> = &'a dyn Fn(f64, f64) -> f64;

    /// Fields with waves that the mesh resolves, on a grid that ends at the region's sides.
    fn patch(
        extent @ [west, east, south, north]: [f64; 4],
    ) -> (Patch, impl Fn(Function) -> LatLon) {
        let (region, step) = (Region::new(extent, 9), 0.5f64.to_radians());
        let lats: Vec<_> = (0..=2 * (north - south) as u32)
            .map(|row| south.to_radians() + step * f64::from(row))
            .collect();
        let regional_step = (east - west < 360.0).then_some(step);
        let columns = 2 * (east - west) as u32 + u32::from(regional_step.is_some());
        let grid = move |value: Function| {
            let row = |&lat: &f64| {
                (0..columns).map(move |k| value(west.to_radians() + step * f64::from(k), lat))
            };
            LatLon {
                values: lats.iter().flat_map(row).collect(),
                lats: lats.clone(),
                first_lon: west.to_radians(),
                regional_step,
            }
        };
        (Patch::new(Arc::new(Part::whole(Mesh::Region(region.clone()), 7)), &region.cuboid), grid)
    }

    const EXTENTS: [[f64; 4]; 2] = [[160.0, 200.0, 20.0, 55.0], [0.0, 360.0, -20.0, 25.0]];

    #[test]
    fn a_rotation_is_its_own_curl_up_to_the_sides() {
        for (patch, grid) in EXTENTS.map(patch) {
            let wind = [
                grid(&|lon, lat| 0.6 * lat.cos() + 0.8 * lon.cos() * lat.sin()),
                grid(&|lon, _| -0.8 * lon.sin()),
            ];
            let stream: Vec<_> =
                patch.part.points.iter().map(|point| 0.8 * point.x - 0.6 * point.z).collect();
            let exact = contravariant::from_stream(&patch.part, &stream);
            let wind =
                wind.map(|own| LayeredGrid::of_level(&own, FloatType::F64, &Pool::default()));
            let mut field = vec![0.0; exact.len()];
            patch.winds(&wind, 1.0, &mut field);
            let size = exact.iter().fold(0.0f64, |size, value| size.max(value.abs()));
            for found in [field, patch.curl(&wind, 1.0)] {
                assert!(found.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 2e-3 * size));
            }
        }
    }

    #[test]
    fn the_drain_of_a_field_has_it_for_its_divergence() {
        for (patch, grid) in EXTENTS.map(patch) {
            let (loss, part) =
                (|lon: f64, lat: f64| 1.0 + lon.sin() * (2.0 * lat).cos(), &patch.part);
            let flux = patch.drain(patch.smoothed(&grid(&loss)));
            let stack = crate::problem::wind::layered::stack(
                part,
                crate::problem::Layers::new(1, 0.0),
                |_| flux.clone(),
            );
            let divergence: Vec<_> =
                stack.chunks(3 * 64).flat_map(|element| &element[2 * 64..]).collect();
            let miss = |node: usize| {
                let (lon, lat) = lon_lat(part.points[node]);
                (divergence[node] - loss(lon, lat)).abs()
            };
            assert!(part.integral(miss) < 5e-3 * part.integral(|_| 1.0));
        }
    }
}
