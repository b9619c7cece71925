//! A series of winds from any number of datasets, with u and v together or apart.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, PoisonError};

use super::aloft::Aloft;
use super::calm::{self, FASTEST};
use crate::Result;
use crate::error::require;
use crate::memory::{FloatType, Pool};
use crate::mesh::{Extent, describe_extent};
use crate::problem::wind::{Archive, Missing, WindRecord, Within};
use crate::problem::{Focus, Layers};
use crate::weather::calendar::DAY;
use crate::weather::quantity::SURFACE_PRESSURE;
use crate::weather::{Epoch, Field, Moment, OffLevel, Source, Weather};

/// Records further apart than this have lost the weather, however regular they are.
const LONG_GAP: f64 = 15.0 * DAY;
/// A record is spoilt if it lacks this share of the globe, or that of a part of it.
const MOST_MISSING: f64 = 0.75;
const MOST_MISSING_IN_A_PART: f64 = 0.99;

#[derive(Clone)]
pub struct DatasetWinds {
    /// Eastward and northward.
    components: Arc<[Field; 2]>,
    aloft: Option<Aloft>,
    /// With this, only the points around a window are read.
    focus: Option<Focus>,
    /// The records that a window has had read whole, and that are not spoilt.
    sound: Arc<Mutex<BTreeSet<usize>>>,
    /// Those of the records, in seconds after `start`.
    times: Vec<f64>,
    /// `None` is the globe.
    pub region: Option<Extent>,
    /// How many they have, whether or not one is held steady.
    #[cfg(feature = "python")]
    pub records: usize,
    /// The date of time 0. At first it is the first record's.
    pub start: Option<Epoch>,
}

impl DatasetWinds {
    /// On one level, and with one `record` held steady if that is given.
    pub fn new(
        mut components: [Field; 2],
        record: Option<usize>,
        region: Option<Extent>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        check_levels(&components, warnings)?;
        let mut sources = components.iter().flat_map(|field| &field.sources);
        warnings.extend(
            sources.find_map(|source| Some(calm::beyond(source, &source.grid.uncovered()?))),
        );
        check_pairs(&components)?;
        let count = components[0].entries.len();
        if let Some(record) = record {
            require!(
                record < count,
                "there is no --record {record}: the winds have records 0 to {}",
                count - 1
            );
            components.iter_mut().for_each(|field| field.hold(record));
        } else if let (1, Some(date)) = (count, components[0].entries[0].date) {
            warnings
                .push(format!("the winds have only the record of {date}, which is held steady"));
        }
        let first = components[0].entries[0];
        let times =
            components[0].entries.iter().map(|entry| entry.seconds() - first.seconds()).collect();
        Ok(Self {
            components: Arc::new(components),
            aloft: None,
            focus: None,
            sound: Arc::default(),
            times,
            region,
            #[cfg(feature = "python")]
            records: count,
            start: first.date,
        })
    }

    /// Makes them the fluxes of air in so many layers, whose lid may be given.
    pub fn in_layers(
        mut self,
        layers: (usize, Option<f64>),
        weather: &Weather,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        if let Some(pressure) = weather
            .field(&SURFACE_PRESSURE)
            .filter(|field| field.entries.len() == 1 && self.times.len() > 1)
        {
            warnings.push(format!("{pressure} has only one record, which is held steady"));
        }
        self.aloft = Some(Aloft::new(layers, &self.components, weather.clone(), warnings)?);
        Ok(self)
    }

    pub fn layers(&self) -> Option<Layers> {
        self.aloft.as_ref().map(|aloft| aloft.layers)
    }

    /// Whether their levels are at heights, and so take their pressures from the air's temperature.
    pub fn are_at_heights(&self) -> bool {
        self.components[0].vertical(0).is_some_and(|vertical| vertical.is_in_heights())
    }

    /// Their only record, if they hold steady.
    pub fn steady(&self) -> Option<Moment> {
        (self.times.len() == 1).then(|| self.components[0].entries[0].moment())
    }

    /// Why they are not on the level that the user asked for, if they are not.
    pub fn lacks(&self, level: Option<f64>) -> Option<OffLevel> {
        naming_the_level(&self.components).lacks(level)
    }

    fn pressure(&self) -> Option<&Field> {
        self.aloft.as_ref()?.weather.field(&SURFACE_PRESSURE)
    }

    /// Makes a date time 0. DatasetWinds that change must count days as its calendar does.
    pub fn start_at(&mut self, start: Epoch) -> Result<()> {
        if let Some(old) = self.start.filter(|_| self.times.len() > 1) {
            require!(
                old.calendar.agrees_with(start.calendar),
                "the run is in the {} calendar, and these winds are in the {}",
                start.calendar.name(),
                old.calendar.name()
            );
            self.times.iter_mut().for_each(|time| *time += old.seconds - start.seconds);
        }
        self.start = Some(start);
        Ok(())
    }

    /// The time of the first record, unless the winds hold steady.
    pub fn first(&self) -> Option<f64> {
        self.last().map(|_| self.times[0])
    }

    /// The same for the last.
    pub fn last(&self) -> Option<f64> {
        self.times[1..].last().copied()
    }

    /// Refuses a span of time that the records do not cover, and warns of the gaps within it. It
    /// may run backward.
    pub fn cover(&self, from: f64, to: f64, warnings: &mut Vec<String>) -> Result<()> {
        let (Some(start), Some(last)) = (self.start, self.last()) else { return Ok(()) };
        let (first, slack) = (self.times[0], 1e-12 * to.abs());
        let have = format!(
            "the winds span {} days, from {} to {}",
            ((last - first) / DAY) as f32,
            start.after(first),
            start.after(last)
        );
        require!(
            first - slack <= from && from <= last + slack,
            "{have}, and do not cover {}, where the run is: give --winds the files around that date",
            start.after(from)
        );
        require!(
            first - slack <= to && to <= last + slack,
            "{have}, but the run ends at {}: end it sooner, add files, or hold one record steady with --record",
            start.after(to)
        );

        let (from, to) = (from.min(to), from.max(to));
        let first = self.times.partition_point(|&time| time <= from + slack) - 1;
        let needed = &self.components[0].entries
            [first..=self.times.partition_point(|&time| time < to - slack).max(first)];
        for date in needed.iter().filter_map(|entry| entry.date) {
            self.check_pressure(date)?;
        }

        let gap = |pair: &[f64]| pair[1] - pair[0];
        let mut gaps: Vec<_> = self.times.windows(2).map(gap).collect();
        gaps.sort_by(f64::total_cmp);
        let usual = gaps[(gaps.len() - 1) / 2];
        let met = self.times.windows(2).filter(|pair| pair[0] < to && pair[1] > from);
        let long: Vec<_> = met.filter(|pair| gap(pair) > LONG_GAP.min(1.5 * usual)).collect();
        if let Some(pair) = long.iter().max_by(|a, b| gap(a).total_cmp(&gap(b))) {
            let among = if long.len() > 1 {
                format!(", the longest of {}", long.len())
            } else {
                String::new()
            };
            warnings.push(format!(
                "the winds are interpolated over a gap of {} between {} and {}{among}",
                span(gap(pair)),
                start.after(pair[0]),
                start.after(pair[1])
            ));
        }
        Ok(())
    }

    fn check_pressure(&self, date: Epoch) -> Result<()> {
        if let Some((field, [first, last])) =
            self.pressure().and_then(|field| Some((field, field.dates()?)))
        {
            require!(
                field.covers(date),
                "{field} runs from {first} to {last}, but the run needs the winds of {date}: add its files"
            );
        }
        Ok(())
    }

    /// What was chosen, a line for each matter.
    pub fn describe(&self) -> Vec<String> {
        let [u, v] = &*self.components;
        let widest = self.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
        let times = match (u.entries[0].date, u.entries[1..].last().and_then(|last| last.date)) {
            (Some(first), Some(last)) => format!(
                "{} records from {first} to {last} ({} calendar), at most {} apart",
                self.times.len(),
                first.calendar.name(),
                span(widest)
            ),
            (Some(only), None) => format!("the record of {only}, held steady"),
            (None, _) => format!("record {}, held steady", u.entries[0].index),
        };
        let (grid, of_v) = (&u.source(0).grid, &v.source(0).grid);
        let of_v = if grid.matches(of_v) {
            String::new()
        } else {
            format!("; for v, {}", v.source(0).describe_grid())
        };
        let levels = match (u.vertical(0), u.span(), self.layers()) {
            (Some(vertical), Ok(span), Some(Layers { count, top, .. })) => {
                let [lowest, highest] = span.map(|pressure| pressure as f32);
                let placed = u.placed_by().map(|field| format!(", placed by {}", field.describe()));
                format!(
                    "levels: {} {} from {lowest} to {highest} hPa{}, into {count} layers up to {} hPa",
                    vertical.levels.len(),
                    vertical.kind,
                    placed.unwrap_or_default(),
                    top as f32
                )
            }
            _ => format!(
                "level: {}",
                u.source(0).level.as_ref().map_or("the only one".into(), ToString::to_string)
            ),
        };
        let pressure =
            self.pressure().map(|field| format!("; the surface pressure is {}", field.describe()));
        let lines = [
            format!("u is {}; v is {}{}", u.describe(), v.describe(), pressure.unwrap_or_default()),
            levels,
            format!("grid: {}{of_v}", u.source(0).describe_grid()),
            format!("times: {times}"),
        ];
        let region = self
            .region
            .map(|extent| format!("region: {}, with open sides", describe_extent(extent)));
        lines.into_iter().chain(region).collect()
    }
}

fn span(seconds: f64) -> String {
    match seconds / 3600.0 {
        hours if hours <= 48.0 => format!("{} h", hours as f32),
        hours => format!("{} days", (hours / 24.0) as f32),
    }
}

/// The source that says most of the level, if any names one.
fn naming_the_level(components: &[Field; 2]) -> &Source {
    let placed = components
        .iter()
        .flat_map(|field| &field.sources)
        .filter_map(|source| Some((source, source.level.as_ref()?)));
    placed
        .max_by_key(|(_, level)| level.has_direction())
        .map_or(&components[0].sources[0], |(source, _)| source)
}

/// Refuses sources on different levels.
fn check_levels(components: &[Field; 2], warnings: &mut Vec<String>) -> Result<()> {
    let first = naming_the_level(components);
    let Some(level) = &first.level else { return Ok(()) };
    let mut sources = components.iter().flat_map(|field| &field.sources);
    for source in sources.clone() {
        if let Some(own) = &source.level {
            own.check_against(level, &format!("{} and {}", source.origin, first.origin))?;
        }
    }
    if let Some(source) = sources.find(|source| source.level.is_none()) {
        warnings
            .push(format!("{source} names no level: it is taken to be at {level}, like {first}"));
    }
    Ok(())
}

fn check_pairs([u, v]: &[Field; 2]) -> Result<()> {
    require!(
        u.entries.len() == v.entries.len(),
        "u has {} records and v has {}: give files for the same times",
        u.entries.len(),
        v.entries.len()
    );
    for (record, (a, b)) in u.entries.iter().zip(&v.entries).enumerate() {
        let comparable = a.date.zip(b.date).is_none_or(|(a, b)| a.calendar.agrees_with(b.calendar));
        require!(
            comparable && a.seconds() == b.seconds(),
            "u in {} and v in {} have different times",
            u.source(record).origin,
            v.source(record).origin
        );
    }
    Ok(())
}

impl DatasetWinds {
    /// The one level that is read, if the datasets name it.
    pub fn level(&self) -> Option<String> {
        self.components[0].source(0).level.as_ref().map(ToString::to_string)
    }

    /// Around a window or else whole, and in other layers if it has any.
    fn focused(&self, focus: Option<Focus>, layers: Option<Layers>) -> Self {
        let aloft = self.aloft.as_ref().zip(layers).map(|(aloft, layers)| Aloft {
            layers,
            weather: Weather { focus: focus.clone(), ..aloft.weather.clone() },
        });
        Self { aloft, focus, ..self.clone() }
    }
}

impl Archive for DatasetWinds {
    fn spacing(&self) -> f64 {
        let sources = self.components.iter().flat_map(|field| &field.sources);
        sources.map(|source| source.grid.spacing()).fold(0.0, f64::max).to_radians()
    }

    fn outline(&self, time: f64) -> Option<Within> {
        let next = self.times.partition_point(|&own| own <= time).min(self.times.len() - 1);
        let outline = self.components[0].outline(next.saturating_sub(1)..=next)?;
        Some(Box::new(move |place| outline.holds(place)))
    }

    fn near(&self, focus: &Focus, layers: Option<Layers>) -> Arc<dyn Archive> {
        Arc::new(self.focused(Some(focus.clone()), layers))
    }

    fn may_read_ahead(&self) -> bool {
        let beside = self.aloft.iter().flat_map(|aloft| &aloft.weather.fields);
        self.components.iter().chain(beside.map(AsRef::as_ref)).all(Field::may_read_ahead)
    }

    fn record_length(&self) -> usize {
        let layers = self.aloft.as_ref().map_or(1, |aloft| aloft.layers.count);
        let length = |source: &Source| {
            source.grid.rows.len() * source.grid.columns.len() * source.level_count().max(layers)
        };
        let longest = |field: &Field| field.sources.iter().map(length).max().unwrap_or(0);
        self.components.iter().map(longest).sum()
    }

    fn times(&self) -> &[f64] {
        &self.times
    }

    fn read(&self, record: usize, float_type: FloatType, pool: &Pool) -> Result<WindRecord> {
        let [u, v] = &*self.components;
        let sources = [u.source(record), v.source(record)];
        let (mut found, lacking, share) = match &self.aloft {
            Some(aloft) => {
                u.entries[record].date.map(|date| self.check_pressure(date)).transpose()?;
                let (found, share) = aloft.read(&self.components, record, float_type, pool)?;
                (found, "some columns".into(), share)
            }
            None => {
                let [u, v] = [u, v].map(|own| own.sum_near(&[(record, 1.0)], self.focus.as_ref()));
                let mut wind = [u?.levels.swap_remove(0), v?.levels.swap_remove(0)];
                let (points, share) =
                    calm::fill_missing(&mut wind, sources[0].grid.matches(&sources[1].grid));
                wind.iter_mut()
                    .zip(sources)
                    .for_each(|(field, source)| calm::extend_to_poles(field, &source.grid));
                let found = WindRecord::of_level(&wind, float_type, pool);
                (
                    WindRecord { coast: (share > 0.0).then_some(wind), ..found },
                    format!("{points} points"),
                    share,
                )
            }
        };
        let name = match u.entries[record].date {
            _ if record == 0 => "the first record".into(),
            Some(time) => format!("the record of {time}"),
            None => format!("record {record}"),
        };
        if self.focus.is_none() {
            require!(
                share < if self.region.is_none() { MOST_MISSING } else { MOST_MISSING_IN_A_PART },
                "most of {name}, in {}, is missing or faster than {FASTEST} m/s: check its units and its \
                 valid range, or choose another --level",
                sources[0].origin
            );
        } else if share >= MOST_MISSING_IN_A_PART {
            // A window may lie wholly on land or below the ground. Only the whole record tells if it is spoilt.
            let sound = || self.sound.lock().unwrap_or_else(PoisonError::into_inner);
            if !sound().contains(&record) {
                self.focused(None, self.layers()).read(record, float_type, pool)?;
                sound().insert(record);
            }
        }
        let cause =
            format!("are missing, as on land or below ground, or faster than {FASTEST} m/s");
        let warning = match self.focus {
            // Each window has another share of them.
            Some(_) => format!("some winds near the plume {cause}: they are taken as calm"),
            None => format!(
                "{lacking} of {name} {cause}: {:.2}% of the area is taken as calm",
                100.0 * share
            ),
        };
        found.notes.missing = (share > 0.0).then_some(Missing { share, warning });
        Ok(found)
    }
}
