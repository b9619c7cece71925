//! The elements that a window takes for one leg: those of its cloud, those on the way ahead, and a rim.
//!
//! The way ahead is only a guess. A leg ends as soon as any tracer is in the rim, which is as wide as a step can
//! reach. So nothing ever leaves by the side of a window, and a wrong guess costs only time.

use std::collections::BTreeSet;

use glam::DVec3;

use super::cloud::Cloud;
use crate::mesh::{Mesh, Window};
use crate::problem::Release;

/// The fastest part of a cloud crosses about so many elements in a leg.
pub const ELEMENTS_AHEAD: f64 = 8.0;

pub struct Course {
    pub window: Window,
    /// For each of its elements.
    pub is_rim: Vec<bool>,
}

/// The elements of a mesh that a release's bell may lie on.
pub fn site(mesh: &Mesh, order: usize, release: &Release) -> BTreeSet<usize> {
    let (centre, reach) = (release.centre(), Release::reach(mesh, order) + 0.75 * mesh.width());
    let mut site = BTreeSet::from([mesh.locate(centre).0]);
    loop {
        let mut wider = mesh.with_ring(&site);
        wider.retain(|&own| site.contains(&own) || mesh.middle(own).distance(centre) < reach);
        if wider.len() == site.len() {
            return site;
        }
        site = wider;
    }
}

impl Course {
    /// For a span of time on the cloud's `mesh`, with the releases that go into it meanwhile. A step reaches
    /// over so many `rings`. Besides the elements that it `may_take`, which lie within the weather, it takes only the
    /// cloud's own and those that a release's centre is in.
    pub fn new(
        cloud: &Cloud,
        (mesh, order): (&Mesh, usize),
        releases: &[Release],
        span: f64,
        rings: usize,
        may_take: &dyn Fn(usize) -> bool,
    ) -> Self {
        let mut way: BTreeSet<_> = cloud.elements.iter().copied().collect();
        way.extend(releases.iter().flat_map(|release| site(mesh, order, release)));
        for (&element, &drift) in cloud.elements.iter().zip(&cloud.drifts) {
            let (middle, path) = (mesh.middle(element), span * DVec3::from(drift));
            let strides = (path.length() / mesh.width()).round();
            let at = |stride: u32| (middle + path * f64::from(stride) / strides).normalize();
            way.extend((1..=strides as u32).map(|stride| mesh.locate(at(stride)).0));
        }
        // One ring is for the cloud to spread and to stray.
        let inner = mesh.with_ring(&way);
        let mut all = (0..rings).fold(inner.clone(), |inner, _| mesh.with_ring(&inner));
        all.retain(|&element| may_take(element));
        all.extend(
            releases
                .iter()
                .map(|release| mesh.locate(release.centre()).0)
                .chain(cloud.elements.iter().copied()),
        );
        Self {
            is_rim: all.iter().map(|element| !inner.contains(element)).collect(),
            window: Window::new(mesh.clone(), all),
        }
    }

    /// Whether its rim has more than a `floor` in some column, by the `masses` of each element's layers.
    pub fn is_reached(&self, masses: &[f64], floor: f64) -> bool {
        let columns = masses.chunks(masses.len() / self.is_rim.len()).zip(&self.is_rim);
        let mut rim =
            columns.filter(|(_, is_rim)| **is_rim).map(|(own, _)| own.iter().sum::<f64>());
        rim.any(|mass| mass > 0.0 && mass >= floor)
    }
}
