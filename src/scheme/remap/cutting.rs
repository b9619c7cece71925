//! Cuts a column at any heights, and weighs the tracer between them. `shaders/physics/settling.wgsl` has its
//! twin.
//!
//! It takes the remap's polynomials, but has no new layers to keep in bounds. The cuts may coincide, and need
//! not reach the ends of the column. So each is only kept from taking more out of a layer than is left there.

use super::{COLUMNS, Lanes, Remap};
use crate::basis::Real;

impl<R: Real> Remap<R> {
    /// `edges` and `cuts` count the air from the ground up, and have one more entry than `values`, as `masses`
    /// has too. That gets the tracer below the first cut, and then between each and the next. A layer's `smoothness`
    /// runs from 0, if it is to be taken as uniform, to 1, if it follows the polynomial.
    #[inline(always)]
    pub fn cut(
        &mut self,
        edges: &[Lanes<R>],
        values: &[Lanes<R>],
        smoothness: &[Lanes<R>],
        cuts: &[Lanes<R>],
        masses: &mut [Lanes<R>],
    ) {
        let layers = values.len();
        self.layers = layers;
        self.old[..=layers].copy_from_slice(edges);
        self.new[..=layers].copy_from_slice(cuts);
        self.differences[0][..layers].copy_from_slice(values);
        self.prepare();
        self.find_differences();

        // What the cuts so far have taken from each layer.
        self.plain[..layers].iter_mut().for_each(|room| room[0] = [R::ZERO; COLUMNS]);
        let mut lowest = 0;
        for (edge, (cut, mass)) in cuts.iter().zip(masses).enumerate() {
            let (extra, mut sum) = (self.extra(edge), [R::ZERO; COLUMNS]);
            for layer in lowest..self.homes[edge][1] + 1 {
                let (bottom, top, value) = (&edges[layer], &edges[layer + 1], &values[layer]);
                let taken = &mut self.plain[layer][0];
                let whole = lanes!(|c| value[c] * (top[c] - bottom[c]));
                let extra = lanes!(|c| smoothness[layer][c] * extra[c]);
                let part = lanes!(|c| (value[c] * (cut[c] - bottom[c]) + extra[c])
                    .larger(taken[c].smaller(whole[c]))
                    .smaller(taken[c].larger(whole[c])));
                let part = lanes!(|c| if cut[c] <= bottom[c] { R::ZERO } else { part[c] });
                let part = lanes!(|c| if cut[c] >= top[c] { whole[c] } else { part[c] });
                sum = lanes!(|c| sum[c] + (part[c] - taken[c]));
                *taken = part;
            }
            (*mass, lowest) = (sum, self.homes[edge][0]);
        }
    }
}
