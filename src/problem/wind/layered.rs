//! Fluxes of air in layers, as a slot holds them, and the vertical motion that follows from them.

use super::contravariant::for_each_slope;
use crate::mesh::Part;
use crate::parallel;
use crate::problem::Layers;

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
    parallel::map(
        field.chunks_mut(3 * layers.count * nodes).zip(part.jacobian.chunks(nodes)),
        |(column, jacobian)| {
            let mut below = vec![0.0; nodes];
            for layer in column.chunks_mut(3 * nodes) {
                let (flux, divergence) = layer.split_at_mut(2 * nodes);
                for_each_slope(part, &flux[..nodes], |node, along_xi, _| {
                    below[node] += along_xi / jacobian[node]
                });
                for_each_slope(part, &flux[nodes..], |node, _, along_eta| {
                    below[node] += along_eta / jacobian[node]
                });
                divergence.copy_from_slice(&below);
            }
        },
    );
    field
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
