//! Averages many fields of one grid onto the mesh.
//!
//! An element is cut into a part for each node, as wide as that node's weight. The node gets the mean over its part
//! of the grid's bilinear interpolant. So the integral is kept to the error of that quadrature, and no value leaves
//! the range of those around it. [`Cells`](super::Cells) is more accurate, but costs much more for each field.

use glam::DVec3;

use super::LatLon;
use crate::mesh::{Part, lon_lat};
use crate::parallel;

/// The samples along each of the grid's cells.
const FINENESS: f64 = 3.0;

pub struct NodeMeans {
    grid: LatLon,
    /// For each node, some of the grid's points with their weights.
    terms: Vec<Vec<(u32, f64)>>,
}

impl NodeMeans {
    pub fn new(part: &Part, grid: &LatLon) -> Self {
        let (n, rows) = (part.shape.n, grid.lats.len());
        let cell = grid.step().min((grid.lats[rows - 1] - grid.lats[0]) / (rows - 1) as f64);
        // Along an axis: each sample's node, its place, and its weight.
        let (mut samples, mut start) = (Vec::new(), -1.0);
        for (node, &width) in part.basis.weights.iter().enumerate() {
            let count = (FINENESS * width / 2.0 * part.mesh.width() / cell).ceil().min(64.0);
            samples.extend(
                (0..count as usize)
                    .map(|k| (node, start + width * (k as f64 + 0.5) / count, width / count)),
            );
            start += width;
        }
        let pairs = || samples.iter().flat_map(|up| samples.iter().map(move |across| (across, up)));
        let reference: Vec<_> =
            pairs().map(|(across, up)| DVec3::new(across.1, up.1, 0.0)).collect();

        let of_elements = parallel::map(&part.halo.elements, |&element| {
            let mut terms: Vec<Vec<(u32, f64)>> = vec![Vec::new(); n * n];
            for ((point, jacobian), (across, up)) in
                part.mesh.map(element, &reference).into_iter().zip(pairs())
            {
                let corners = grid.cell_at(lon_lat(point)).weights();
                terms[up.0 * n + across.0]
                    .extend(corners.map(|(point, weight)| {
                        (point as u32, weight * jacobian * across.2 * up.2)
                    }));
            }
            terms.into_iter().map(merged).collect::<Vec<_>>()
        });
        Self { grid: grid.clone(), terms: of_elements.into_iter().flatten().collect() }
    }

    pub fn is_for(&self, grid: &LatLon) -> bool {
        self.grid.has_grid_of(grid)
    }

    /// At the nodes, from the values at the grid's points.
    pub fn of(&self, values: &[f64]) -> Vec<f64> {
        let mean = |node: usize| {
            self.terms[node].iter().map(|&(point, weight)| weight * values[point as usize]).sum()
        };
        parallel::tabulate(self.terms.len(), mean)
    }
}

/// With each point once, and weights that sum to 1.
fn merged(mut terms: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
    terms.sort_by_key(|(point, _)| *point);
    let sum = |terms: &[(u32, f64)]| terms.iter().map(|(_, weight)| weight).sum::<f64>();
    terms.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, sum(same) / sum(&terms))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{CubedSphere, Mesh};

    #[test]
    fn showers_finer_than_the_mesh_keep_their_integral() {
        let (part, mut random) =
            (Part::whole(Mesh::Sphere(CubedSphere { edge: 3 }), 4), fastrand::Rng::with_seed(1));
        let lats: Vec<_> = (0..90).map(|row| f64::from(2 * row - 89).to_radians()).collect();
        let values: Vec<_> = (0..90 * 180).map(|_| f64::from(random.u8(..50) == 0)).collect();
        let grid = LatLon { lats, first_lon: 0.0, regional_step: None, values };
        let expected: f64 = grid
            .places()
            .zip(&grid.values)
            .map(|((_, lat), value)| value * lat.cos() * grid.step().powi(2))
            .sum();
        let means = NodeMeans::new(&part, &grid).of(&grid.values);
        assert!((part.integral(|node| means[node]) / expected - 1.0).abs() < 2e-3);
        assert!(means.iter().all(|mean| (0.0..=1.0).contains(mean)));
    }
}
