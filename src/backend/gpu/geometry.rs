//! The buffers that describe some elements.

use super::allocator::Allocator;
use super::bindings::Buffers;
use super::device::ALIGNMENT;
use super::variant::Variant;
use crate::mesh::Halo;
use crate::scheme::Series;
use crate::scheme::series::MOST_HALVES;

/// The series' kernel has no binding to spare, so its tables come before the Jacobians in one buffer,
/// `coefficients`. The other kernels bind the second part alone, as `jacobians`.
pub fn geometry(
    allocator: &mut Allocator,
    halo: &Halo,
    jacobians: &[f64],
    variant: &Variant,
) -> Buffers {
    let mut numbers = variant.series.map(series_tables).unwrap_or_default();
    numbers.resize(series_tables_length(variant), 0.0);
    let first_jacobian = numbers.len() * variant.real_bytes();
    numbers.extend(jacobians);
    let coefficients = allocator.filled(&variant.reals(&numbers));
    // `shaders/wake.wgsl` has a word for each element after them.
    let words = [bytemuck::cast_slice(&halo.links), &vec![0u32; halo.elements.len()][..]].concat();
    let links = allocator.filled(bytemuck::cast_slice(&words));
    Buffers::default()
        .with("coefficients", &coefficients)
        .with_tail("jacobians", &coefficients, first_jacobian)
        .with("links", &links)
}

/// The numbers before the Jacobians, with the padding that lets a binding begin at those.
pub fn series_tables_length(variant: &Variant) -> usize {
    let Some(series) = variant.series else { return 0 };
    let row = 2 * series.modes + 1;
    let length = MOST_HALVES * (1 + series.most_states() * row);
    length.next_multiple_of(ALIGNMENT / variant.real_bytes())
}

/// As `shaders/series.wgsl` reads them.
fn series_tables(series: Series) -> Vec<f64> {
    let tables: Vec<_> = (1..=MOST_HALVES).map(|halves| series.table(halves)).collect();
    let mut numbers: Vec<_> = tables.iter().map(|table| table.inflow.len() as f64).collect();
    let (zeros, states) = (vec![0.0; series.modes + 1], series.most_states());
    for table in &tables {
        for k in 0..states {
            numbers.extend(table.inflow.get(k).map_or(&zeros[1..], Vec::as_slice));
            numbers.extend(k.checked_sub(1).and_then(|k| table.weights.get(k)).unwrap_or(&zeros));
        }
    }
    numbers
}
