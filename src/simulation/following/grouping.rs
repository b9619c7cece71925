//! Which of a tracer's releases make up one group, and so share their plumes.
//!
//! Those that lie far apart have plumes of their own, and the tracer is their sum. One window for all would need the
//! weather of all that lies between them, and would be as coarse everywhere as its largest piece. Likewise one band for
//! releases at different heights would have thick layers at each, and shear would draw them out.
//!
//! Releases that are let go together above one place are first joined into a *stack*, as the rows of an eruption's
//! profile are. Stacks of about the same heights then make up a group.

use glam::DVec3;

use super::layering::LEAST_METRES;
use super::plume::Plume;
use crate::Result;
use crate::mesh::lon_lat;
use crate::problem::{Case, EARTH_RADIUS, Height, Release};
use crate::weather::Weather;

/// In radians, or 1,100 km on the Earth.
const FAR_APART: f64 = 10f64.to_radians();
/// In radians: about the width of a release.
const ONE_PLACE: f64 = 2000.0 / EARTH_RADIUS;
/// In metres: half of the thinnest band.
const FAR_ABOVE: f64 = LEAST_METRES / 2.0;
/// The ends of deep stacks may lie further apart than that, by up to this share of their depth.
const SHARE_OF_DEPTH: f64 = 0.25;
/// A release joins no other that is over so many times as deep, since it would lose its own thin layers.
const MUCH_DEEPER: f64 = 4.0;

/// One release, or several that are let go together.
struct Stack {
    /// Their places among the tracer's.
    releases: Vec<usize>,
    centre: DVec3,
    start: f64,
    duration: f64,
    /// In metres above the ground, which the layers follow.
    bottom: f64,
    top: f64,
}

impl Stack {
    fn of((number, release): (usize, &Release), case: &Case, weather: &Weather) -> Result<Self> {
        let (&Release { height, top, start, duration, .. }, centre) = (release, release.centre());
        let metres = |height| match height {
            _ if case.layers.is_none() => Ok(0.0),
            Height::AboveGround(metres) => Ok(metres),
            _ => weather.air(weather.moment(0.0)).map(|air| {
                let (column, ground) = (air.column(lon_lat(centre)), air.ground(lon_lat(centre)));
                column.thickness(ground, column.pressure(height, ground).min(ground))
            }),
        };
        let one = metres(height)?;
        let other = top.map_or(Ok(one), metres)?;
        Ok(Self {
            releases: vec![number],
            centre,
            start,
            duration,
            bottom: one.min(other),
            top: one.max(other),
        })
    }

    /// That of its band.
    fn depth(&self) -> f64 {
        (self.top - self.bottom).max(LEAST_METRES)
    }

    fn is_within(&self, angle: f64, other: &Self) -> bool {
        self.centre.dot(other.centre) > angle.cos()
    }

    fn stacks_with(&self, other: &Self) -> bool {
        let gap = self.bottom.max(other.bottom) - self.top.min(other.top);
        (self.start, self.duration) == (other.start, other.duration)
            && self.is_within(ONE_PLACE, other)
            && gap <= FAR_ABOVE
            && self.depth().max(other.depth()) <= MUCH_DEEPER * self.depth().min(other.depth())
    }

    fn is_level_with(&self, other: &Self) -> bool {
        let allowed = FAR_ABOVE.max(SHARE_OF_DEPTH * self.depth().min(other.depth()));
        (self.bottom - other.bottom).abs() <= allowed && (self.top - other.top).abs() <= allowed
    }

    fn with(mut self, other: Self) -> Self {
        self.releases.extend(other.releases);
        Self { bottom: self.bottom.min(other.bottom), top: self.top.max(other.top), ..self }
    }
}

/// One for each group of all its followed tracers, in their order, before anything is released.
pub fn plumes_of(case: &Case, weather: &Weather) -> Result<Vec<Plume>> {
    let mut plumes = Vec::new();
    for (tracer, own) in case.tracers.iter().enumerate().filter(|(_, own)| own.is_followed) {
        let releases = own.sources.releases.iter().enumerate();
        let alone = releases.map(|own| Stack::of(own, case, weather)).collect::<Result<_>>()?;
        let plume = |group| Plume { tracer, group, ..Plume::default() };
        plumes.extend(groups(alone).into_iter().map(plume));
    }
    Ok(plumes)
}

/// From each release alone. Each group has the numbers of its own, in rising order.
fn groups(alone: Vec<Stack>) -> Vec<Vec<usize>> {
    let stacks = joined(alone, |_, member, other| member.stacks_with(other));
    // All must be level with the first. Else a row of small steps would lead to any height.
    let groups = joined(stacks, |first, member, other| {
        first.is_level_with(other) && member.is_within(FAR_APART, other)
    });
    let numbers = |mut group: Stack| {
        group.releases.sort_unstable();
        group.releases
    };
    groups.into_iter().map(numbers).collect()
}

/// Joins each first one that is left with all others that `belong` with it and with any member so far.
fn joined(mut left: Vec<Stack>, belong: impl Fn(&Stack, &Stack, &Stack) -> bool) -> Vec<Stack> {
    let mut all = Vec::new();
    while !left.is_empty() {
        let (mut members, mut visited) = (vec![left.remove(0)], 0);
        while let Some(member) = members.get(visited) {
            let more = left.extract_if(.., |other| belong(&members[0], member, other));
            members.extend(Vec::from_iter(more));
            visited += 1;
        }
        all.extend(members.into_iter().reduce(Stack::with));
    }
    all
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Each release is an instant, with its place, its start, its bottom and its top.
    fn groups_of(releases: &[(DVec3, f64, f64, f64)]) -> Vec<Vec<usize>> {
        let stack = |(number, &(centre, start, bottom, top))| Stack {
            releases: vec![number],
            centre,
            start,
            duration: 0.0,
            bottom,
            top,
        };
        groups(releases.iter().enumerate().map(stack).collect())
    }

    #[test]
    fn slabs_that_touch_are_one_group_and_a_puff_above_them_is_another() {
        let groups = groups_of(&[
            (DVec3::X, 0.0, 0.0, 0.0),
            (DVec3::X, 0.0, 5000.0, 5000.0),
            (DVec3::X, 0.0, 1000.0, 2000.0),
            (DVec3::Y, 0.0, 0.0, 0.0),
            (DVec3::X, 0.0, 120.0, 1000.0),
        ]);
        assert_eq!(groups, [vec![0, 2, 4], vec![1], vec![3]]);
    }

    #[test]
    fn a_thin_release_does_not_join_a_deep_one_but_eruptions_of_about_one_height_share_a_group() {
        let groups = groups_of(&[
            (DVec3::X, 0.0, 1000.0, 9000.0),
            (DVec3::X, 0.0, 1150.0, 1150.0),
            (DVec3::X, 1.0, 1000.0, 8000.0),
            (DVec3::X, 2.0, 1000.0, 4000.0),
        ]);
        assert_eq!(groups, [vec![0, 2], vec![1], vec![3]]);
    }

    #[test]
    fn pulses_that_climb_in_small_steps_do_not_make_one_deep_group() {
        let pulse = |k: u32| (DVec3::X, f64::from(k), 250.0 * f64::from(k), 250.0 * f64::from(k));
        assert_eq!(groups_of(&[0, 1, 2, 3, 4].map(pulse)), [vec![0, 1], vec![2, 3], vec![4]]);
    }
}
