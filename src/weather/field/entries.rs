//! Puts the records of a field's sources in one order of time.

use super::{Field, Moment};
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::LatLon;
use crate::weather::{Epoch, Meaning, Source};

/// Where one of a field's records is kept.
#[derive(Clone, Copy)]
pub struct Entry {
    pub(super) source: usize,
    /// Its place in that source.
    pub index: usize,
    pub date: Option<Epoch>,
}

impl Entry {
    /// Of its date, or 0.
    pub fn seconds(&self) -> f64 {
        self.date.map_or(0.0, |date| date.seconds)
    }

    pub fn moment(&self) -> Moment {
        Moment { date: self.date, index: self.index }
    }
}

/// All records of some sources. Of the copies of one, that of the source which begins last comes first.
pub fn in_order(sources: &[Source], must_be_a_series: bool) -> Result<Vec<Entry>> {
    let needs_dates =
        must_be_a_series && sources.iter().map(|source| source.records).sum::<usize>() > 1;
    let mut entries = Vec::new();
    for (place, source) in sources.iter().enumerate() {
        let (origin, first) = (&source.origin, &sources[0]);
        if let (Err(why), true) = (&source.times, needs_dates) {
            return Err(bad_input!(
                "{origin} cannot be used as a series, because {why}: hold one record steady with --record, or give it a time axis with units such as `seconds since 2024-01-01`"
            ));
        }
        if let Some((own, other)) = source.date(0).zip(first.date(0)) {
            require!(
                own.calendar.agrees_with(other.calendar),
                "{origin} and {} have different calendars",
                first.origin
            );
        }
        entries.extend((0..source.records).map(|index| Entry {
            source: place,
            index,
            date: source.date(index),
        }));
    }
    entries.sort_by(|a, b| a.seconds().total_cmp(&b.seconds()).then(a.index.cmp(&b.index)));
    Ok(entries)
}

impl Field {
    /// Files that share a time, as months share a midnight, give it once. An empty sum gives way to a full one.
    pub(super) fn merge_copies(
        &mut self,
        must_be_a_series: bool,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let (mut kept, mut copies) = (Vec::<Entry>::new(), Vec::new());
        for &entry in &self.entries {
            let twin =
                kept.last().filter(|last| last.date.is_some() && last.seconds() == entry.seconds());
            match twin.copied().zip(entry.date) {
                Some((first, _)) if first.source != entry.source && self.starts_a_sum(first)? => {
                    kept.pop();
                    kept.push(entry);
                }
                Some((first, date)) if first.source != entry.source => {
                    copies.push((first, entry, date))
                }
                Some((_, date)) if must_be_a_series => {
                    let origin = &self.sources[entry.source].origin;
                    let remedy = origin.remedy(
                        ["SKIP_SAME_TIME=1 cdo mergetime", "once.nc"],
                        ".drop_duplicates(...)",
                    );
                    return Err(bad_input!(
                        "the time {date} comes twice in {origin}: keep one, as in {remedy}"
                    ));
                }
                _ => kept.push(entry),
            }
        }
        self.entries = kept;

        let Some(alike) = self.quantity.alike else { return Ok(()) };
        copies.sort_by_key(|(first, copy, _)| (first.source, copy.source));
        for shared in copies.chunk_by(|a, b| (a.0.source, a.1.source) == (b.0.source, b.1.source)) {
            let (first, copy, date) = shared[shared.len() - 1];
            let [own, other] = [first, copy].map(|entry| &self.sources[entry.source]);
            let values =
                |entry| Ok(self.read_entry(entry)?.into_iter().flat_map(|level| level.values));
            let gap =
                values(first)?.zip(values(copy)?).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
            if own.grid.matches(&other.grid) && gap > alike {
                let units = self.quantity.units;
                let differ = format!(
                    "{own} and {other} both have {date}, and differ there by up to {gap:.2} {units}"
                );
                require!(shared.len() == 1 || !must_be_a_series, "{differ}: give only one of them");
                warnings.push(format!("{differ}: the former is taken"));
            }
        }
        Ok(())
    }

    /// Whether a record is a forecast's first, in which nothing has been summed yet.
    fn starts_a_sum(&self, entry: Entry) -> Result<bool> {
        let times = self.sources[entry.source].times.as_ref();
        let is_empty = |level: &LatLon| !level.values.iter().any(|value| value.abs() > 0.0);
        Ok(entry.index == 0
            && times.is_ok_and(|times| times.meaning == Some(Meaning::Sum))
            && self.read_entry(entry)?.iter().all(is_empty))
    }
}
