//! A series of winds from any number of files, with u and v together or apart.

use std::path::PathBuf;

use super::calendar::Epoch;
use super::dataset::{Dataset, text};
use super::gridded::Gridded;
use super::recognise::{CLUES, find, metres_per_second};
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::LatLon;
use crate::problem::wind::Archive;

/// No wind is faster, in m/s. A value that is stands for something else.
const FASTEST: f64 = 500.0;

pub struct WindRequest<'a> {
    pub paths: &'a [PathBuf],
    /// The names of u and v, where the files leave doubt.
    pub variables: Option<&'a [String]>,
    /// In hPa.
    pub level: Option<f64>,
    /// One record to hold steady.
    pub record: Option<usize>,
}

pub struct WindFiles {
    components: [Component; 2],
    times: Vec<f64>,
    /// The date of the first record.
    pub epoch: Option<Epoch>,
}

/// u or v.
struct Component {
    /// Each variable, with the m/s in its unit.
    sources: Vec<(Gridded, f64)>,
    /// Each record's source, its index there, and its time, in order of time.
    records: Vec<(usize, usize, Option<Epoch>)>,
}

impl Component {
    fn new(sources: Vec<(Gridded, f64)>, steady: bool) -> Result<Self> {
        let (first, mut records) = (&sources[0].0, Vec::new());
        let needs_times =
            !steady && sources.iter().map(|source| source.0.records).sum::<usize>() > 1;
        for (index, (source, _)) in sources.iter().enumerate() {
            let (shown, other) = (source.path.display(), first.path.display());
            require!(source.level == first.level, "{shown} and {other} are on different levels");
            if let (Err(why), true) = (&source.times, needs_times) {
                return Err(bad_input!(
                    "{shown} cannot be used as a series, because {why}: hold one record steady with --record"
                ));
            }
            if let (Ok(own), Ok(others)) = (&source.times, &first.times) {
                require!(
                    own[0].calendar.agrees_with(others[0].calendar),
                    "{shown} and {other} have different calendars"
                );
            }
            records.extend(
                (0..source.records)
                    .map(|k| (index, k, source.times.as_ref().ok().map(|times| times[k]))),
            );
        }
        let seconds =
            |record: &(usize, usize, Option<Epoch>)| record.2.map_or(0.0, |time| time.seconds);
        records.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
        for pair in records.windows(2).filter(|_| needs_times) {
            let [a, b] = [pair[0], pair[1]].map(|record| sources[record.0].0.path.display());
            let date = || pair[0].2.map_or(String::new(), |time| time.date(0.0));
            require!(
                seconds(&pair[0]) < seconds(&pair[1]),
                "the time {} comes twice, in {a} and in {b}",
                date()
            );
        }
        Ok(Self { sources, records })
    }

    fn source(&self, record: usize) -> &(Gridded, f64) {
        &self.sources[self.records[record].0]
    }

    /// In m/s, and NaN where missing.
    fn read(&self, record: usize) -> Result<LatLon> {
        let (source, factor) = self.source(record);
        let mut field = source.read(self.records[record].1)?;
        field.values.iter_mut().for_each(|value| *value *= factor);
        Ok(field)
    }
}

impl WindFiles {
    pub fn open(request: &WindRequest) -> Result<Self> {
        require!(
            request.variables.is_none_or(|names| names.len() == 2),
            "--wind-variables takes two names: U,V"
        );
        let mut sources = [Vec::new(), Vec::new()];
        for path in request.paths {
            let dataset = Dataset::open(path)?;
            let found =
                [find(&dataset, 0, request.variables)?, find(&dataset, 1, request.variables)?];
            require!(
                found.iter().any(Option::is_some),
                "no wind was found in {}, which has {}: name the pair with --wind-variables U,V",
                path.display(),
                dataset.variables().iter().map(|v| v.name.as_str()).collect::<Vec<_>>().join(", ")
            );
            for (sources, variable) in sources.iter_mut().zip(found) {
                if let Some(variable) = variable {
                    let source = Gridded::new(&dataset, variable, request.level, false)?;
                    let factor = metres_per_second(&source)?;
                    sources.push((source, factor));
                }
            }
        }
        for (sources, (_, letter, [_, word])) in sources.iter().zip(CLUES) {
            require!(
                !sources.is_empty(),
                "no file has the {word} wind ({letter}): give its file to --winds too"
            );
        }
        let [u, v] = sources.map(|sources| Component::new(sources, request.record.is_some()));
        let mut components = [u?, v?];
        check_pairs(&components)?;
        if let Some(record) = request.record {
            let count = components[0].records.len();
            require!(
                record < count,
                "there is no --record {record}: the winds have records 0 to {}",
                count - 1
            );
            components
                .iter_mut()
                .for_each(|component| component.records = vec![component.records[record]]);
        }
        let epoch = components[0].records[0].2;
        let since = |time: Option<Epoch>| {
            time.zip(epoch).map_or(0.0, |(time, epoch)| time.seconds - epoch.seconds)
        };
        let times = components[0].records.iter().map(|record| since(record.2)).collect();
        Ok(Self { components, times, epoch })
    }

    /// What was chosen, a line for each matter.
    pub fn describe(&self) -> Result<Vec<String>> {
        let variable = |component: &Component| {
            let (source, more) = (&component.source(0).0, component.sources.len() - 1);
            let units = Some(text(&source.variable, "units")).filter(|units| !units.is_empty());
            let units = units.unwrap_or_else(|| "no units, taken as m/s".into());
            let more = if more > 0 { format!(" and {more} more") } else { String::new() };
            format!("`{}` ({units}) in {}{more}", source.variable.name, source.path.display())
        };
        let ([u, v], last) = (&self.components, self.times[self.times.len() - 1]);
        let widest =
            self.times.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max) / 3600.0;
        let times = match self.epoch {
            Some(epoch) if last > 0.0 => format!(
                "{} records from {} to {} ({} calendar), at most {} h apart",
                self.times.len(),
                epoch.date(0.0),
                epoch.date(last),
                epoch.calendar.name(),
                widest as f32
            ),
            Some(epoch) => format!("the record of {}, held steady", epoch.date(0.0)),
            None => format!("record {}, held steady", u.records[0].1),
        };
        let source = &u.source(0).0;
        let mut lines = vec![
            format!("u is {}; v is {}", variable(u), variable(v)),
            format!("level: {}", source.level.as_deref().unwrap_or("the only one")),
            format!("grid: {}", source.grid.describe()),
            format!("times: {times}"),
        ];
        if let missing @ 1.. = self.read_counting(0)?.1 {
            lines.push(format!("{missing} points of the first record are missing, as below ground: they count as calm"));
        }
        Ok(lines)
    }

    /// A record, and how many of its points are missing.
    fn read_counting(&self, record: usize) -> Result<(LatLon<[f64; 2]>, usize)> {
        let [u, v] = [self.components[0].read(record)?, self.components[1].read(record)?];
        let valid =
            |(&u, &v): (&f64, &f64)| (u.abs() < FASTEST && v.abs() < FASTEST).then_some([u, v]);
        let winds = || u.values.iter().zip(&v.values).map(valid);
        let missing = winds().filter(Option::is_none).count();
        require!(
            4 * missing < 3 * u.values.len(),
            "most of record {} of {} is missing, or faster than {FASTEST} m/s: check its units, \
             or choose a higher --level",
            self.components[0].records[record].1,
            self.components[0].source(record).0.path.display()
        );
        let values = winds().map(Option::unwrap_or_default).collect();
        Ok((LatLon { lats: u.lats.clone(), first_lon: u.first_lon, values }, missing))
    }
}

fn check_pairs([u, v]: &[Component; 2]) -> Result<()> {
    require!(
        u.records.len() == v.records.len(),
        "u has {} records and v has {}: give files for the same times",
        u.records.len(),
        v.records.len()
    );
    for record in 0..u.records.len() {
        let (a, b) = (&u.source(record).0, &v.source(record).0);
        let [u_time, v_time] =
            [u, v].map(|component| component.records[record].2.map(|time| time.seconds));
        let differences = [
            (a.grid.matches(&b.grid), "grids"),
            (a.level == b.level, "levels"),
            (u_time == v_time, "times"),
        ];
        for (same, what) in differences {
            require!(
                same,
                "u in {} and v in {} have different {what}",
                a.path.display(),
                b.path.display()
            );
        }
    }
    Ok(())
}

impl Archive for WindFiles {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn read(&self, record: usize) -> Result<LatLon<[f64; 2]>> {
        Ok(self.read_counting(record)?.0)
    }
}
