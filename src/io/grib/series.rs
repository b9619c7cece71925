//! The messages of one parameter on one kind of level, and which of them serve each level and time.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::conventions;
use super::geometry::{Placement, Unreadable};
use super::header::{Header, Product, Statistic, Surface};
use super::index::damaged;
use super::parameters::{self, Code, Nature, PARAMETERS, Parameter};
use super::periods::{self, Given};
use crate::Result;
use crate::basis::distinct;
use crate::weather::{Calendar, Epoch, quoted};

/// A field is the sum of some messages times their weights. Without any it is missing.
type Terms = Vec<(Arc<Header>, f64)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Identity {
    /// In the table of parameters.
    Row(usize),
    Unknown(Code),
}

pub struct Series {
    identity: Identity,
    pub surface: Surface,
    pub statistic: Statistic,
    pub levels: Vec<f64>,
    /// How many more it has at only some of its times.
    pub left_out: usize,
    /// Those of its records. Both ends are the same, unless it is a flux over periods.
    pub spans: Vec<[f64; 2]>,
    /// For each record, by the places of its levels.
    fields: Vec<BTreeMap<usize, Terms>>,
    /// One of its messages.
    pub first: Arc<Header>,
    /// Why it cannot be read, as the end of a sentence.
    pub fault: Option<String>,
}

/// All that some messages on one grid make up.
pub fn of(mut headers: Vec<Header>) -> Vec<Series> {
    conventions::apply(&mut headers);
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for header in headers {
        let Product { code, surface, statistic, .. } = header.product;
        let row = parameters::find(code, surface);
        let key = match (row.map(|row| (row, PARAMETERS[row].nature)), statistic) {
            // Nothing tells what period each of the sums in such a mean covers.
            (None, _) | (Some((_, Nature::Sum)), Statistic::Mean) => {
                (Identity::Unknown(code), surface, statistic)
            }
            // A flux's sums and means all become rates.
            (Some((row, Nature::Flux)), Statistic::Mean) => {
                (Identity::Row(row), surface, Statistic::Sum)
            }
            (Some((row, _)), _) => (Identity::Row(row), surface, statistic),
        };
        groups.entry(key).or_default().push(Arc::new(header));
    }
    let series = groups.into_iter().map(|(key, headers)| Series::new(key, &headers));
    series.filter(|own| !own.spans.is_empty()).collect()
}

impl Series {
    fn new(
        (identity, surface, statistic): (Identity, Surface, Statistic),
        headers: &[Arc<Header>],
    ) -> Self {
        let mut series = Self {
            identity,
            surface,
            statistic,
            levels: distinct(headers.iter().map(|own| own.product.level)),
            left_out: 0,
            spans: Vec::new(),
            fields: Vec::new(),
            first: headers[0].clone(),
            fault: fault(headers),
        };
        if series.has_periods() {
            series.take_periods(headers)
        } else {
            series.take_instants(headers)
        }
        series
    }

    pub fn parameter(&self) -> Option<&'static Parameter> {
        if let Identity::Row(row) = self.identity { Some(&PARAMETERS[row]) } else { None }
    }

    pub fn name(&self) -> String {
        match self.identity {
            Identity::Row(row) => PARAMETERS[row].name.into(),
            Identity::Unknown(code) => code.name(),
        }
    }

    pub fn has_periods(&self) -> bool {
        self.statistic == Statistic::Sum
            && self.parameter().is_some_and(|own| matches!(own.nature, Nature::Flux | Nature::Sum))
    }

    /// Refuses two messages for the same thing, unless one is a copy of the other.
    fn compare(&mut self, [first, second]: [&Header; 2]) {
        let is_copy = || first.packed.is_copy_of(&first.file, (&second.packed, &second.file));
        if self.fault.is_none() && !std::ptr::eq(first, second) && !is_copy() {
            let date = Epoch { calendar: Calendar::Standard, seconds: first.product.span[1] };
            let [first, second] = [first, second]
                .map(|own| format!("message {} of {}", own.number, own.file.display()));
            self.fault = Some(format!(
                "comes twice for {date} with different values, in {first} and in {second}: give only one of them"
            ));
        }
    }

    /// The seconds that its periods cover.
    pub fn coverage(&self) -> u64 {
        self.spans.iter().map(|[start, end]| (end - start) as u64).sum()
    }

    fn take_periods(&mut self, headers: &[Arc<Header>]) {
        let mut seen = BTreeMap::new();
        for header in headers {
            let Product { reference, span: [start, end], statistic, .. } = header.product;
            let first = seen
                .entry(([reference, start, end].map(f64::to_bits), statistic))
                .or_insert(header);
            self.compare([first, header]);
        }
        let given = |own: &Arc<Header>| Given {
            reference: own.product.reference,
            span: own.product.span,
            is_sum: own.product.statistic == Statistic::Sum,
        };
        for period in periods::disjoint(&headers.iter().map(given).collect::<Vec<_>>()) {
            let terms = period.terms.iter().map(|&(k, weight)| (headers[k].clone(), weight));
            self.fields.push([(0, terms.collect())].into());
            self.spans.push(period.span);
        }
    }

    /// A time that several forecasts have is taken from the one that began last, or from that one's analysis. A mean is dated by its middle.
    fn take_instants(&mut self, headers: &[Arc<Header>]) {
        let time = |own: &Header| match (own.product.statistic, own.product.span) {
            (Statistic::Mean, [start, end]) => f64::midpoint(start, end).round(),
            (_, [_, end]) => end,
        };
        let times = distinct(headers.iter().map(|own| time(own)));
        let mut chosen = vec![BTreeMap::<usize, &Arc<Header>>::new(); times.len()];
        for own in headers {
            let record = times.partition_point(|&other| other < time(own));
            let level = self.levels.partition_point(|&other| other < own.product.level);
            let other = chosen[record].entry(level).or_insert(own);
            let [new, old] =
                [own, other].map(|own| (own.product.reference, own.product.is_analysis));
            if new > old {
                *other = own;
            } else if new == old {
                self.compare([other, own]);
            }
        }
        // An analysis may have a few more levels than its forecasts.
        let is_common = |level: &usize| chosen.iter().all(|record| record.contains_key(level));
        let mut kept: Vec<_> = (0..self.levels.len()).filter(is_common).collect();
        if 3 * kept.len() < 2 * self.levels.len() {
            kept = (0..self.levels.len()).collect();
        }
        let of_record = |record: &BTreeMap<usize, &Arc<Header>>| {
            let place = |level| kept.binary_search(level).ok();
            record
                .iter()
                .filter_map(|(level, &own)| Some((place(level)?, vec![(own.clone(), 1.0)])))
                .collect()
        };
        self.fields = chosen.iter().map(of_record).collect();
        self.left_out = self.levels.len() - kept.len();
        self.levels = kept.iter().map(|&level| self.levels[level]).collect();
        self.spans = times.into_iter().map(|time| [time; 2]).collect();
    }

    /// Row by row.
    pub fn values(&self, record: usize, level: usize) -> Result<Vec<f64>> {
        let read = |Header { file, number, geometry, packed, .. }: &Header| {
            let values =
                packed.values(file, geometry.points).map_err(|why| damaged(file, *number, &why));
            values.map(|own| geometry.arrange(own))
        };
        let terms = self.fields[record].get(&level).and_then(|terms| terms.split_first());
        let Some(((first, weight), others)) = terms else {
            return Ok(vec![f64::NAN; self.first.geometry.size.iter().product()]);
        };
        let mut sum = read(first)?;
        if *weight != 1.0 {
            sum.iter_mut().for_each(|value| *value *= weight);
        }
        for (own, weight) in others {
            sum.iter_mut().zip(read(own)?).for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(sum)
    }
}

fn fault(headers: &[Arc<Header>]) -> Option<String> {
    let (first, file) = (&headers[0], quoted(&headers[0].file));
    match &first.geometry.placement {
        Placement::Unreadable(Unreadable::Spectral) => {
            return Some(format!(
                "is spectral: put it on a grid, as in `cdo sp2gp {file} gridded.grib`"
            ));
        }
        Placement::Unreadable(Unreadable::Other(what)) => {
            return Some(format!(
                "is on a grid {what}, which cannot be read: fetch it on a regular grid"
            ));
        }
        _ => {}
    }
    // Forecasts that follow each other may be different members.
    let mut members = BTreeMap::new();
    for own in headers.iter().map(|own| &own.product) {
        let key = [own.reference, own.span[1]].map(f64::to_bits);
        let member = *members.entry(key).or_insert(own.member.unwrap_or(0));
        if member != own.member.unwrap_or(0) {
            return Some(format!(
                "is an ensemble: give the files of one member, or take one out, as in \
                 `grib_copy -w number={member} {file} member.grib`"
            ));
        }
    }
    if headers.iter().any(|own| own.product.is_along_grid != first.product.is_along_grid)
        && first.geometry.coordinates().projection.is_some()
    {
        return Some(
            "is along the grid's axes in some messages, and not in others: give only one kind"
                .into(),
        );
    }
    if headers.iter().any(|own| own.product.coefficients != first.product.coefficients) {
        return Some(
            "is on the hybrid levels of more than one model: give only one of them".into(),
        );
    }
    headers.iter().find_map(|own| {
        Some(format!(
            "is packed with {}, which cannot be read: repack it, as in \
             `grib_set -r -s packingType=grid_simple {} simple.grib`",
            own.packed.unreadable()?,
            quoted(&own.file)
        ))
    })
}
