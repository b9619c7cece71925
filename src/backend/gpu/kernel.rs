//! The kernels in `shaders/`, and which of them a plan needs.

use crate::scheme::{Message, Plan, Work};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Solve,
    Series,
    Gather,
    Lift,
    RungeKutta,
    Stencil,
    Share,
    Reshare,
    Limit,
    Survey,
    Reach,
    Relax,
    Balance,
    Edges,
    Remap,
    Air,
    Force,
    Outflow,
    Spread,
    Join,
    Census,
    Wake,
    Weigh,
}

impl Kernel {
    pub fn of(plan: &Plan, stage: usize) -> Self {
        match plan.stages[stage].work {
            Work::Solve { .. } if plan.series.is_some() => Self::Series,
            Work::Solve { .. } => Self::Solve,
            Work::Lift { .. } => Self::Lift,
            Work::RungeKutta(_) => Self::RungeKutta,
            Work::Stencil => Self::Stencil,
            Work::Share => Self::Share,
            Work::Reshare => Self::Reshare,
            Work::Limit => Self::Limit,
            Work::Survey => Self::Survey,
            Work::Reach => Self::Reach,
            Work::Relax => Self::Relax,
            Work::Balance => Self::Balance,
            Work::Outflow => Self::Outflow,
            Work::Spread => Self::Spread,
            Work::Join => Self::Join,
        }
    }

    /// The kernels that run a plan's stages, some of them more than once.
    pub fn of_stages(plan: &Plan) -> impl Iterator<Item = Self> {
        (0..plan.stages.len()).flat_map(|stage| {
            let gather = needs_gather(plan, stage).then_some(Self::Gather);
            gather.into_iter().chain([Self::of(plan, stage)])
        })
    }

    /// All that a plan dispatches: those of its stages, and those that come before and between the steps.
    pub fn all_of(plan: &Plan) -> Vec<Self> {
        let mut kernels: Vec<_> = Self::of_stages(plan).collect();
        if plan.layered {
            kernels.extend([Self::Edges, Self::Remap, Self::Air]);
        }
        if plan.maps.is_some() {
            kernels.push(Self::Force);
        }
        kernels.extend(plan.takes_census().then_some(Self::Census));
        kernels.extend((plan.rings > 0).then_some(Self::Wake));
        kernels.extend(plan.has_floor.then_some(Self::Weigh));
        kernels
    }

    /// Its file, before the preprocessor.
    pub fn text(self) -> &'static str {
        match self {
            Self::Solve => include_str!("../../../shaders/solve.wgsl"),
            Self::Series => include_str!("../../../shaders/series.wgsl"),
            Self::Gather => include_str!("../../../shaders/gather.wgsl"),
            Self::Lift => include_str!("../../../shaders/lift.wgsl"),
            Self::RungeKutta => include_str!("../../../shaders/runge_kutta.wgsl"),
            Self::Stencil => include_str!("../../../shaders/stencil.wgsl"),
            Self::Share => include_str!("../../../shaders/share.wgsl"),
            Self::Reshare => include_str!("../../../shaders/reshare.wgsl"),
            Self::Limit => include_str!("../../../shaders/limit.wgsl"),
            Self::Survey => include_str!("../../../shaders/survey.wgsl"),
            Self::Reach => include_str!("../../../shaders/reach.wgsl"),
            Self::Relax => include_str!("../../../shaders/relax.wgsl"),
            Self::Balance => include_str!("../../../shaders/balance.wgsl"),
            Self::Edges => include_str!("../../../shaders/edges.wgsl"),
            Self::Remap => include_str!("../../../shaders/remap.wgsl"),
            Self::Air => include_str!("../../../shaders/air.wgsl"),
            Self::Force => include_str!("../../../shaders/force.wgsl"),
            Self::Outflow => include_str!("../../../shaders/outflow.wgsl"),
            Self::Spread => include_str!("../../../shaders/spread.wgsl"),
            Self::Join => include_str!("../../../shaders/join.wgsl"),
            Self::Census => include_str!("../../../shaders/census.wgsl"),
            Self::Wake => include_str!("../../../shaders/wake.wgsl"),
            Self::Weigh => include_str!("../../../shaders/weigh.wgsl"),
        }
    }
}

/// A series reads its neighbours' traces itself.
pub fn needs_gather(plan: &Plan, stage: usize) -> bool {
    Kernel::of(plan, stage) == Kernel::Solve
        && matches!(plan.message_for(stage), Message::Traces(_))
}
