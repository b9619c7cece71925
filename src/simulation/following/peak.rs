//! The largest mixing ratio of a tracer whose clouds may overlap.

use glam::DVec3;

use super::FollowingRun;
use super::cloud::Cloud;
use crate::basis::{Basis, Interpolant, Shape};
use crate::mesh::Window;
use crate::problem::Layers;

/// A cloud's mixing ratios, over its layers, elements and nodes.
struct Ratios {
    window: Window,
    layers: Option<Layers>,
    values: Vec<f64>,
}

/// A place in the air.
#[derive(Clone, Copy)]
struct Place {
    point: DVec3,
    /// The share of its column that lies below it.
    below: f64,
}

impl Ratios {
    fn nodal(&self, shape: Shape, layer: usize, element: usize) -> &[f64] {
        let first = (layer * self.window.elements.len() + element) * shape.nodes();
        &self.values[first..][..shape.nodes()]
    }

    /// The largest in each element, with its place.
    fn peaks(&self, basis: &Basis, shape: Shape) -> impl Iterator<Item = (f64, Place)> {
        let (reference, layers) =
            (shape.grid(&basis.nodes), self.layers.map_or(1, |own| own.count));
        self.window.elements.iter().enumerate().filter_map(move |(index, &element)| {
            let all = (0..layers).flat_map(|layer| {
                let nodal = self.nodal(shape, layer, index).iter().enumerate();
                nodal.map(move |(node, &value)| (value, layer, node))
            });
            let (value, layer, node) = all.max_by(|a, b| a.0.total_cmp(&b.0))?;
            let (point, _) = self.window.whole.map(element, &[reference[node]])[0];
            Some((value, Place { point, below: self.layers.map_or(0.0, |own| own.middle(layer)) }))
        })
    }

    fn at(&self, basis: &Basis, shape: Shape, Place { point, below }: Place) -> f64 {
        let Some((element, xi)) = self.window.locate(point) else { return 0.0 };
        let interpolant = Interpolant::new(basis, shape, xi);
        let of_layer = |layer| interpolant.of(self.nodal(shape, layer, element)).max(0.0);
        let around = self.layers.map_or([(0, 1.0), (0, 0.0)], |own| own.around(below));
        around.iter().map(|&(layer, weight)| weight * of_layer(layer)).sum()
    }
}

impl FollowingRun {
    /// Of the sum of some clouds. It is looked for wherever one of them has the largest value of an element.
    pub(super) fn peak(&self, clouds: &[&Cloud]) -> f64 {
        let basis = Basis::new(self.settings.order);
        let shape = Shape { dim: 2, n: basis.nodes.len() };
        let ratios = |cloud: &&Cloud| Ratios {
            window: cloud.window(&self.case.mesh),
            layers: cloud.layers(&self.case),
            values: self.mixing_ratios(cloud),
        };
        let all: Vec<_> = clouds.iter().map(ratios).collect();
        let mut peak = 0.0;
        for own in &all {
            for (value, place) in own.peaks(&basis, shape) {
                let others = all.iter().filter(|other| !std::ptr::eq(*other, own));
                let sum = others.fold(value, |sum, other| sum + other.at(&basis, shape, place));
                peak = sum.max(peak);
            }
        }
        peak
    }
}
