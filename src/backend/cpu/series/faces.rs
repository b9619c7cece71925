//! A batch's faces: what enters through them, and the traces and fluxes that leave.

use fearless_simd::{Select, Simd, SimdMask};

use super::batch::{rows, store};
use super::euler::Nodes;
use super::lanes::{Lanes, MOST, gather};
use super::{Item, Stage};
use crate::basis::{Face, Real};
use crate::scheme::series::{STEEPEST, Table};
use crate::scheme::{Ending, Solve};

/// A mean outward wind below minus this, over σJ, is no round-off: the neighbour sees it leave.
const CLEARLY: f64 = 1e-5;

/// One node of one face.
#[derive(Clone, Copy)]
struct Point<X> {
    node: usize,
    /// Where its first mode lies among the traces of all faces.
    place: usize,
    /// The outward wind's mean and slope.
    mean: X,
    slope: X,
    /// In any lane.
    enters: bool,
    may_leave: bool,
}

pub struct Faces<'a, S: Simd, X: Lanes<S>> {
    simd: S,
    stage: &'a Stage<'a, X::Element>,
    /// Over faces, then their nodes.
    points: Vec<Point<X>>,
    /// The traces across the faces, less the level: over faces, modes and nodes.
    across: Vec<X>,
    /// The nodes that act on the present solve. Each has, side by side, a/w₀ and b/w₀ in the lanes
    /// where the wind enters, its last gₖ − yₖ, and the modes across.
    contacts: Vec<usize>,
    entering: Vec<X>,
    /// The nodes whose traces are wanted, with their points, and their values after each step.
    watched: Vec<(usize, usize)>,
    history: Vec<X>,
    /// One face's trace, and the rows of those that do not lie in memory as they are needed.
    trace: Vec<X>,
    rearranged: Vec<X::Element>,
    /// The first two modes of what the items themselves last published on one face.
    own: Vec<X>,
}

impl<'a, S: Simd, X: Lanes<S>> Faces<'a, S, X> {
    pub fn new(simd: S, stage: &'a Stage<'a, X::Element>) -> Self {
        let (zero, length) = (X::splat(simd, Real::ZERO), stage.trace_length());
        let point = |face: usize, (k, &node)| Point {
            node,
            place: face * length + k,
            mean: zero,
            slope: zero,
            enters: false,
            may_leave: false,
        };
        let faces = stage.tables.faces.iter().enumerate();
        Self {
            simd,
            stage,
            points: faces
                .flat_map(|(face, nodes)| nodes.iter().enumerate().map(move |k| point(face, k)))
                .collect(),
            across: vec![zero; stage.tables.faces.len() * length],
            contacts: Vec::new(),
            entering: Vec::new(),
            watched: Vec::new(),
            history: Vec::new(),
            trace: vec![zero; length],
            own: vec![zero; 2 * stage.tables.shape.face_nodes()],
            rearranged: vec![Real::ZERO; MOST * length],
        }
    }

    #[inline(always)]
    fn of(&self, face: Face) -> std::ops::Range<usize> {
        let count = self.stage.tables.shape.face_nodes();
        face.0 * count..(face.0 + 1) * count
    }

    #[inline(always)]
    pub fn enter(&mut self, nodes: &Nodes<X>) {
        let (simd, shape) = (self.simd, self.stage.tables.shape);
        let zero = X::splat(simd, Real::ZERO);
        for face in shape.faces() {
            let (range, sign) = (self.of(face), X::splat(simd, face.sign()));
            let (a, b) =
                nodes.wind[face.axis() * shape.nodes()..].split_at(shape.dim * shape.nodes());
            for point in &mut self.points[range] {
                let (a, b) = (sign * a[point.node], sign * b[point.node]);
                (point.mean, point.slope) = (a + b, b);
                point.enters = point.mean.simd_lt(zero).any_true();
                point.may_leave = (point.mean * nodes.pace[point.node])
                    .simd_gt(X::splat(simd, Real::of(-CLEARLY)))
                    .any_true();
            }
        }
    }

    /// Loads the traces that a solve reads, on the faces where the wind enters at all.
    #[inline(always)]
    pub fn gather(&mut self, items: &[Item<X::Element>], solve: &Solve, level: X) {
        let (inputs, shape, length) =
            (self.stage.inputs, self.stage.tables.shape, self.stage.trace_length());
        let count = shape.face_nodes();
        for face in shape.faces() {
            let enters = self.points[self.of(face)].iter().any(|point| point.enters);
            let Some(slot) = solve.reads[face.axis()].filter(|_| enters) else { continue };
            let mut traces: [&[X::Element]; MOST] = Default::default();
            for (lane, (trace, room)) in traces
                .iter_mut()
                .zip(self.rearranged.chunks_exact_mut(length))
                .enumerate()
                .take(X::LEN)
            {
                let Item { element, field, .. } = items[lane.min(items.len() - 1)];
                let link = inputs.links_of(element)[face.0];
                *trace = if inputs.is_quiet(link) && (field > 0 || !inputs.setup.form.has_density())
                {
                    room.fill(Real::ZERO);
                    room
                } else if link.is_open() {
                    for (place, value) in room.iter_mut().enumerate() {
                        *value = inputs.mode_across(
                            (element, face, field),
                            slot,
                            place / count,
                            place % count,
                        );
                    }
                    room
                } else if link.twin(0, count) != 0 {
                    room.copy_from_slice(
                        &inputs.packet(link.index(), field)[slot * length..][..length],
                    );
                    room.chunks_exact_mut(count).for_each(<[_]>::reverse);
                    room
                } else {
                    &inputs.packet(link.index(), field)[slot * length..][..length]
                };
            }
            let across = &mut self.across[face.0 * length..][..length];
            gather(self.simd, &traces, across);
            for mean in &mut across[..shape.face_nodes()] {
                *mean -= level;
            }
        }
    }

    /// Finds the points that act on a solve, and those whose traces it must give. The face terms are
    /// multiplied by `factor`.
    #[inline(always)]
    pub fn begin(
        &mut self,
        solve: &Solve,
        table: &Table<X::Element>,
        nodes: &Nodes<X>,
        factor: X::Element,
    ) {
        let (shape, lift) = (self.stage.tables.shape, self.stage.tables.lift * factor);
        self.entering.clear();
        let zero = X::splat(self.simd, Real::ZERO);
        let matches_outflow =
            self.stage.ending == Ending::Conserve && !self.stage.inputs.setup.form.conserves();
        self.contacts.clear();
        self.watched.clear();
        for face in self.stage.tables.shape.faces() {
            let (reads, writes) =
                (solve.reads[face.axis()].is_some(), solve.writes[face.axis()].is_some());
            for index in self.of(face) {
                let point = &self.points[index];
                if reads && point.enters {
                    let lift = point
                        .mean
                        .simd_lt(zero)
                        .select(X::splat(self.simd, face.sign::<X::Element>() * lift), zero);
                    let wind = |first: usize| {
                        lift * nodes.wind[(first + face.axis()) * shape.nodes() + point.node]
                    };
                    self.contacts.push(point.node);
                    self.entering.extend([wind(0), wind(shape.dim), zero]);
                    self.entering.extend(
                        self.across[point.place..]
                            .iter()
                            .step_by(shape.face_nodes())
                            .take(self.stage.modes()),
                    );
                }
                if (writes || matches_outflow) && point.may_leave {
                    self.watched.push((point.node, index));
                }
            }
        }
        let length = self.watched.len() * table.weights.len();
        self.history.resize(self.history.len().max(length), zero);
    }

    /// Adds the face terms of step `k` to the residual.
    #[inline(always)]
    pub fn let_in(&mut self, nodes: &mut Nodes<X>, table: &Table<X::Element>, k: usize) {
        let (lag, inflow) =
            (X::splat(self.simd, Real::of(k as f64 / table.sigma)), &table.inflow[k][..]);
        // Literal lengths keep the factors in registers.
        match inflow.len() {
            4 => self.let_in_by(nodes, lag, &inflow[..4]),
            6 => self.let_in_by(nodes, lag, &inflow[..6]),
            8 => self.let_in_by(nodes, lag, &inflow[..8]),
            _ => self.let_in_by(nodes, lag, inflow),
        }
    }

    #[inline(always)]
    fn let_in_by(&mut self, nodes: &mut Nodes<X>, lag: X, inflow: &[X::Element]) {
        let (y, residual) = (&nodes.y[..], &mut nodes.residual[..nodes.y.len()]);
        for (&node, entering) in
            self.contacts.iter().zip(self.entering.chunks_exact_mut(3 + inflow.len()))
        {
            let [a, b, before, modes @ ..] = entering else { continue };
            let mut jump = modes[0] - y[node];
            for mode in 1..inflow.len() {
                jump = X::splat(self.simd, inflow[mode]).mul_add(modes[mode], jump);
            }
            residual[node] = a.mul_add(jump, (lag * *b).mul_add(*before, residual[node]));
            *before = jump;
        }
    }

    #[inline(always)]
    pub fn remember(&mut self, y: &[X], k: usize) {
        for (kept, &(node, _)) in
            self.history[k * self.watched.len()..].iter_mut().zip(&self.watched)
        {
            *kept = y[node];
        }
    }

    /// Puts the first modes of the last solve's departure from the level on a face into `trace`,
    /// wherever the wind may leave.
    #[inline(always)]
    fn sum_trace(
        &mut self,
        face: Face,
        modes: usize,
        table: Option<&Table<X::Element>>,
        start: &[X],
    ) {
        let (zero, range) = (X::splat(self.simd, Real::ZERO), self.of(face));
        self.trace.fill(zero);
        let Some(table) = table else { return };
        for (place, &(node, index)) in
            self.watched.iter().enumerate().filter(|(_, w)| range.contains(&w.1))
        {
            let k = index - range.start;
            // Six sums at once hide the latency of each.
            for first in (0..modes).step_by(6) {
                let sums = match modes - first {
                    ..=2 => self.sums::<2>(table, first, place, start[node]),
                    3..=4 => self.sums::<4>(table, first, place, start[node]),
                    _ => self.sums::<6>(table, first, place, start[node]),
                };
                for (mode, sum) in (first..modes).zip(sums) {
                    self.trace[mode * range.len() + k] = sum;
                }
            }
            self.trace[k] += start[node];
        }
    }

    /// `M` columns of the weights, times a watched node's history.
    #[inline(always)]
    fn sums<const M: usize>(
        &self,
        table: &Table<X::Element>,
        first: usize,
        place: usize,
        start: X,
    ) -> [X; 6] {
        let mut sums = [X::splat(self.simd, Real::ZERO); 6];
        for (k, weights) in table.weights.iter().enumerate() {
            let change = self.history[k * self.watched.len() + place] - start;
            for (sum, &weight) in sums.iter_mut().zip(&weights[first..first + M]) {
                *sum = X::splat(self.simd, weight).mul_add(change, *sum);
            }
        }
        sums
    }

    #[inline(always)]
    pub fn publish(
        &mut self,
        items: &mut [Item<X::Element>],
        solve: &Solve,
        table: Option<&Table<X::Element>>,
        (start, level): (&[X], X),
    ) {
        let (shape, length) = (self.stage.tables.shape, self.stage.trace_length());
        for face in shape.faces() {
            // A constant gives all its traces, so that its neighbours can tell that it is one.
            let wanted =
                table.is_none() || self.points[self.of(face)].iter().any(|point| point.may_leave);
            let Some(slot) = solve.writes[face.axis()].filter(|_| wanted) else { continue };
            self.sum_trace(face, self.stage.modes(), table, start);
            for mean in &mut self.trace[..shape.face_nodes()] {
                *mean += level;
            }
            store(self.simd, &self.trace, items, |item| {
                &mut item.outgoing[face.0][slot * length..][..length]
            });
        }
    }

    /// Integrals over a face and the step: of the gathered flux less the level's, of the wind, and
    /// of the flux that the neighbour receives but the last solve did not give.
    #[inline(always)]
    pub fn through(
        &mut self,
        items: &[Item<X::Element>],
        face: Face,
        table: Option<&Table<X::Element>>,
        (start, level): (&[X], X),
    ) -> [X; 3] {
        let (simd, inputs, range) = (self.simd, self.stage.inputs, self.of(face));
        let (zero, count) = (X::splat(simd, Real::ZERO), range.len());
        if !inputs.setup.form.conserves() {
            self.sum_trace(face, 2, table, start);
        }
        let (own, faces) = (&mut self.own[..], self.stage.tables.faces.len());
        gather(
            simd,
            &rows(items, |item| inputs.packet(item.element * faces + face.0, item.field)),
            own,
        );

        let (third, steepest) =
            (X::splat(simd, Real::of(1.0 / 3.0)), X::splat(simd, Real::of(STEEPEST)));
        let [mut flux, mut air, mut unmatched] = [zero; 3];
        for (k, (point, &weight)) in
            self.points[range].iter().zip(&self.stage.tables.face_weights).enumerate()
        {
            let (weight, enters) = (X::splat(simd, weight + weight), point.mean.simd_lt(zero));
            let bound = steepest * point.mean.abs();
            let (mean, slope) =
                (weight * point.mean, weight * third * point.slope.min(bound).max(-bound));
            let [first, second] = [
                enters.select(self.across[point.place], own[k] - level),
                enters.select(self.across[point.place + count], own[count + k]),
            ];
            flux += mean.mul_add(first, slope * second);
            air += mean;
            let more =
                mean.mul_add(first - self.trace[k], slope * (second - self.trace[count + k]));
            unmatched += enters.select(zero, more);
        }
        [flux, air, unmatched]
    }
}
