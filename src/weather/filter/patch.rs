//! Smooths grids onto a region.
//!
//! Its nodes form a grid in longitude λ and latitude φ, so each axis is treated by itself.
//! Every rank works on the whole region, and keeps its own nodes.

use std::sync::{Arc, OnceLock};

use super::Scales;
use super::line::Line;
use super::operator::{Operator, apply};
use super::poisson::Poisson;
use crate::mesh::{Cuboid, Part};
use crate::problem::wind::contravariant;
use crate::problem::{EARTH_RADIUS, LatLon};

pub struct Patch {
    part: Arc<Part>,
    lines: [Line; 2],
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
            part,
            lines,
            poisson: Default::default(),
        }
    }

    fn smoothers(&self, grid: &LatLon) -> [Operator; 2] {
        let (columns, step) = (grid.columns() as i64, grid.step());
        let across = self.lines[0].smoother(step, |lon, reach| {
            let place = grid.place(lon);
            let near = ((place - reach / step).floor() as i64 + 1
                ..(place + reach / step).ceil() as i64)
                .filter(|column| grid.regional_step.is_none() || (0..columns).contains(column));
            near.map(|column| (column.rem_euclid(columns) as usize, (column as f64 - place) * step))
                .collect()
        });
        let widest = grid.lats.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let up = self.lines[1].smoother(widest, |lat, reach| {
            let lat = lat.clamp(grid.lats[0], grid.lats[grid.lats.len() - 1]);
            grid.lats
                .iter()
                .map(|row| row - lat)
                .enumerate()
                .filter(|(_, offset)| offset.abs() < reach)
                .collect()
        });
        [across, up]
    }

    fn smoothed(&self, field: &LatLon) -> Vec<f64> {
        apply(self.smoothers(field).each_ref(), &field.values, field.lats.len())
    }

    fn apply(&self, operators: [&Operator; 2], values: &[f64]) -> Vec<f64> {
        apply(operators, values, self.lines[1].nodes.len())
    }

    /// Each value times a function of its latitude, and times its weight in ∫ dλ dφ.
    fn weighed(&self, values: &[f64], factor: fn(f64) -> f64) -> Vec<f64> {
        let [across, up] = &self.lines;
        let up = Operator::diagonal(
            up.lengths.iter().zip(&up.nodes).map(|(length, &lat)| length * factor(lat)),
        );
        self.apply([&Operator::diagonal(across.lengths.clone()), &up], values)
    }

    /// An operator along one axis alone.
    fn along(&self, axis: usize, operator: &Operator, values: &[f64]) -> Vec<f64> {
        let same = Operator::diagonal(vec![1.0; self.lines[1 - axis].nodes.len()]);
        self.apply(if axis == 0 { [operator, &same] } else { [&same, operator] }, values)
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

    fn at_own(&self, values: &[f64]) -> Vec<f64> {
        self.own.iter().map(|&place| values[place]).collect()
    }

    /// J u·∇ξᵢ. `of_u` is a further factor of the eastward part, by latitude.
    fn field(&self, [u, v]: &[Vec<f64>; 2], of_u: fn(f64) -> f64) -> Vec<f64> {
        let ([across, up], mut field) = (&self.lines, Vec::with_capacity(2 * self.own.len()));
        let lats = |factor: fn(f64) -> f64, width: f64| {
            up.nodes.iter().map(|&lat| factor(lat) * width / 2.0).collect::<Vec<_>>()
        };
        let factors = [lats(of_u, up.width), lats(f64::cos, across.width)];
        for places in self.own.chunks(self.part.shape.nodes()) {
            for (values, factors) in [u, v].into_iter().zip(&factors) {
                field.extend(
                    places.iter().map(|&place| values[place] * factors[place / across.nodes.len()]),
                );
            }
        }
        field
    }
}

impl Scales for Patch {
    fn winds(
        &self,
        winds: &[[LatLon; 2]],
        _: Option<usize>,
        with_curl: bool,
    ) -> (Vec<Vec<f64>>, Option<Vec<f64>>) {
        let smoothers = winds[0].each_ref().map(|component| self.smoothers(component));
        let mut sum =
            [(); 2].map(|()| vec![0.0; self.lines[0].nodes.len() * self.lines[1].nodes.len()]);
        let field = |wind: &[LatLon; 2]| {
            let mut wind =
                [0, 1].map(|k| apply(smoothers[k].each_ref(), &wind[k].values, wind[k].lats.len()));
            for (value, sum) in wind.iter_mut().flatten().zip(sum.iter_mut().flatten()) {
                *value /= EARTH_RADIUS;
                *sum += *value;
            }
            self.field(&wind, |_| 1.0)
        };
        let fields = winds.iter().map(field).collect();
        (
            fields,
            with_curl
                .then(|| contravariant::from_stream(&self.part, &self.at_own(&self.stream(&sum)))),
        )
    }

    fn scalar(&self, field: &LatLon, _: usize) -> Vec<f64> {
        self.at_own(&self.smoothed(field))
    }

    /// χ is zero on the sides, so the air that the region loses leaves through them. But then ∇²χ is
    /// zero in the corners. So a flux along the latitudes takes the part that is bilinear between those.
    fn draining(&self, field: &LatLon, _: usize) -> Vec<f64> {
        let (mut loss, [across, up]) = (self.smoothed(field), &self.lines);
        let (columns, rows) = (across.nodes.len(), up.nodes.len());
        let (length, height) =
            (across.nodes[columns - 1] - across.nodes[0], up.nodes[rows - 1] - up.nodes[0]);
        let corners = [0, columns - 1].map(|i| [0, rows - 1].map(|j| loss[j * columns + i]));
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
            zonal[k] = lat.cos().powi(2) * length * (mean * x + slope * (x * x / 2.0 - 1.0 / 24.0));
        }
        let chi = self.solve(&self.weighed(&loss, |lat| -lat.cos()), true);
        let mut slopes = [0, 1].map(|axis| self.along(axis, &self.lines[axis].derivative(), &chi));
        slopes[0].iter_mut().zip(zonal).for_each(|(slope, zonal)| *slope += zonal);
        self.field(&slopes, |lat| lat.cos().recip())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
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
            let stream: Vec<_> = patch
                .part
                .points
                .iter()
                .map(|point| (0.8 * point.x - 0.6 * point.z) / EARTH_RADIUS)
                .collect();
            let (exact, (fields, curl)) = (
                contravariant::from_stream(&patch.part, &stream),
                patch.winds(&[wind], None, true),
            );
            let size = exact.iter().fold(0.0f64, |size, value| size.max(value.abs()));
            for found in [&fields[0], &curl.unwrap()] {
                assert!(found.iter().zip(&exact).all(|(a, b)| (a - b).abs() < 2e-3 * size));
            }
        }
    }

    #[test]
    fn the_drain_of_a_field_has_it_for_its_divergence() {
        for (patch, grid) in EXTENTS.map(patch) {
            let (loss, part) =
                (|lon: f64, lat: f64| 1.0 + lon.sin() * (2.0 * lat).cos(), &patch.part);
            let flux = patch.draining(&grid(&loss), 0);
            let stack =
                super::super::layered::stack(part, crate::problem::Layers::new(1, 0.0), |_| {
                    flux.clone()
                });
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
