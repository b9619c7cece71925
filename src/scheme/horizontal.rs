//! Horizontal diffusion, with one exchange. `shaders/shared/diffusion.wgsl` is its twin.
//!
//! Each line of an element's nodes takes a backward Euler step as finite volumes, first with closed ends. It tells
//! the line across each face what its end came to, and how much that end *gives* for a unit of mass. The two
//! then pass just the mass that makes their ends agree, and solve again. Each axis does so with twice the
//! diffusivity, and the element takes the mean of both. That keeps the mass and the bounds.
//!
//! On the cubed sphere the axes are not at right angles, so a slope across a line drives a flux along it too. That
//! *cross flux* is explicit, and moves mass between a line's nodes before it solves. None is needed at a face, where
//! whatever makes the ends agree passes anyway.

use std::array::from_fn;

use glam::DVec3;

use crate::basis::Real;
use crate::mesh::Part;
use crate::parallel;
use crate::problem::wind::contravariant::for_each_slope;

/// The arrays of an element's [`metric`], each with a value for each node.
///
/// The first two are J |∇ξ|² for each axis. Six for the stretching and six for the shearing follow: the
/// factors of ∂w⁰/∂ξ, ∂w⁰/∂η, ∂w¹/∂ξ, ∂w¹/∂η, w⁰ and w¹, where w is how far the air moves in a step along
/// each axis. The length of those two sums is Smagorinsky's K Δt. The last is J ∇ξ·∇η, for the cross flux.
pub const METRIC: usize = 15;

/// For each element of the ground, with Smagorinsky's constant C.
pub fn metric(part: &Part, smagorinsky: f64) -> Vec<f64> {
    let (nodes, order) = (part.shape.nodes(), part.shape.n - 1);
    let mut metric = vec![0.0; METRIC * part.points.len()];
    let of_elements = metric
        .chunks_mut(METRIC * nodes)
        .zip(part.points.chunks(nodes).zip(part.jacobian.chunks(nodes)));
    parallel::map(of_elements, |(metric, (points, jacobian))| {
        let slopes = |values: &[DVec3]| {
            let mut slopes = [vec![DVec3::ZERO; nodes], vec![DVec3::ZERO; nodes]];
            for_each_slope(part, values, |node, xi, eta| {
                (slopes[0][node], slopes[1][node]) = (xi, eta)
            });
            slopes
        };
        let tangents = slopes(points);
        let bends = tangents.each_ref().map(|tangent| slopes(tangent));
        for node in 0..nodes {
            let along = [tangents[0][node], tangents[1][node]];
            let normal = along[0].cross(along[1]);
            let gradients = [along[1].cross(normal), normal.cross(along[0])]
                .map(|own| own / normal.length_squared());
            let (x, y) = (along[0].normalize(), gradients[1].normalize());
            // Of a change in the velocity along one axis.
            let strain = |change: DVec3, axis: usize| {
                let (u, v, by_x, by_y) =
                    (change.dot(x), change.dot(y), gradients[axis].dot(x), gradients[axis].dot(y));
                [u * by_x - v * by_y, u * by_y + v * by_x]
            };
            let mixing_area = smagorinsky.powi(2) * 4.0 * jacobian[node] / (order * order) as f64;
            let factors = |kind: usize| {
                let of_slopes = [(0, 0), (0, 1), (1, 0), (1, 1)]
                    .map(|(own, axis)| strain(along[own], axis)[kind]);
                let of_values = [0, 1]
                    .map(|own| (0..2).map(|axis| strain(bends[own][axis][node], axis)[kind]).sum());
                of_slopes.into_iter().chain(of_values).map(move |factor: f64| mixing_area * factor)
            };
            let conductances = gradients.map(|own| jacobian[node] * own.length_squared());
            let skew = jacobian[node] * gradients[0].dot(gradients[1]);
            let all = conductances.into_iter().chain(factors(0)).chain(factors(1)).chain([skew]);
            for (row, value) in all.enumerate() {
                metric[row * nodes + node] = if value.is_finite() { value } else { 0.0 };
            }
        }
    });
    metric
}

/// What a line publishes at each node of a face: its end's value, what that gives, and whether the element held
/// any of the tracer when the step began. The fourth number is padding.
pub type End<R> = [R; 4];

/// The mass that enters through an end.
///
/// Nothing passes between two elements that were both empty when the step began. So no result depends on which
/// of those were stepped.
#[inline(always)]
pub fn gain<R: Real>(
    [own, gives, held, _]: End<R>,
    [other, other_gives, other_held, _]: End<R>,
) -> R {
    let mass = (other - own) / (gives + other_gives);
    if held + other_held > R::ZERO { mass } else { R::ZERO }
}

/// An element's nodes, by their places along some lines, and then by line.
pub type Tile<R, const N: usize> = [[R; N]; N];

#[inline(always)]
pub fn transposed<R: Real, const N: usize>(tile: &Tile<R, N>) -> Tile<R, N> {
    let mut turned = *tile;
    for i in 0..N {
        for j in 0..N {
            turned[i][j] = tile[j][i];
        }
    }
    turned
}

/// The lines along one axis.
pub struct Lines<R, const N: usize> {
    /// Each node's air.
    pub air: Tile<R, N>,
    /// The air that each exchanges with the next.
    links: Tile<R, N>,
}

/// An elimination from one end of some lines to the other. It is that of `physics/diffusion.rs`.
pub struct Sweep<R, const N: usize> {
    /// The places along the lines, in its order.
    order: [usize; N],
    /// How far each node moves toward the one before it on the way there, and toward the next on the way back.
    there: Tile<R, N>,
    back: Tile<R, N>,
    /// The air that each line offers to its last end.
    pub offered: [R; N],
}

impl<R: Real, const N: usize> Lines<R, N> {
    /// From the air in a unit of ξ, and K Δt |∇ξ|² times that. `gaps` has 1 over the way from each node to the next.
    #[inline(always)]
    pub fn new(
        air: &Tile<R, N>,
        conductances: &Tile<R, N>,
        weights: &[R; N],
        gaps: &[R; N],
    ) -> Self {
        let mut lines = Self { air: *air, links: *air };
        for i in 0..N {
            for j in 0..N {
                lines.air[i][j] = weights[i] * air[i][j];
                lines.links[i][j] =
                    gaps[i] * (conductances[i][j] + conductances[(i + 1).min(N - 1)][j]);
            }
        }
        lines
    }

    /// The air on which each node can draw for the cross flux through one of its links. With no more than that, the
    /// solution stays within the range of the values. An end has little of its own, but its link refills it.
    #[inline(always)]
    pub fn reserves(&self) -> Tile<R, N> {
        let mut reserves = self.air;
        reserves.as_flattened_mut().iter_mut().for_each(|air| *air = R::of(0.5) * *air);
        if N > 2 {
            for [end, next, link, further] in [[0, 1, 0, 1], [N - 1, N - 2, N - 2, N - 3]] {
                for (j, reserve) in reserves[end].iter_mut().enumerate() {
                    let refill = self.links[link][j] / (self.air[next][j] + self.links[further][j]);
                    *reserve = self.air[end][j] * (R::ONE + refill);
                }
            }
        }
        reserves
    }

    /// Moves the cross flux. It is given at the nodes, toward their lines' lower ends, and is cut to what the
    /// [`reserves`](Self::reserves) allow within a range.
    #[inline(always)]
    pub fn cross(
        &self,
        values: &mut Tile<R, N>,
        fluxes: &Tile<R, N>,
        reserves: &Tile<R, N>,
        [least, most]: [R; 2],
    ) {
        let (old, mut from_below) = (*values, [R::ZERO; N]);
        for i in 0..N {
            let next = (i + 1).min(N - 1);
            for j in 0..N {
                let can_pass = |from: usize, to: usize| {
                    let given = reserves[from][j] * (old[from][j] - least);
                    given.smaller(reserves[to][j] * (most - old[to][j]))
                };
                let wanted = if next > i { -(fluxes[i][j] + fluxes[next][j]) } else { R::ZERO };
                let upward = wanted.smaller(can_pass(i, next)).larger(-can_pass(next, i));
                values[i][j] += (from_below[j] - upward) / self.air[i][j];
                from_below[j] = upward;
            }
        }
    }

    #[inline(always)]
    pub fn sweep(&self, is_upward: bool) -> Sweep<R, N> {
        let order = from_fn(|k| if is_upward { k } else { N - 1 - k });
        let mut sweep =
            Sweep { order, there: self.air, back: self.air, offered: self.air[order[0]] };
        for k in 1..N {
            let (links, air) = (&self.links[order[k].min(order[k - 1])], &self.air[order[k]]);
            for j in 0..N {
                sweep.back[k][j] = links[j] / (links[j] + sweep.offered[j]);
                let before = sweep.back[k][j] * sweep.offered[j];
                sweep.offered[j] = air[j] + before;
                sweep.there[k][j] = before / sweep.offered[j];
            }
        }
        sweep
    }
}

impl<R: Real, const N: usize> Sweep<R, N> {
    /// The way there. It leaves the solution at the last end.
    #[inline(always)]
    pub fn eliminate(&self, values: &mut Tile<R, N>) {
        for k in 1..N {
            let (before, own) = (values[self.order[k - 1]], &mut values[self.order[k]]);
            (0..N).for_each(|j| own[j] += self.there[k][j] * (before[j] - own[j]));
        }
    }

    #[inline(always)]
    pub fn solve(&self, values: &mut Tile<R, N>) {
        self.eliminate(values);
        for k in (1..N).rev() {
            let (next, own) = (values[self.order[k]], &mut values[self.order[k - 1]]);
            (0..N).for_each(|j| own[j] += self.back[k][j] * (next[j] - own[j]));
        }
    }
}
