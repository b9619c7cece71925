//! What one window follows of a tracer, as it stands between two legs.

use serde::{Deserialize, Serialize};

use super::cloud::Cloud;
use super::trail::Trail;
use crate::mesh::{Extent, Mesh};
use crate::problem::{Case, EARTH_RADIUS, Layers, Release};
use crate::simulation::BudgetSums;

/// Layers that change by less than this factor make no new entry of the resolution.
const NOTABLE_CHANGE: f64 = 1.4;

/// This is all that its next leg depends on, so a checkpoint holds nothing else of it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Plume {
    /// Its tracer's place among the case's.
    pub tracer: usize,
    /// The places of its own releases among that tracer's.
    pub group: Vec<usize>,
    /// It holds what those have let go from this time on, and up to the time at which it was detached from them.
    /// A grown plume may hold those of other groups besides.
    pub attached_at: f64,
    pub detached_at: Option<f64>,
    pub time: f64,
    pub steps: u64,
    pub legs: u64,
    /// Of its last step.
    pub dt: f64,
    pub cloud: Cloud,
    /// The part of the weather that its last window needed.
    pub extent: Option<Extent>,
    /// The share of a column by which its cloud rose in a unit of time, in the last leg.
    pub climb: f64,
    /// Whether it has outgrown windows, and is carried on the whole of the run's mesh.
    pub is_grown: bool,
    /// Without what lies on the ground, or has decayed there. Its `trail` has those.
    pub sums: BudgetSums,
    pub trail: Trail,
    pub resolution: Vec<Resolution>,
    /// The fastest wind that it has had around it, in m/s.
    pub fastest: Option<f64>,
}

/// A plume's mesh from some time on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Resolution {
    /// The run's.
    pub time: f64,
    /// The mean spacing of the nodes, in metres.
    pub spacing: f64,
    /// In layers, the thickness of the one in the middle of the plume, in hPa over a standard ground.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
    /// Those that the mesh had at that time.
    pub elements: usize,
    /// If not, it is the whole sphere or region.
    pub window: bool,
}

impl Plume {
    /// Tells its group from the run's others, and sorts them as the run keeps them.
    pub fn group_key(&self) -> (usize, Option<usize>) {
        (self.tracer, self.group.first().copied())
    }

    /// Whether both come from the same releases.
    pub fn shares_group(&self, other: &Self) -> bool {
        self.group_key() == other.group_key()
    }

    pub fn releases_of_group<'a>(&self, case: &'a Case) -> impl Iterator<Item = &'a Release> {
        self.group.iter().map(|&release| &case.tracers[self.tracer].sources.releases[release])
    }

    /// Those that last, and are going on into it at its own time.
    pub fn releases_under_way<'a>(&self, case: &'a Case) -> impl Iterator<Item = &'a Release> {
        self.releases_of_group(case).filter(|own| {
            self.detached_at.is_none() && (own.start..own.start + own.duration).contains(&self.time)
        })
    }

    /// Those that let something go into it during a span.
    pub fn releases_during(&self, case: &Case, [start, end]: [f64; 2]) -> Vec<Release> {
        // Before the first leg nothing has been released, not even at time 0.
        let before = |release: &Release| if self.legs > 0 { release.mass_by(start) } else { 0.0 };
        let own = self.releases_of_group(case).filter(|_| self.detached_at.is_none());
        own.filter(|release| release.mass_by(end) > before(release)).copied().collect()
    }

    /// With all terms of its budget.
    pub fn budget(&self, case: &Case) -> BudgetSums {
        self.trail.completing(self.sums, self.time, case.tracers[self.tracer].sources.decay_rate())
    }

    /// Notes the mesh of a leg that began at a time. Its cloud has ended at some `height` of its layers.
    pub fn note(
        &mut self,
        time: f64,
        (mesh, order): (&Mesh, usize),
        layers: Option<(Layers, f64)>,
    ) {
        let thickness = layers.map(|(layers, height)| {
            let layer = (1..layers.count).take_while(|&edge| layers.below(edge) < height).count();
            layers.share(layer) * layers.standard_column()
        });
        let new = Resolution {
            time,
            spacing: EARTH_RADIUS * mesh.width() / order as f64,
            thickness,
            elements: mesh.elements(),
            window: mesh.window().is_some(),
        };
        let is_like = |last: &Resolution| {
            let change = last.thickness.zip(thickness).map_or(0.0, |(old, new)| (new / old).ln());
            (last.spacing, last.window) == (new.spacing, new.window)
                && change.abs() < NOTABLE_CHANGE.ln()
        };
        // A plume that has left or come down absorbs a younger, finer one. That is no return to a finer mesh.
        let has_been_coarser =
            |last: &Resolution| self.detached_at.is_some() && last.spacing > new.spacing;
        if !self.resolution.last().is_some_and(|last| is_like(last) || has_been_coarser(last)) {
            self.resolution.pop_if(|last| last.time == time);
            self.resolution.push(new);
        }
    }
}
