//! Vertical diffusion and dry deposition, as one backward Euler step in flux form.
//!
//! The elimination runs from the top down. It gives each layer the air that it and those above it offer to
//! a flux from below, and their mean value. Every line of it is then a mean of two values: nothing cancels or goes
//! negative, a constant stays exact, and an edge within a mixed layer can simply conduct without limit.

use super::sounding::{Sounding, temperature_maps};
use super::surface::SurfaceSum;
use super::turbulence::BoundaryLayer;
use super::{Column, SubSteps, WeatherMaps};
use crate::basis::Real;
use crate::scheme::limiter::UNBOUNDED;

/// A column is closed at the first edge that less than this share of a tracer could cross in half a step.
pub const LEAST_LEAK: f64 = 1e-10;

/// Arrays run over layers, and then over the nodes of one element.
pub struct Diffusion<R> {
    nodes: usize,
    /// The air that each layer's top exchanges in a sub-step, in hPa. All fields share it.
    conductances: Vec<R>,
    /// How many of those have been found, and the height of the last one's edge.
    known: usize,
    heights: Vec<R>,
    /// The conductance of an edge that nothing crosses.
    closed: Vec<R>,
    /// The maps of [`BoundaryLayer`], one after another.
    boundary_layer: Vec<R>,

    /// For one field: the layers that its solve spans.
    depth: usize,
    /// How far each layer moves toward the one above on the way down, and toward the one below on the way up.
    from_above: Vec<R>,
    from_below: Vec<R>,
    /// The air that all layers offer to the ground, and the share of its tracer that comes down.
    offered: Vec<R>,
    deposited: Vec<R>,
}

/// What the solves of one column need to know.
pub struct Surroundings<'a, R> {
    pub steps: &'a SubSteps,
    pub maps: &'a WeatherMaps<'a, R>,
    /// How many layers are mixed at each node. Empty without a mixed layer.
    pub mixed: &'a [usize],
}

impl<R: Real> Diffusion<R> {
    pub fn new(nodes: usize, layers: usize) -> Self {
        let zeros = |rows: usize| vec![R::ZERO; rows * nodes];
        Self {
            nodes,
            conductances: zeros(layers),
            known: 0,
            heights: zeros(1),
            closed: zeros(1),
            boundary_layer: zeros(BoundaryLayer::MAPS),
            depth: 0,
            from_above: zeros(layers),
            from_below: zeros(layers),
            offered: zeros(1),
            deposited: zeros(1),
        }
    }

    /// Before it turns to another column.
    pub fn forget(&mut self) {
        self.known = 0;
    }

    /// Sets the solve up for a field that only the lowest `occupied` layers hold, and that deposits at some m/s.
    /// Gives the layers that the field may then reach.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        column: &Column<R>,
        sounding: &mut Sounding<R>,
        around: &Surroundings<R>,
        occupied: usize,
        velocity: f64,
    ) -> usize {
        let (nodes, mut leak) = (self.nodes, 1.0);
        self.depth = occupied;
        while self.depth < column.layers {
            self.reach(self.depth, column, sounding, around);
            let edge = &self.conductances[(self.depth - 1) * nodes..][..nodes];
            let shares =
                edge.iter().zip(sounding.air(self.depth - 1)).map(|(&edge, &air)| edge / air);
            leak *= (around.steps.count as f64 * shares.fold(R::ZERO, R::larger).to_f64()).min(1.0);
            if leak < LEAST_LEAK {
                break;
            }
            self.depth += 1;
        }
        self.reach(self.depth - 1, column, sounding, around);

        self.offered.copy_from_slice(sounding.air(self.depth - 1));
        for layer in (0..self.depth - 1).rev() {
            let (edge, air) = (&self.conductances[layer * nodes..][..nodes], sounding.air(layer));
            let from_above = &mut self.from_above[layer * nodes..][..nodes];
            let from_below = &mut self.from_below[(layer + 1) * nodes..][..nodes];
            let offered = &mut self.offered[..nodes];
            for node in 0..nodes {
                from_below[node] = edge[node] / (edge[node] + offered[node]);
                let above = from_below[node] * offered[node];
                offered[node] = air[node] + above;
                from_above[node] = above / offered[node];
            }
        }
        let metres = R::of(velocity * around.steps.seconds);
        let lowest = sounding.air(0).iter().zip(sounding.thicknesses(0));
        for ((share, &offered), (&air, &thickness)) in
            self.deposited.iter_mut().zip(&self.offered).zip(lowest)
        {
            let swept = metres * air / thickness;
            *share = swept / (swept + offered);
        }
        self.depth
    }

    /// The layers that the solve spans.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The air that an edge exchanges in a sub-step of the solve. The ground is edge 0, and exchanges none.
    #[inline(always)]
    pub fn conductances(&self, edge: usize) -> &[R] {
        match (1..self.depth).contains(&edge) {
            true => &self.conductances[(edge - 1) * self.nodes..][..self.nodes],
            false => &self.closed,
        }
    }

    /// Takes one sub-step.
    #[inline(always)]
    pub fn solve(&self, column: &mut Column<R>, field: usize) {
        let nodes = self.nodes;
        for layer in (0..self.depth - 1).rev() {
            let [own, above] = column.with_next(field, layer);
            move_toward(own, above, &self.from_above[layer * nodes..]);
        }
        let (lowest, landed) = column.with_sum(field, 0, SurfaceSum::FreshDry);
        let ground = self.deposited.iter().zip(&self.offered);
        for ((value, landed), (&share, &offered)) in lowest.iter_mut().zip(landed).zip(ground) {
            let left = *value - share * *value;
            *landed += (std::mem::replace(value, left) - left) * offered;
        }
        for layer in 1..self.depth {
            let [below, own] = column.with_next(field, layer - 1);
            move_toward(own, below, &self.from_below[layer * nodes..]);
        }
    }

    /// Finds the conductances of the lowest so many edges between layers.
    #[inline(always)]
    fn reach(
        &mut self,
        edges: usize,
        column: &Column<R>,
        sounding: &mut Sounding<R>,
        around: &Surroundings<R>,
    ) {
        let (nodes, steps) = (self.nodes, around.steps);
        sounding.reach(edges + 1, column, steps.lid, around.maps);
        if self.known == 0 {
            self.heights.fill(R::ZERO);
            let maps = self.boundary_layer.chunks_mut(nodes).zip(temperature_maps(column.layers)..);
            maps.filter(|_| steps.has_profile).for_each(|(own, map)| around.maps.blend(map, own));
        }
        let [height, friction, buoyancy, outer_velocity] =
            [0, 1, 2, 3].map(|map| &self.boundary_layer[map * nodes..][..nodes]);
        for layer in self.known..edges {
            let (edge, heights) =
                (&mut self.conductances[layer * nodes..][..nodes], &mut self.heights[..nodes]);
            let (air, thickness) = (sounding.air(layer), sounding.thicknesses(layer));
            let (air_above, thickness_above) =
                (sounding.air(layer + 1), sounding.thicknesses(layer + 1));
            edge.fill(R::of(steps.diffusivity));
            for node in 0..if steps.has_profile { nodes } else { 0 } {
                heights[node] += thickness[node];
                let here = BoundaryLayer {
                    height: height[node],
                    friction: friction[node],
                    buoyancy: buoyancy[node],
                    outer_velocity: outer_velocity[node],
                };
                edge[node] += here.diffusivity(heights[node]);
            }
            // K Δt times the air in a metre, over the distance between the two middles.
            for node in 0..nodes {
                let both = thickness[node] + thickness_above[node];
                edge[node] =
                    edge[node] * R::of(2.0 * steps.seconds) * (air[node] + air_above[node])
                        / (both * both);
            }
            for (edge, _) in
                edge.iter_mut().zip(around.mixed).filter(|(_, mixed)| layer + 1 < **mixed)
            {
                *edge = R::of(UNBOUNDED);
            }
        }
        self.known = self.known.max(edges);
    }
}

#[inline(always)]
fn move_toward<R: Real>(values: &mut [R], others: &[R], shares: &[R]) {
    for ((value, &other), &share) in values.iter_mut().zip(others).zip(shares) {
        *value += share * (other - *value);
    }
}
