//! Which of a tracer's releases make up one group, and so share their plumes.
//!
//! Those that lie far apart have plumes of their own, and the tracer is their sum. One window for all would need the
//! weather of all that lies between them, and would be as coarse everywhere as its largest piece. Likewise one band for
//! releases at different heights would have thick layers at each, and shear would draw them out.

use glam::DVec3;

use super::layering::LEAST_METRES;
use super::plume::Plume;
use crate::problem::{Case, Height, Release};
use crate::weather::standard_atmosphere;

/// In radians, or 1,100 km on the Earth.
const FAR_APART: f64 = 10f64.to_radians();
/// In metres: half of the thinnest band.
const FAR_ABOVE: f64 = LEAST_METRES / 2.0;

/// Where a release is. It belongs with any other that is near it.
struct Site {
    centre: DVec3,
    /// In metres, as if the ground lay at the sea's level in the standard atmosphere.
    bottom: f64,
    top: f64,
}

impl Site {
    fn of(release: &Release, case: &Case) -> Self {
        let metres = |height| match height {
            _ if case.layers.is_none() => 0.0,
            Height::AboveGround(metres) | Height::AboveSea(metres) => metres,
            Height::AtPressure(pressure) => standard_atmosphere::altitude(pressure).max(0.0),
        };
        let [one, other] = [release.height, release.top.unwrap_or(release.height)].map(metres);
        Self { centre: release.centre(), bottom: one.min(other), top: one.max(other) }
    }

    fn is_near(&self, other: &Self) -> bool {
        let gap = self.bottom.max(other.bottom) - self.top.min(other.top);
        self.centre.dot(other.centre) > FAR_APART.cos() && gap <= FAR_ABOVE
    }
}

/// One for each group of all its followed tracers, in their order, before anything is released.
pub fn plumes_of(case: &Case) -> Vec<Plume> {
    let mut plumes = Vec::new();
    for (tracer, own) in case.tracers.iter().enumerate().filter(|(_, own)| own.is_followed) {
        let sites: Vec<_> = own.sources.releases.iter().map(|own| Site::of(own, case)).collect();
        let plume = |group| Plume { tracer, group, ..Plume::default() };
        plumes.extend(groups(&sites).into_iter().map(plume));
    }
    plumes
}

/// Whether the groups of some saved plumes are in order, and have each release of a case's followed tracers once. They
/// may be other groups than a new run would make.
pub fn have_all_releases(plumes: &[Plume], case: &Case) -> bool {
    let groups =
        plumes.chunk_by(|a, b| (a.tracer, &a.group) == (b.tracer, &b.group)).map(|own| &own[0]);
    let mut saved: Vec<_> =
        groups.flat_map(|own| own.group.iter().map(|&release| (own.tracer, release))).collect();
    saved.sort_unstable();
    let followed = case.tracers.iter().enumerate().filter(|(_, own)| own.is_followed);
    let all = followed.flat_map(|(tracer, own)| {
        (0..own.sources.releases.len()).map(move |release| (tracer, release))
    });
    plumes.is_sorted_by_key(Plume::group_key)
        && plumes.iter().all(|own| !own.group.is_empty())
        && all.eq(saved)
}

/// Each with the numbers of its sites, in rising order.
fn groups(sites: &[Site]) -> Vec<Vec<usize>> {
    let (mut groups, mut left) = (Vec::new(), Vec::from_iter(0..sites.len()));
    while !left.is_empty() {
        let (mut group, mut visited) = (vec![left.remove(0)], 0);
        while let Some(&member) = group.get(visited) {
            group.extend(left.extract_if(.., |other| sites[*other].is_near(&sites[member])));
            visited += 1;
        }
        group.sort_unstable();
        groups.push(group);
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slabs_that_touch_are_one_group_and_a_puff_above_them_is_another() {
        let site = |centre, [bottom, top]: [f64; 2]| Site { centre, bottom, top };
        let sites = [
            site(DVec3::X, [0.0, 0.0]),
            site(DVec3::X, [5000.0, 5000.0]),
            site(DVec3::X, [1000.0, 2000.0]),
            site(DVec3::Y, [0.0, 0.0]),
            site(DVec3::X, [120.0, 1000.0]),
        ];
        assert_eq!(groups(&sites), [vec![0, 2, 4], vec![1], vec![3]]);
    }
}
