//! What is in the air of one plume, on just the elements that hold any of it.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::packed;
use crate::basis::{Basis, dot};
use crate::mesh::{Mesh, Window};
use crate::parallel;
use crate::problem::{Band, Case, Layers};
use crate::scheme::remap::{Bounds, Remap};
use crate::simd::at_full_width;

/// Its arrays run over its elements first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Cloud {
    /// That of its mesh, and the band of its layers if they are not the usual ones.
    pub refinement: u32,
    pub band: Option<Band>,
    /// Their numbers in that mesh, in rising order.
    pub elements: Vec<usize>,
    /// The tracer's values times the air, over layers and then nodes.
    #[serde(with = "packed")]
    pub loads: Vec<f64>,
    /// The integrals of those, over layers.
    #[serde(with = "packed")]
    pub masses: Vec<f64>,
    /// In layers, the air of the columns at the nodes.
    #[serde(with = "packed")]
    pub columns: Vec<f64>,
    /// The velocity of each element's tracer, on the unit sphere.
    pub drifts: Vec<[f64; 3]>,
}

/// Velocities that are summed into their mean, each by the size of a mass.
#[derive(Clone, Copy, Default)]
pub struct MeanVelocity {
    momentum: DVec3,
    mass: f64,
}

impl MeanVelocity {
    pub fn add(&mut self, mass: f64, velocity: DVec3) {
        self.momentum += mass.abs() * velocity;
        self.mass += mass.abs();
    }

    /// Without any mass it is at rest.
    pub fn mean(self) -> [f64; 3] {
        (self.momentum / self.mass.max(f64::MIN_POSITIVE)).into()
    }
}

impl Cloud {
    pub fn is_empty(&self) -> bool {
        self.elements.is_empty()
    }

    pub fn window(&self, whole: &Mesh) -> Window {
        Window::new(whole.refined(self.refinement), self.elements.iter().copied())
    }

    pub fn layers(&self, case: &Case) -> Option<Layers> {
        case.layers.map(|layers| Layers { band: self.band, ..layers })
    }

    pub fn mass(&self) -> f64 {
        self.masses.iter().fold(0.0, |sum, mass| sum + mass)
    }

    /// Each element's part of one of its arrays.
    pub fn by_element<'a>(&self, values: &'a [f64]) -> std::slice::Chunks<'a, f64> {
        values.chunks((values.len() / self.elements.len().max(1)).max(1))
    }

    /// Keeps only some of its elements, and gives the mass of the others.
    pub fn keep(&mut self, is_kept: impl Fn(usize) -> bool) -> f64 {
        let are_kept: Vec<_> = self.elements.iter().map(|&own| is_kept(own)).collect();
        if !are_kept.contains(&false) {
            return 0.0;
        }
        fn sift<T: Copy>(values: &mut Vec<T>, are_kept: &[bool]) {
            let each = values.chunks((values.len() / are_kept.len()).max(1)).zip(are_kept);
            *values = each.filter(|own| *own.1).flat_map(|own| own.0).copied().collect();
        }
        let before = self.mass();
        [&mut self.loads, &mut self.masses, &mut self.columns]
            .into_iter()
            .for_each(|own| sift(own, &are_kept));
        sift(&mut self.elements, &are_kept);
        sift(&mut self.drifts, &are_kept);
        before - self.mass()
    }

    /// The size of the mass in each of so many layers.
    pub fn profile(&self, layers: usize) -> Vec<f64> {
        let of_layer =
            |layer| self.masses.iter().skip(layer).step_by(layers).map(|own| own.abs()).sum();
        (0..layers).map(of_layer).collect()
    }

    pub fn fastest(&self) -> f64 {
        self.drifts.iter().map(|&drift| DVec3::from(drift).length()).fold(0.0, f64::max)
    }

    /// Moves its loads from some layers to others. It then has no `masses`, until it is [weighed](Self::weigh).
    pub fn relayer(&mut self, from: Layers, to: Layers) {
        self.band = to.band;
        if from.band == to.band || self.is_empty() {
            return;
        }
        self.masses.clear();
        let length = self.loads.len() / self.elements.len();
        let nodes = length / from.count;
        let at_nodes = |value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..from.count).flat_map(|layer| std::iter::repeat_n(value(layer), nodes)).collect()
        };
        let [old, new] = [from, to].map(|layers| at_nodes(&|layer| layers.below(layer + 1)));
        let [before, after] = [from, to].map(|layers| at_nodes(&|layer| layers.share(layer)));
        parallel::map(self.loads.chunks_mut(16 * length), |elements| {
            let mut remap = Remap::new(from.count);
            for loads in elements.chunks_mut(length) {
                loads.iter_mut().zip(&before).for_each(|(load, share)| *load /= share);
                at_full_width(
                    #[inline(always)]
                    || remap.apply(&old, &new, loads, &[Bounds::MonotoneSlopes]),
                );
                loads.iter_mut().zip(&after).for_each(|(load, share)| *load *= share);
            }
        });
    }

    /// Finds its `masses` from its loads, on a refinement of the `whole` mesh.
    fn weigh(&mut self, whole: &Mesh, basis: &Basis) {
        let (mesh, mut masses) = (whole.refined(self.refinement), Vec::new());
        for (&element, loads) in self.elements.iter().zip(self.by_element(&self.loads)) {
            let areas = mesh.areas(element, basis);
            masses.extend(loads.chunks(areas.len()).map(|own| dot(&areas, own.iter().copied())));
        }
        self.masses = masses;
    }

    /// The sum of it and another, of the same refinement and time. Its band holds both of theirs.
    pub fn plus(self, other: Self, case: &Case, basis: &Basis) -> Self {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { other } else { self };
        }
        let mut both = [self, other];
        if let [Some(first), Some(second)] = both.each_ref().map(|own| own.layers(case)) {
            let common = first.with_band_of(second);
            for (cloud, own) in both.iter_mut().zip([first, second]) {
                cloud.relayer(own, common);
                cloud.weigh(&case.mesh, basis);
            }
        }
        let mut elements = both.each_ref().map(|own| &own.elements[..]).concat();
        elements.sort_unstable();
        elements.dedup();
        let count = elements.len();
        let zeros = |values: &[f64]| vec![0.0; count * values.len() / both[0].elements.len()];
        let [mut loads, mut masses, mut columns] =
            [&both[0].loads, &both[0].masses, &both[0].columns].map(|own| zeros(own));
        let mut drifts = vec![MeanVelocity::default(); count];
        for cloud in &both {
            for (own, element) in cloud.elements.iter().enumerate() {
                let place = elements.partition_point(|other| other < element);
                let of_element = |values| cloud.by_element(values).nth(own).unwrap_or_default();
                add(chunk_mut(&mut loads, place, count), of_element(&cloud.loads));
                add(chunk_mut(&mut masses, place, count), of_element(&cloud.masses));
                chunk_mut(&mut columns, place, count).copy_from_slice(of_element(&cloud.columns));
                let mass = of_element(&cloud.masses).iter().map(|mass| mass.abs()).sum();
                drifts[place].add(mass, cloud.drifts[own].into());
            }
        }
        let drifts = drifts.into_iter().map(MeanVelocity::mean).collect();
        let Self { refinement, band, .. } = both[0];
        Self { refinement, band, elements, loads, masses, columns, drifts }
    }

    /// Its loads over layers, then `count` elements, then nodes. `place` gives each of its elements' among those.
    pub fn spread(
        &self,
        layers: usize,
        [count, nodes]: [usize; 2],
        place: impl Fn(usize) -> usize,
    ) -> Vec<f64> {
        let mut loads = vec![0.0; layers * count * nodes];
        for (&element, own) in self.elements.iter().zip(self.by_element(&self.loads)) {
            let first = place(element) * nodes;
            for (layer, own) in loads.chunks_mut(count * nodes).zip(own.chunks(nodes)) {
                layer[first..][..nodes].copy_from_slice(own);
            }
        }
        loads
    }

    /// The same on its own elements.
    pub fn by_layer(&self, layers: usize, nodes: usize) -> Vec<f64> {
        let place = |element| self.elements.partition_point(|&own| own < element);
        self.spread(layers, [self.elements.len(), nodes], place)
    }
}

/// One of `count` equal chunks of some values.
fn chunk_mut(values: &mut [f64], index: usize, count: usize) -> &mut [f64] {
    let length = values.len() / count;
    &mut values[index * length..][..length]
}

fn add(sums: &mut [f64], terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
}
