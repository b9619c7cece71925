//! Vertical diffusion and dry deposition, as one backward Euler step in flux form.
//!
//! The elimination runs from the top down. It gives each layer the air that it and those above it offer to
//! a flux from below, and their mean value. Every line of it is then a mean of two values: nothing cancels or goes
//! negative, a constant stays exact, and an edge within a mixed layer can simply conduct without limit.

use super::sounding::{Sounding, temperature_maps};
use super::surface::SurfaceSum;
use super::turbulence::BoundaryLayer;
use super::{Column, SubSteps, WeatherMaps};
use crate::basis::{Real, range_of};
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

    /// Sets the solve up for a field that only the lowest `occupied` layers hold.
    #[inline(always)]
    pub fn prepare(
        &mut self,
        column: &Column<R>,
        sounding: &mut Sounding<R>,
        around: &Surroundings<R>,
        occupied: usize,
    ) {
        let (nodes, mut leak) = (self.nodes, 1.0);
        self.depth = occupied;
        while self.depth < column.layers {
            self.reach(self.depth, column, sounding, around);
            let edge = &self.conductances[(self.depth - 1) * nodes..][..nodes];
            let shares = self.offered.iter_mut().zip(edge.iter().zip(sounding.air(self.depth - 1)));
            shares.for_each(|(share, (&edge, &air))| *share = edge / air);
            leak *= (around.steps.count as f64 * range_of(&self.offered)[1].to_f64()).min(1.0);
            if leak < LEAST_LEAK {
                break;
            }
            self.depth += 1;
        }
        self.reach(self.depth - 1, column, sounding, around);

        self.offered.copy_from_slice(sounding.air(self.depth - 1));
        for layer in (0..self.depth - 1).rev() {
            let given = self.conductances[layer * nodes..][..nodes].iter().zip(sounding.air(layer));
            let shares = self.from_above[layer * nodes..]
                .iter_mut()
                .zip(&mut self.from_below[(layer + 1) * nodes..]);
            for (((&edge, &air), (from_above, from_below)), offered) in
                given.zip(shares).zip(&mut self.offered)
            {
                let share = edge / (edge + *offered);
                let above = share * *offered;
                (*from_below, *offered, *from_above) = (share, air + above, above / (air + above));
            }
        }
    }

    /// Opens the ground to a field that deposits by so many `metres` in a sub-step, and settles out of the `settled` air.
    #[inline(always)]
    pub fn open_ground(&mut self, sounding: &Sounding<R>, metres: f64, settled: &[R]) {
        let lowest = sounding.air(0).iter().zip(sounding.thicknesses(0)).zip(settled);
        for ((share, &offered), ((&air, &thickness), &settled)) in
            self.deposited.iter_mut().zip(&self.offered).zip(lowest)
        {
            let swept = R::of(metres) * air / thickness + settled;
            *share = swept / (swept + offered);
        }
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
        let map = |map: usize| &self.boundary_layer[map * nodes..][..nodes];
        for layer in self.known..edges {
            let edge = &mut self.conductances[layer * nodes..][..nodes];
            let [own, above] = [layer, layer + 1]
                .map(|layer| sounding.air(layer).iter().zip(sounding.thicknesses(layer)));
            edge.fill(R::of(steps.diffusivity));
            if steps.has_profile {
                self.heights
                    .iter_mut()
                    .zip(sounding.thicknesses(layer))
                    .for_each(|(z, &thickness)| *z += thickness);
                let maps = map(0).iter().zip(map(1)).zip(map(2).iter().zip(map(3)));
                for ((edge, &z), ((&height, &friction), (&buoyancy, &outer_velocity))) in
                    edge.iter_mut().zip(&self.heights).zip(maps)
                {
                    *edge +=
                        BoundaryLayer { height, friction, buoyancy, outer_velocity }.diffusivity(z);
                }
            }
            // K Δt times the air in a metre, over the distance between the two middles.
            for (edge, ((&air, &thickness), (&air_above, &thickness_above))) in
                edge.iter_mut().zip(own.zip(above))
            {
                let both = thickness + thickness_above;
                *edge = *edge * R::of(2.0 * steps.seconds) * (air + air_above) / (both * both);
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
