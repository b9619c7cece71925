//! Moves the layers' means in a column of nodes to other layers. `shaders/remap.wgsl` is its twin.
//!
//! The tracer below a new edge comes from the polynomial through the running sum at the eight nearest
//! old edges. It is taken in two parts: what layers of constant value would give, and the *extra*
//! beyond that. The extra is made of divided differences of the values, so no sum is ever formed: a
//! constant stays exact, and small values keep their digits. With a limiter the extras are scaled
//! back by flux-corrected transport, until each new value keeps the [`Bounds`] of the old ones near it.

#[cfg(test)]
mod tests;

use std::array::from_fn;

use super::Limiter;
use super::limiter::fraction;
use crate::basis::Real;

/// The layers that one polynomial spans.
pub const WIDTH: usize = 7;
/// The columns that are remapped side by side, one in each lane.
pub const COLUMNS: usize = 16;

pub type Lanes<R> = [R; COLUMNS];

/// Like `from_fn`, but sure to be inlined, and so to get the caller's vector instructions.
macro_rules! lanes {
    (|$lane:ident| $value:expr) => {{
        let mut lanes = [R::ZERO; COLUMNS];
        for $lane in 0..COLUMNS {
            lanes[$lane] = $value;
        }
        lanes
    }};
}
pub(crate) use lanes;

mod cutting;

/// What a field's new values keep, of the range of the old ones near them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounds {
    Neither,
    /// A crest may rise by as much as it stands above the layers two below and two above it. So a thin cloud regains
    /// its peak as that passes from the edge of a layer to its middle, while the top of a mixed layer cannot overshoot.
    AllButCrests,
    /// The same. And each part of a layer that an edge cuts has a value between the layer's own and that of the next
    /// on its side. A thin cloud then keeps sharp edges, where it would else grow faint terraces. In a crest a part
    /// may pass the layer's value, by half of what that stands above the layer on the other side.
    MonotoneSlopes,
    Both,
}

impl Bounds {
    /// For a tracer that `may_rise` above all that it was given, or may not.
    pub fn under(limiter: Limiter, may_rise: bool) -> Self {
        match limiter {
            Limiter::None => Self::Neither,
            _ if may_rise || !limiter.has_upper_bound() => Self::AllButCrests,
            _ => Self::Both,
        }
    }

    pub fn crests_may_rise(self) -> bool {
        matches!(self, Self::AllButCrests | Self::MonotoneSlopes)
    }
}

pub struct Remap<R> {
    /// Those that it works on now, from the ground up. It may have room for more.
    layers: usize,
    /// The air below each edge, from 0 at the ground.
    old: Vec<Lanes<R>>,
    new: Vec<Lanes<R>>,
    /// For each new edge, the lowest and the highest old layer that it lies in, over all lanes.
    homes: Vec<[usize; 2]>,
    /// `[m][j]` is 1 over the air in the old layers j to j + m. `[0]` is that of the new layers instead.
    inverses: [Vec<Lanes<R>>; WIDTH],
    /// `[m][j]` is the divided difference over the same old layers.
    differences: [Vec<Lanes<R>>; WIDTH],
    extras: Vec<Lanes<R>>,
    /// For each new layer: its value without extras, and the range near it.
    plain: Vec<[Lanes<R>; 3]>,
}

impl<R: Real> Remap<R> {
    pub fn new(layers: usize) -> Self {
        let zeros = |count| vec![[R::ZERO; COLUMNS]; count];
        Self {
            layers,
            old: zeros(layers + 1),
            new: zeros(layers + 1),
            homes: vec![[0; 2]; layers + 1],
            inverses: from_fn(|_| zeros(layers)),
            differences: from_fn(|_| zeros(layers)),
            extras: zeros(layers + 1),
            plain: vec![[[R::ZERO; COLUMNS]; 3]; layers],
        }
    }

    /// Remaps some columns in place. `old` and `new` are the air below each layer's top, over layers
    /// and then columns, and end alike. `values` run over layers, then fields, then columns. Each field has its `bounds`.
    #[inline(always)]
    pub fn apply(&mut self, old: &[R], new: &[R], values: &mut [R], bounds: &[Bounds]) {
        let layers = self.plain.len();
        self.layers = layers;
        let (columns, stride) = (old.len() / layers, values.len() / layers);
        for first in (0..columns).step_by(COLUMNS) {
            let count = COLUMNS.min(columns - first);
            for layer in 0..layers {
                self.old[layer + 1] = load(&old[layer * columns + first..][..count]);
                self.new[layer + 1] = load(&new[layer * columns + first..][..count]);
            }
            self.prepare();
            for (start, &bounds) in (first..stride).step_by(columns).zip(bounds) {
                for layer in 0..layers {
                    self.differences[0][layer] = load(&values[layer * stride + start..][..count]);
                }
                self.remap_field(bounds);
                for (layer, result) in self.differences[0].iter().enumerate() {
                    store(*result, &mut values[layer * stride + start..][..count]);
                }
            }
        }
    }

    /// Finds what all fields share.
    #[inline(always)]
    fn prepare(&mut self) {
        let (&mut Self { layers, ref old, ref new, ref mut homes, ref mut inverses, .. }, mut home) =
            (self, [0; 2]);
        for (edge, found) in new[..=layers].iter().zip(homes) {
            while home[0] + 1 < layers && passed(&old[home[0] + 1], edge) == u16::MAX {
                home[0] += 1;
            }
            while home[1] + 1 < layers && passed(&old[home[1] + 1], edge) > 0 {
                home[1] += 1;
            }
            *found = home;
        }
        for (m, inverses) in inverses.iter_mut().enumerate() {
            let edges = if m == 0 { new } else { old };
            // If it could see through the index, the compiler would vectorise over the layers, by gathers.
            for j in 0..layers.saturating_sub(m) {
                let (bottom, top) = (edges[j], edges[std::hint::black_box(j + m + 1)]);
                inverses[j] = lanes!(|c| R::ONE / (top[c] - bottom[c]));
            }
        }
    }

    /// From the old values in `differences[0]`.
    #[inline(always)]
    fn find_differences(&mut self) {
        let layers = self.layers;
        for m in 1..WIDTH.min(layers) {
            for j in 0..layers - m {
                let (lower, inverse) = (&self.differences[m - 1], &self.inverses[m][j]);
                self.differences[m][j] = lanes!(|c| (lower[j + 1][c] - lower[j][c]) * inverse[c]);
            }
        }
    }

    /// From the old values in `differences[0]` to the new ones.
    #[inline(always)]
    fn remap_field(&mut self, bounds: Bounds) {
        let layers = self.layers;
        self.find_differences();
        for edge in 1..layers {
            self.extras[edge] = self.extra(edge);
        }
        for edge in (1..layers).filter(|_| bounds == Bounds::MonotoneSlopes) {
            self.extras[edge] = self.monotone(edge);
        }
        for layer in 0..layers {
            self.plain[layer] = self.without_extras(layer, bounds.crests_may_rise());
        }
        if bounds != Bounds::Neither {
            self.scale_back();
        }
        for (layer, result) in self.differences[0].iter_mut().enumerate() {
            let ([value, low, high], inverse) = (&self.plain[layer], &self.inverses[0][layer]);
            let (below, above) = (&self.extras[layer], &self.extras[layer + 1]);
            *result = lanes!(|c| value[c] + (above[c] - below[c]) * inverse[c]);
            if bounds != Bounds::Neither {
                *result = lanes!(|c| result[c].smaller(high[c]).larger(low[c]));
            }
        }
    }

    /// By Newton's form, from the edges of the home layer outward.
    #[inline(always)]
    fn extra(&self, edge: usize) -> Lanes<R> {
        let (layers, old, at) = (self.layers, &self.old, &self.new[edge]);
        let (width, mut extra) = (WIDTH.min(layers), [R::ZERO; COLUMNS]);
        for home in self.homes[edge][0]..self.homes[edge][1] + 1 {
            let first = home.saturating_sub(WIDTH / 2).min(layers - width);
            let mut product = lanes!(|c| (at[c] - old[home][c]) * (at[c] - old[home + 1][c]));
            let mut sum = [R::ZERO; COLUMNS];
            for m in 1..width {
                let lowest = home.saturating_sub(m).max(first);
                let (difference, added) = (
                    &self.differences[m][lowest],
                    &old[if m + first <= home { lowest } else { lowest + m + 1 }],
                );
                sum = lanes!(|c| sum[c] + product[c] * difference[c]);
                product = lanes!(|c| product[c] * (at[c] - added[c]));
            }
            extra = lanes!(|c| if old[home][c] <= at[c] { sum[c] } else { extra[c] });
        }
        extra
    }

    /// An edge's extra, as far as [`Bounds::MonotoneSlopes`] allows.
    #[inline(always)]
    fn monotone(&self, edge: usize) -> Lanes<R> {
        let (values, old, at) = (&self.differences[0], &self.old, &self.new[edge]);
        let (given, mut extra) = (&self.extras[edge], [R::ZERO; COLUMNS]);
        for home in self.homes[edge][0]..self.homes[edge][1] + 1 {
            let (bottom, top, own) = (&old[home], &old[home + 1], &values[home]);
            let (below, above) =
                (&values[home.saturating_sub(1)], &values[(self.layers - 1).min(home + 1)]);
            let (lower, upper) = (lanes!(|c| at[c] - bottom[c]), lanes!(|c| top[c] - at[c]));
            let (rise, fall) = (lanes!(|c| own[c] - below[c]), lanes!(|c| own[c] - above[c]));
            let peak =
                lanes!(|c| if rise[c].smaller(fall[c]) > R::ZERO { R::of(0.5) } else { R::ZERO });
            // Each part's extra is its depth times its departure from the layer's value.
            let least = lanes!(|c| (-lower[c] * rise[c].larger(R::ZERO))
                .larger(upper[c] * fall[c].smaller(-peak[c] * rise[c])));
            let most = lanes!(|c| (upper[c] * fall[c].larger(R::ZERO))
                .smaller(lower[c] * (-rise[c]).larger(peak[c] * fall[c])));
            let found = lanes!(|c| given[c].larger(least[c]).smaller(most[c]));
            extra = lanes!(|c| if bottom[c] <= at[c] { found[c] } else { extra[c] });
        }
        extra
    }

    /// The mean of the old layers that a new one covers, and the range of those and one more each way.
    #[inline(always)]
    fn without_extras(&self, layer: usize, crests_may_rise: bool) -> [Lanes<R>; 3] {
        let (values, old, last) = (&self.differences[0], &self.old, self.plain.len() - 1);
        let (bottom, top) = (&self.new[layer], &self.new[layer + 1]);
        let (mut sum, mut low, mut high) =
            ([R::ZERO; COLUMNS], [R::of(1e30); COLUMNS], [R::of(-1e30); COLUMNS]);
        for j in self.homes[layer][0]..self.homes[layer + 1][1] + 1 {
            let (own, below, above) =
                (&values[j], &values[j.saturating_sub(1)], &values[last.min(j + 1)]);
            let (from, to) = (&old[j], &old[j + 1]);
            let overlap = lanes!(|c| top[c].smaller(to[c]) - bottom[c].larger(from[c]));
            sum = lanes!(|c| sum[c] + overlap[c].larger(R::ZERO) * own[c]);
            let least = lanes!(|c| low[c].smaller(own[c]).smaller(below[c]).smaller(above[c]));
            let mut most = lanes!(|c| high[c].larger(own[c]).larger(below[c]).larger(above[c]));
            if crests_may_rise {
                let (below, above) = (&values[j.saturating_sub(2)], &values[last.min(j + 2)]);
                most = lanes!(|c| most[c].larger(own[c] + (own[c] - below[c].larger(above[c]))));
            }
            low = lanes!(|c| if overlap[c] > R::ZERO { least[c] } else { low[c] });
            high = lanes!(|c| if overlap[c] > R::ZERO { most[c] } else { high[c] });
        }
        let inverse = &self.inverses[0][layer];
        [lanes!(|c| (sum[c] * inverse[c]).smaller(high[c]).larger(low[c])), low, high]
    }

    /// An extra that is positive moves tracer from the layer above its edge to the one below.
    #[inline(always)]
    fn scale_back(&mut self) {
        let (mut gain_below, mut loss_below) = ([R::ZERO; COLUMNS], [R::ZERO; COLUMNS]);
        for (layer, [value, low, high]) in self.plain.iter().enumerate() {
            let (below, above) = (self.extras[layer], self.extras[layer + 1]);
            let air = lanes!(|c| self.new[layer + 1][c] - self.new[layer][c]);
            let gain = lanes!(|c| fraction(
                (high[c] - value[c]) * air[c],
                above[c].larger(R::ZERO) - below[c].smaller(R::ZERO)
            ));
            let loss = lanes!(|c| fraction(
                (value[c] - low[c]) * air[c],
                below[c].larger(R::ZERO) - above[c].smaller(R::ZERO)
            ));
            let down = lanes!(|c| gain_below[c].smaller(loss[c]));
            let up = lanes!(|c| loss_below[c].smaller(gain[c]));
            self.extras[layer] =
                lanes!(|c| below[c] * if below[c] > R::ZERO { down[c] } else { up[c] });
            (gain_below, loss_below) = (gain, loss);
        }
    }
}

/// Spare lanes repeat the first column.
#[inline(always)]
pub fn load<R: Real>(values: &[R]) -> Lanes<R> {
    match values.first_chunk() {
        Some(whole) => *whole,
        None => lanes!(|c| *values.get(c).unwrap_or(&values[0])),
    }
}

/// Spare lanes are left out.
#[inline(always)]
pub fn store<R: Real>(lanes: Lanes<R>, values: &mut [R]) {
    match values.first_chunk_mut() {
        Some(whole) => *whole = lanes,
        None => values.copy_from_slice(&lanes[..values.len()]),
    }
}

/// A bit for each lane in which an old edge lies at or below a new one.
#[inline(always)]
fn passed<R: Real>(old: &Lanes<R>, new: &Lanes<R>) -> u16 {
    let mut bits = 0;
    for c in 0..COLUMNS {
        bits |= u16::from(old[c] <= new[c]) << c;
    }
    bits
}
