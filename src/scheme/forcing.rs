//! What happens to each column of nodes on both sides of a step: decay, sources and mixing.
//! `shaders/force.wgsl` is its twin.

use crate::basis::Real;

/// In f32, smaller values are dropped before their products with areas fall out of the normal range.
pub const FAINTEST: f64 = 1e-28;

#[derive(Clone, Debug, Default)]
pub struct Forcing {
    /// Whether the first field is the air's density, and is to be put back to 1.
    pub resets_air: bool,
    /// In hPa.
    pub lid: f64,
    /// These sum to the share of the surface pressure that is mixed. Their layers mean nothing.
    pub mixing: Vec<Dose>,
    pub fields: Vec<Feed>,
}

#[derive(Clone, Debug, Default)]
pub struct Feed {
    /// The share that decays, before the doses come.
    pub decay: f64,
    /// Whether it stays as it is when the density is put back. Else its mixing ratio does.
    pub is_load: bool,
    pub doses: Vec<Dose>,
}

/// A multiple of a pattern at the ground, which is added to the mass of a layer.
#[derive(Clone, Copy, Debug)]
pub struct Dose {
    pub pattern: usize,
    pub layer: usize,
    pub amount: f64,
}

impl Forcing {
    /// As the shader reads it: a row of four for the mixing and for each field, and then the doses.
    pub fn table(&self) -> Vec<f64> {
        let mixing = (self.lid, self.resets_air, &self.mixing);
        let rows = [mixing]
            .into_iter()
            .chain(self.fields.iter().map(|feed| (feed.decay, feed.is_load, &feed.doses)));
        let (mut table, mut all, first) = (Vec::new(), Vec::new(), 4 * (1 + self.fields.len()));
        for (number, flag, doses) in rows {
            table.extend([number, flag.into(), (first + all.len()) as f64, doses.len() as f64]);
            all.extend(
                doses.iter().flat_map(|dose| [dose.pattern as f64, dose.layer as f64, dose.amount]),
            );
        }
        [table, all].concat()
    }

    /// The longest table, if no pattern feeds more than two layers.
    pub fn longest_table(fields: usize, patterns: usize) -> usize {
        4 * (1 + fields) + 6 * patterns
    }

    /// Forces one element's column. `state` runs over layers, fields and nodes, and `edges` over layers
    /// and nodes. `lost` runs over fields, then what has decayed and what has left the level, then nodes.
    pub fn apply<'a, R: Real>(
        &self,
        state: &mut [R],
        edges: &[R],
        pattern: impl Fn(usize) -> &'a [R],
        lost: &mut [R],
    ) {
        let (fields, nodes) = (self.fields.len(), lost.len() / (2 * self.fields.len()));
        let (layers, faintest) = (
            state.len() / (fields * nodes),
            R::of(if R::EPSILON > 1e-10 { FAINTEST } else { 0.0 }),
        );
        let edge = |edge: usize, node: usize| match edge {
            0 => R::ZERO,
            _ => edges.get((edge - 1) * nodes + node).copied().unwrap_or(R::ONE),
        };
        let air = |layer: usize, node: usize| edge(layer + 1, node) - edge(layer, node);
        let mixed_air = |node: usize| {
            let share = self
                .mixing
                .iter()
                .fold(R::ZERO, |sum, dose| sum + R::of(dose.amount) * pattern(dose.pattern)[node]);
            share * (edge(layers, node) + R::of(self.lid))
        };
        for (field, (feed, lost)) in self
            .fields
            .iter()
            .zip(lost.chunks_mut(2 * nodes))
            .enumerate()
            .skip(usize::from(self.resets_air))
        {
            let (at, decay) = (
                |layer: usize, node: usize| (layer * fields + field) * nodes + node,
                R::of(feed.decay),
            );
            for node in (0..nodes).filter(|_| self.resets_air && !feed.is_load) {
                let ratio = state[at(0, node)] / state[node];
                lost[nodes + node] += std::mem::replace(&mut state[at(0, node)], ratio) - ratio;
            }
            for layer in 0..layers {
                for (node, (value, lost)) in
                    state[at(layer, 0)..].iter_mut().zip(&mut lost[..nodes]).enumerate()
                {
                    let left = *value - decay * *value;
                    let left = if left.magnitude() < faintest { R::ZERO } else { left };
                    *lost += (std::mem::replace(value, left) - left) * air(layer, node);
                }
            }
            for dose in &feed.doses {
                for (node, &share) in pattern(dose.pattern)[..nodes].iter().enumerate() {
                    state[at(dose.layer, node)] +=
                        R::of(dose.amount) * share / air(dose.layer, node);
                }
            }
            for node in (0..nodes).filter(|_| !self.mixing.is_empty()) {
                let top = mixed_air(node);
                let parts = (0..layers)
                    .map(|layer| (layer, top.smaller(edge(layer + 1, node)) - edge(layer, node)));
                let parts = parts.take_while(|&(_, part)| part > R::ZERO);
                let (mut mass, mut all, mut low, mut high) =
                    (R::ZERO, R::ZERO, state[at(0, node)], state[at(0, node)]);
                for (value, part) in
                    parts.clone().map(|(layer, part)| (state[at(layer, node)], part))
                {
                    (mass, all, low, high) =
                        (mass + part * value, all + part, low.smaller(value), high.larger(value));
                }
                for (layer, part) in parts {
                    let (value, share) = (&mut state[at(layer, node)], part / air(layer, node));
                    *value = (share * (mass / all) + (R::ONE - share) * *value)
                        .larger(low)
                        .smaller(high);
                }
            }
        }
        if self.resets_air {
            state[..nodes].fill(R::ONE);
        }
    }
}
