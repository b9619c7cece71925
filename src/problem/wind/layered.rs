//! Fluxes of air in layers, as a slot holds them, and the vertical motion that follows from them.

use std::array::from_fn;
use std::sync::Arc;

use glam::DVec3;

use super::contravariant::for_each_slope;
use crate::basis::Real;
use crate::memory::{Reals, with_type};
use crate::mesh::Part;
use crate::parallel;
use crate::problem::{EARTH_RADIUS, Layers};
use crate::simd::at_full_width;

/// The values of a field that one task takes, at least.
const TOGETHER: usize = 1 << 15;

/// From each layer's flux, given as a wind's field is. The result runs over elements, layers, and then
/// the flux along each axis and the divergence per area below the layer's top.
pub fn stack(part: &Part, layers: Layers, flux: impl Fn(usize) -> Vec<f64>) -> Vec<f64> {
    let nodes = part.shape.nodes();
    let mut field = vec![0.0; 3 * layers.count * part.points.len()];
    for layer in 0..layers.count {
        for (column, flux) in
            field.chunks_mut(3 * layers.count * nodes).zip(flux(layer).chunks(2 * nodes))
        {
            column[3 * layer * nodes..][..2 * nodes].copy_from_slice(flux);
        }
    }
    complete(part, layers, &mut field, None);
    field
}

/// Finds the divergences in such a field, from its fluxes.
///
/// Archived winds do not obey continuity, and would empty some columns within days. So if the `curl` of
/// their columns' flux is given, that is all that a column keeps, and each layer takes its share of the change.
pub fn complete<R: Real>(part: &Part, layers: Layers, field: &mut [R], curl: Option<&[f64]>) {
    let (nodes, tops) = (part.shape.nodes(), layers.tops());
    let length = 3 * layers.count * nodes;
    let together = TOGETHER.div_ceil(length);
    parallel::map(field.chunks_mut(together * length).enumerate(), |(group, columns)| {
        let (mut change, mut below) = (vec![0.0; 2 * nodes], vec![0.0; layers.count * nodes]);
        for (element, column) in (group * together..).zip(columns.chunks_mut(length)) {
            if let Some(curl) = curl {
                change.copy_from_slice(&curl[2 * element * nodes..][..2 * nodes]);
                at_full_width(
                    #[inline(always)]
                    || mend(column, &tops, &mut change),
                );
            }
            sum_divergences(part, element, column, &mut below);
            at_full_width(
                #[inline(always)]
                || store_divergences(column, &below, curl.map(|_| &tops[..]), nodes),
            );
        }
    });
}

/// In m/s, for a weighted sum of fields, in the lowest layers up to some `depth` of columns that hold so much air.
/// It runs over layers, and then nodes.
pub fn speeds_at_nodes(
    part: &Part,
    layers: Layers,
    depth: usize,
    terms: &[(f64, Arc<Reals>)],
    columns: &[f64],
) -> Vec<f64> {
    let nodes = part.shape.nodes();
    let of_elements = parallel::map(part.points.chunks(nodes).enumerate(), |(element, points)| {
        let mut fluxes = vec![0.0; 3 * depth * nodes];
        for (weight, field) in terms {
            with_type!(field.float_type(), R => {
                let own = &field.slice::<R>()[3 * element * layers.count * nodes..];
                fluxes.iter_mut().zip(own).for_each(|(sum, flux)| *sum += weight * flux.to_f64());
            });
        }
        let mut speeds = vec![0.0; depth * nodes];
        for_each_slope(part, points, |node, along_xi, along_eta| {
            let place = element * nodes + node;
            for (layer, flux) in fluxes.chunks(3 * nodes).enumerate() {
                let (flux, air) = (
                    along_xi * flux[node] + along_eta * flux[nodes + node],
                    layers.share(layer) * columns[place],
                );
                speeds[layer * nodes + node] =
                    EARTH_RADIUS * flux.length() / (part.jacobian[place] * air);
            }
        });
        speeds
    });
    (0..depth)
        .flat_map(|layer| of_elements.iter().flat_map(move |own| &own[layer * nodes..][..nodes]))
        .copied()
        .collect()
}

/// Those of a slot's field at a node near the middle of each element, in each of its layers. Layers come with the air
/// of their columns.
pub fn velocities(part: &Part, layers: Option<(Layers, &[f64])>, field: &Reals) -> Vec<DVec3> {
    let (n, nodes) = (part.shape.n, part.shape.nodes());
    let shares =
        layers.map_or(vec![1.0], |(own, _)| (0..own.count).map(|k| own.share(k)).collect());
    let (middle, length) =
        (n / 2 * n + n / 2, if layers.is_some() { 3 * nodes } else { 2 * nodes });
    let flux =
        |place: usize| with_type!(field.float_type(), R => field.slice::<R>()[place].to_f64());
    let mut velocities = Vec::new();
    for (element, points) in part.points.chunks(nodes).enumerate() {
        let (slopes, node) = (&part.basis.derivative[n / 2], element * nodes + middle);
        let along_xi: DVec3 = (0..n).map(|k| slopes[k] * points[n / 2 * n + k]).sum();
        let along_eta: DVec3 = (0..n).map(|k| slopes[k] * points[k * n + n / 2]).sum();
        let air = part.jacobian[node] * layers.map_or(1.0, |(_, columns)| columns[node]);
        for share in &shares {
            let first = velocities.len() * length + middle;
            velocities
                .push((flux(first) * along_xi + flux(first + nodes) * along_eta) / (share * air));
        }
    }
    velocities
}

/// Makes the fluxes of a column's layers add up to another, which is used up.
#[inline(always)]
fn mend<R: Real>(column: &mut [R], tops: &[f64], wanted: &mut [f64]) {
    let (length, mut bottom) = (column.len() / tops.len(), 0.0);
    for layer in column.chunks_exact(length) {
        wanted.iter_mut().zip(layer).for_each(|(change, flux)| *change -= flux.to_f64());
    }
    for (layer, &top) in column.chunks_exact_mut(length).zip(tops) {
        let share = top - std::mem::replace(&mut bottom, top);
        for (flux, change) in layer.iter_mut().zip(&*wanted) {
            *flux = R::of(flux.to_f64() + share * change);
        }
    }
}

/// With the `tops` of a column that has no divergence, whatever rounding has given it is taken out. That
/// would add up in a steady wind.
#[inline(always)]
fn store_divergences<R: Real>(column: &mut [R], below: &[f64], tops: Option<&[f64]>, nodes: usize) {
    let whole = &below[below.len() - nodes..];
    let layers = column.chunks_exact_mut(3 * nodes).zip(below.chunks_exact(nodes));
    for (layer, (own, below)) in layers.enumerate() {
        let share = tops.map_or(0.0, |tops| tops[layer]);
        for (stored, (below, whole)) in own[2 * nodes..].iter_mut().zip(below.iter().zip(whole)) {
            *stored = R::of(below - share * whole);
        }
    }
}

/// The divergence per area below each layer's top. It is found in f64, so that a layer loses just what
/// its faces let out.
fn sum_divergences<R: Real>(part: &Part, element: usize, column: &[R], below: &mut [f64]) {
    macro_rules! among {
        ($($n:literal)*) => { [$(sum_divergences_of_size::<R, $n>),*][part.shape.n - 2] };
    }
    among!(2 3 4 5 6 7 8 9 10)(part, element, column, below);
}

/// With a length of row that the compiler knows, a row is one vector.
fn sum_divergences_of_size<R: Real, const N: usize>(
    part: &Part,
    element: usize,
    column: &[R],
    below: &mut [f64],
) {
    let derivative: [[f64; N]; N] = from_fn(|i| from_fn(|j| part.basis.derivative[i][j]));
    let transposed: [[f64; N]; N] = from_fn(|i| from_fn(|j| derivative[j][i]));
    let jacobian = &part.jacobian[element * N * N..];
    let inverse: [[f64; N]; N] = from_fn(|j| from_fn(|i| jacobian[j * N + i].recip()));
    at_full_width(
        #[inline(always)]
        || {
            let (mut sums, mut flux) = ([[0.0; N]; N], [[[0.0; N]; N]; 2]);
            for (layer, below) in column.chunks_exact(3 * N * N).zip(below.chunks_exact_mut(N * N))
            {
                let wide = flux.as_flattened_mut().as_flattened_mut().iter_mut();
                wide.zip(layer).for_each(|(wide, value)| *wide = value.to_f64());
                for j in 0..N {
                    let mut row = [0.0; N];
                    for m in 0..N {
                        for i in 0..N {
                            row[i] +=
                                flux[0][j][m] * transposed[m][i] + derivative[j][m] * flux[1][m][i];
                        }
                    }
                    for i in 0..N {
                        sums[j][i] += row[i] * inverse[j][i];
                    }
                }
                below.copy_from_slice(sums.as_flattened());
            }
        },
    );
}

/// Adds to each layer of a field its share of a field that has each column as a single layer.
pub fn add_shares(part: &Part, layers: Layers, of_columns: &[f64], field: &mut [f64]) {
    let nodes = part.shape.nodes();
    for (column, whole) in
        field.chunks_mut(3 * layers.count * nodes).zip(of_columns.chunks(3 * nodes))
    {
        for (layer, own) in column.chunks_mut(3 * nodes).enumerate() {
            let shares = [layers.share(layer), layers.share(layer), layers.below(layer + 1)];
            for ((own, whole), share) in own.chunks_mut(nodes).zip(whole.chunks(nodes)).zip(shares)
            {
                own.iter_mut().zip(whole).for_each(|(own, whole)| *own += share * whole);
            }
        }
    }
}

/// The fastest that any column loses or gains air, in hPa for a unit of time.
pub fn largest_tendency(part: &Part, layers: Layers, field: &[f64]) -> f64 {
    let nodes = part.shape.nodes();
    let lids =
        field.chunks(3 * layers.count * nodes).flat_map(|column| &column[column.len() - nodes..]);
    lids.fold(0.0, |most, divergence| divergence.abs().max(most))
}

/// ω = dp/dt in the middle of each layer: u·∇p along the layer, less the divergence of all air above.
pub fn omega(part: &Part, layers: Layers, field: &[f64], columns: &[f64]) -> Vec<f64> {
    let (nodes, mut omega) = (part.shape.nodes(), vec![0.0; layers.count * columns.len()]);
    let shares: Vec<_> =
        (0..layers.count).map(|k| (1.0 - layers.middle(k)) / layers.share(k)).collect();
    for (element, (field, air)) in
        field.chunks(3 * layers.count * nodes).zip(columns.chunks(nodes)).enumerate()
    {
        for_each_slope(part, air, |node, along_xi, along_eta| {
            let (place, whole, mut below) =
                (element * nodes + node, field[field.len() - nodes + node], 0.0);
            for (layer, own) in field.chunks(3 * nodes).enumerate() {
                let uphill =
                    (own[node] * along_xi + own[nodes + node] * along_eta) / part.jacobian[place];
                let middle = f64::midpoint(
                    std::mem::replace(&mut below, own[2 * nodes + node]),
                    own[2 * nodes + node],
                );
                omega[layer * columns.len() + place] =
                    shares[layer] * uphill / air[node] - (whole - middle);
            }
        });
    }
    omega
}
