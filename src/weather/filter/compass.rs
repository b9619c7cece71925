//! From the eastward and the northward parts of a vector to those along an element's axes.

use super::Number;
use crate::mesh::{Part, east_north};
use crate::parallel;
use crate::problem::wind::contravariant;

/// For each element: a slot's field for an eastward wind of 1, and then for a northward one.
pub fn compass(part: &Part, places: &[(f64, f64)]) -> Vec<f64> {
    let [east, north] = [(1.0, 0.0), (0.0, 1.0)].map(|(u, v)| {
        let direction = |node: usize| east_north(places[node].0, places[node].1, u, v);
        contravariant::from_velocity(part, &parallel::tabulate(places.len(), direction))
    });
    let length = 2 * part.shape.nodes();
    let pairs = east.chunks(length).zip(north.chunks(length));
    pairs.flat_map(|(east, north)| [east, north]).collect::<Vec<_>>().concat()
}

/// In one element, and in place.
#[inline(always)]
pub fn onto_axes<R: Number>(compass: &[R], u: &mut [R], v: &mut [R]) {
    let (east, north) = compass.split_at(2 * u.len());
    let ((east_xi, east_eta), (north_xi, north_eta)) =
        (east.split_at(u.len()), north.split_at(u.len()));
    let factors = east_xi.iter().zip(east_eta).zip(north_xi.iter().zip(north_eta));
    for ((u, v), ((&east_xi, &east_eta), (&north_xi, &north_eta))) in
        u.iter_mut().zip(v).zip(factors)
    {
        (*u, *v) = (east_xi * *u + north_xi * *v, east_eta * *u + north_eta * *v);
    }
}
