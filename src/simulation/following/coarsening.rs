//! When a cloud's elements double in size, and how four become one.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;

use super::cloud::{Cloud, MeanVelocity};
use crate::basis::{Basis, Matrix, Shape, dot, lagrange};
use crate::mesh::Mesh;
use crate::parallel;
use crate::problem::{RELEASE_WIDTH, USUAL_ELEMENTS};

/// With the usual elements a cloud is coarsened once its features are so many of the nodes' spacings wide.
const AMPLE_WIDTH: f64 = 4.0;
/// The *core* of a cloud is the fewest elements that have this share of it.
const CORE: f64 = 0.999;
/// In any one piece of it, the elements of its core, and all of them, may be so many times those of a panel of the
/// run's mesh. The window of all pieces may have twice as many as the sphere.
const LARGEST_CORE: f64 = 0.1;
const LARGEST_PIECE: f64 = 1.0;
const LARGEST_WINDOW: f64 = 12.0;
/// A source that is spread over an area would pass those limits from the start. So a piece's core may always have so many
/// times the elements that are being released into.
const AROUND_A_SOURCE: f64 = 2.0;
/// A release alone needs about as many as the limits allow with so many along a panel's edge.
const FEWEST_ELEMENTS: usize = 12;

/// The elements that the limits count in, for the detail that the `whole` mesh asks for.
fn panel(whole: &Mesh, basis: &Basis) -> f64 {
    // At a low order a release takes more elements.
    let finer = (7.0 / (basis.nodes.len() - 1) as f64).max(1.0);
    (whole.side().max(FEWEST_ELEMENTS) as f64 * finer).powi(2)
}

pub fn largest_window(whole: &Mesh, basis: &Basis) -> usize {
    (LARGEST_WINDOW * panel(whole, basis)) as usize
}

impl Cloud {
    /// Whether it is to be carried on at the refinement before its own. The `whole` mesh tells what detail is wanted.
    /// Releases are going on in the elements of the `source`.
    pub fn has_outgrown_its_mesh(
        &self,
        whole: &Mesh,
        basis: &Basis,
        source: &BTreeSet<usize>,
    ) -> bool {
        let (side, panel) = (whole.side().max(FEWEST_ELEMENTS) as f64, panel(whole, basis));
        let ample = (AMPLE_WIDTH * side / USUAL_ELEMENTS as f64).max(2.0 * RELEASE_WIDTH);
        let is_in_core = self.core();
        let is_large = |piece: &Vec<usize>| {
            let core = piece.iter().filter(|&&element| is_in_core[element]).count();
            let fed = piece.iter().filter(|&&own| source.contains(&self.elements[own])).count();
            let panel = panel.max(AROUND_A_SOURCE * fed as f64 / LARGEST_CORE);
            piece.len() as f64 > LARGEST_PIECE * panel || core as f64 > LARGEST_CORE * panel
        };
        self.refinement > 0
            && (self.window(whole).pieces().iter().any(is_large) || self.width(basis) > ample)
    }

    /// Whether each element is in that.
    fn core(&self) -> Vec<bool> {
        let of_column = |masses: &[f64]| masses.iter().map(|mass| mass.abs()).sum::<f64>();
        let masses: Vec<_> = self.by_element(&self.masses).map(of_column).collect();
        let mut rising: Vec<_> = (0..masses.len()).collect();
        rising.sort_by(|&a, &b| masses[a].total_cmp(&masses[b]));
        let mut spare = (1.0 - CORE) * masses.iter().sum::<f64>();
        let mut is_in_core = vec![false; masses.len()];
        for element in rising {
            spare -= masses[element];
            is_in_core[element] = spare <= 0.0;
        }
        is_in_core
    }

    /// √(∫q² / ∫|∇q|²) within its layers, in the nodes' spacings. For a bell that is its standard deviation.
    fn width(&self, basis: &Basis) -> f64 {
        let n = basis.nodes.len();
        let heaviest = self.masses.iter().fold(0.0, |most, mass| mass.abs().max(most));
        let (mut squares, mut slopes) = (0.0, 0.0);
        let items = self.loads.chunks(n * n).zip(&self.masses);
        // The faint ones add nothing to a sum of squares.
        for (loads, _) in items.filter(|(_, mass)| mass.abs() > 0.01 * heaviest) {
            for (i, j) in (0..n * n).map(|node| (node % n, node / n)) {
                let along_xi = dot(&basis.derivative[i], loads[j * n..].iter().copied());
                let along_eta = dot(&basis.derivative[j], loads[i..].iter().step_by(n).copied());
                let weight = basis.weights[i] * basis.weights[j];
                squares += weight * loads[j * n + i].powi(2);
                slopes += weight * (along_xi.powi(2) + along_eta.powi(2));
            }
        }
        (squares / slopes).sqrt() * (n - 1) as f64 / 2.0
    }

    /// At the refinement before its own, with all its mass and, but for clipping, its moments. It has no `columns`.
    pub fn coarsened(&self, whole: &Mesh, basis: &Basis) -> Self {
        let [fine, coarse] =
            [self.refinement, self.refinement - 1].map(|refinement| whole.refined(refinement));
        let mut families: BTreeMap<usize, Vec<(usize, DVec3)>> = BTreeMap::new();
        for (child, &element) in self.elements.iter().enumerate() {
            let (parent, corner) = coarse.locate(fine.middle(element));
            families.entry(parent).or_default().push((child, corner));
        }
        let shape = Shape { dim: 2, n: basis.nodes.len() };
        let (nodes, layers) = (shape.nodes(), self.masses.len() / self.elements.len().max(1));
        // A node of the lower or the upper half gives each of the parent's its polynomial's share of its mass.
        let halves = [-1.0, 1.0].map(|side| {
            let shares = |k: usize| lagrange(&basis.nodes, (basis.nodes[k] + side) / 2.0);
            Matrix::from_fn(shape.n, |i, k| shares(k).nth(i).unwrap_or(0.0))
        });
        let of_parents = parallel::map(&families, |(&parent, children)| {
            let (mut at_nodes, mut drift) = (vec![0.0; layers * nodes], MeanVelocity::default());
            for &(child, corner) in children {
                let areas = fine.areas(self.elements[child], basis);
                let own = self.loads[child * layers * nodes..]
                    .chunks(nodes)
                    .zip(&self.masses[child * layers..]);
                for (sums, (loads, mass)) in
                    at_nodes.chunks_mut(nodes).zip(own).filter(|(_, own)| *own.1 != 0.0)
                {
                    let masses = loads.iter().zip(&areas).map(|(load, area)| load * area).collect();
                    let moved = (0..2).fold(masses, |masses: Vec<_>, axis| {
                        shape.apply(&halves[usize::from(corner[axis] > 0.0)], axis, &masses)
                    });
                    sums.iter_mut().zip(moved).for_each(|(sum, mass)| *sum += mass);
                    drift.add(*mass, self.drifts[child].into());
                }
            }
            let masses: Vec<f64> = at_nodes.chunks(nodes).map(|own| own.iter().sum()).collect();
            at_nodes.chunks_mut(nodes).for_each(clip);
            let areas = coarse.areas(parent, basis);
            at_nodes.iter_mut().zip(areas.iter().cycle()).for_each(|(mass, area)| *mass /= area);
            (at_nodes, masses, drift.mean())
        });
        Self {
            refinement: self.refinement - 1,
            band: self.band,
            elements: families.into_keys().collect(),
            loads: of_parents.iter().flat_map(|own| &own.0).copied().collect(),
            masses: of_parents.iter().flat_map(|own| &own.1).copied().collect(),
            columns: Vec::new(),
            drifts: of_parents.iter().map(|own| own.2).collect(),
        }
    }
}

/// Takes the negative ones among some masses from the others, in proportion.
fn clip(masses: &mut [f64]) {
    let (all, positive): (f64, f64) =
        (masses.iter().sum(), masses.iter().map(|own| own.max(0.0)).sum());
    if masses.iter().any(|&mass| mass < 0.0) {
        masses.iter_mut().for_each(|mass| *mass = mass.max(0.0) * (all / positive).max(0.0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{CubedSphere, Part, Region, Window};

    /// With a standard deviation of so many spacings.
    fn bell(
        whole: &Mesh,
        refinement: u32,
        centre: DVec3,
        spacings: f64,
    ) -> (Cloud, impl Fn(DVec3) -> f64) {
        let fine = whole.refined(refinement);
        let rings = (0..10).fold([fine.locate(centre).0].into(), |inner, _| fine.with_ring(&inner));
        let window = Window::new(fine.clone(), rings);
        let part = Part::whole(Mesh::Window(window.clone()), 7);
        let width = spacings * fine.width() / 7.0;
        let value =
            move |point: DVec3| (-0.5 * point.distance_squared(centre) / width.powi(2)).exp();
        let loads: Vec<_> = part.points.iter().copied().map(&value).collect();
        let masses: Vec<_> = part.areas().zip(&loads).map(|(area, load)| area * load).collect();
        let cloud = Cloud {
            refinement,
            elements: window.elements.to_vec(),
            masses: masses.chunks(64).map(|own| own.iter().sum()).collect(),
            drifts: vec![[0.0; 3]; window.elements.len()],
            loads,
            ..Cloud::default()
        };
        (cloud, value)
    }

    #[test]
    fn a_bell_keeps_its_mass_and_its_shape_wherever_it_lies() {
        let (sphere, basis) = (Mesh::Sphere(CubedSphere { edge: 13 }), Basis::new(7));
        let region = Mesh::Region(Region::new([170.0, 200.0, 20.0, 50.0], 13));
        let places =
            [(&sphere, DVec3::Z), (&sphere, DVec3::ONE), (&region, DVec3::new(-1.0, 0.0, 0.7))];
        for (whole, centre) in places {
            let (cloud, exact) = bell(whole, 4, centre.normalize(), 6.0);
            let coarse = cloud.coarsened(whole, &basis);
            let part = Part::whole(Mesh::Window(coarse.window(whole)), 7);
            assert!((part.integral(|node| coarse.loads[node]) / cloud.mass() - 1.0).abs() < 1e-13);
            for (&point, &load) in part.points.iter().zip(&coarse.loads) {
                assert!(load >= 0.0 && (load - exact(point)).abs() < 5e-3, "{load} at {point}");
            }
        }
    }

    #[test]
    fn the_width_of_a_bell_is_its_standard_deviation() {
        let whole = Mesh::Sphere(CubedSphere { edge: 26 });
        for spacings in [2.0, 6.0] {
            let (cloud, _) = bell(&whole, 5, DVec3::X, spacings);
            assert!((cloud.width(&Basis::new(7)) / spacings - 1.0).abs() < 0.02);
            assert_eq!(
                cloud.has_outgrown_its_mesh(&whole, &Basis::new(7), &[].into()),
                spacings > 4.0
            );
        }
    }
}
