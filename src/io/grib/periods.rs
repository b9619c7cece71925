//! From the sums and means of any number of forecasts to rates over periods that do not overlap.
//!
//! A forecast's sums may run on from its start, or begin anew every few hours, or both. Two that begin together give
//! what came between their ends. Where periods overlap, the forecast that began last counts, and then the shorter.

use crate::basis::distinct;

/// One message.
#[derive(Clone, Copy)]
pub struct Given {
    /// The start of its forecast.
    pub reference: f64,
    pub span: [f64; 2],
    /// If not, it is a mean.
    pub is_sum: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Period {
    pub span: [f64; 2],
    /// Its rate is the sum of these messages times their weights.
    pub terms: Vec<(usize, f64)>,
}

/// In order of time. A message that spans no time gives none.
pub fn disjoint(given: &[Given]) -> Vec<Period> {
    let mut order: Vec<_> =
        (0..given.len()).filter(|&k| given[k].span[0] < given[k].span[1]).collect();
    let key = |k: usize| [given[k].reference, given[k].span[0], given[k].span[1]];
    order.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).expect("times are finite"));
    order.dedup_by_key(|k| key(*k));

    let to_sum = |k: usize| if given[k].is_sum { 1.0 } else { given[k].span[1] - given[k].span[0] };
    let mut offers = Vec::new();
    for together in order.chunk_by(|&a, &b| key(a)[..2] == key(b)[..2]) {
        for (place, &own) in together.iter().enumerate() {
            let before = place.checked_sub(1).map(|place| together[place]);
            let span =
                [before.map_or(given[own].span[0], |k| given[k].span[1]), given[own].span[1]];
            let terms = [(own, 1.0)].into_iter().chain(before.map(|k| (k, -1.0)));
            let terms =
                terms.map(|(k, sign)| (k, sign * to_sum(k) / (span[1] - span[0]))).collect();
            offers.push((given[own].reference, Period { span, terms }));
        }
    }
    let rank = |(reference, own): &(f64, Period)| {
        [-reference, own.span[1] - own.span[0], own.terms.len() as f64]
    };
    offers.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("times are finite"));

    let cuts = distinct(offers.iter().flat_map(|(_, own)| own.span));
    let mut best = vec![None; cuts.len()];
    for (_, own) in offers.iter().rev() {
        let [first, end] = own.span.map(|time| cuts.partition_point(|&cut| cut < time));
        best[first..end].fill(Some(own));
    }
    let mut periods: Vec<Period> = Vec::new();
    for (span, own) in cuts.windows(2).zip(best).filter_map(|(span, own)| Some((span, own?))) {
        match periods.last_mut().filter(|last| last.terms == own.terms && last.span[1] == span[0]) {
            Some(last) => last.span[1] = span[1],
            None => periods.push(Period { span: [span[0], span[1]], terms: own.terms.clone() }),
        }
    }
    periods
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_mix_of_sums_and_means_gives_the_true_rates() {
        let mut random = fastrand::Rng::with_seed(21);
        for _ in 0..300 {
            // Each forecast has a rate of its own, which grows with time.
            let sum = |reference: f64, [start, end]: [f64; 2]| {
                (reference + 1.0) * (end * end - start * start) / 2.0
            };
            let message = |_| {
                let reference = f64::from(6 * random.u8(..3));
                let start = reference + f64::from(6 * random.u8(..2));
                Given {
                    reference,
                    span: [start, start + f64::from(3 * random.u8(..5))],
                    is_sum: random.bool(),
                }
            };
            let given: Vec<_> = (0..8).map(message).collect();
            let value = |Given { reference, span, is_sum }: Given| {
                sum(reference, span) / if is_sum { 1.0 } else { span[1] - span[0] }
            };
            let periods = disjoint(&given);
            assert!(periods.is_sorted_by(|a, b| a.span[1] <= b.span[0]));
            for hour in (0..36).map(|hour| f64::from(hour) + 0.5) {
                let holds = |[start, end]: [f64; 2]| start < hour && hour < end;
                let latest = given
                    .iter()
                    .filter(|own| holds(own.span))
                    .map(|own| own.reference)
                    .reduce(f64::max);
                let period = periods.iter().find(|own| holds(own.span));
                assert_eq!(period.is_some(), latest.is_some());
                for (Period { terms, .. }, reference) in period.into_iter().zip(latest) {
                    let rate: f64 = terms.iter().map(|&(k, weight)| weight * value(given[k])).sum();
                    let start =
                        terms.get(1).map_or(given[terms[0].0].span[0], |&(k, _)| given[k].span[1]);
                    let span = [start, given[terms[0].0].span[1]];
                    assert!(
                        holds(span)
                            && (rate - sum(reference, span) / (span[1] - start)).abs() < 1e-9
                    );
                }
            }
        }
    }
}
