//! The tracers' values at stations, and the CSV file that holds them.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::cf::parse_date;
use super::growing::Growing;
use super::output::foreign;
use super::{Frame, MapKind, Subject};
use crate::Result;
use crate::mesh::from_lon_lat;

const HEADER: [&str; 4] = ["time", "station", "tracer", "value"];

/// A tracer's polynomial at a station.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// The station's name.
    pub station: String,
    /// The tracer's name.
    pub tracer: String,
    /// In the tracer's units.
    pub value: f64,
    /// Each of the run's `--maps` at the station, by its name. `arrival` is in seconds from the run's start, and
    /// NaN if there has been none.
    #[serde(flatten)]
    pub maps: BTreeMap<&'static str, f64>,
}

impl Frame<'_> {
    pub fn readings(&self) -> Vec<Reading> {
        let (subject, mut readings) = (self.subject, Vec::new());
        for (place, station) in subject.stations.iter().enumerate() {
            let point = from_lon_lat(station.lon.to_radians(), station.lat.to_radians());
            let tracers = self.at_stations.iter().zip(&subject.names).zip(&self.maps);
            for ((values, tracer), maps) in tracers {
                let of_map = |(map, &kind): (_, &MapKind)| match kind {
                    MapKind::Arrival => (kind.name(), subject.nearest(map, point).round()),
                    _ => (kind.name(), subject.column(map, point)[0]),
                };
                readings.push(Reading {
                    station: station.name.clone(),
                    tracer: tracer.clone(),
                    value: values[place],
                    maps: maps.iter().zip(&subject.maps).map(of_map).collect(),
                });
            }
        }
        readings
    }
}

pub struct Writer {
    file: Growing,
    /// The rows of an earlier run that the file keeps.
    earlier: Vec<csv::StringRecord>,
    /// The seconds from the run's start to the last frame, and each reading's exposure then, if those are known.
    last: Option<(f64, Vec<f64>)>,
}

/// Without maps it has only the first four columns.
fn header(subject: &Subject) -> Vec<&'static str> {
    let maps = subject.maps.iter().map(|kind| kind.name());
    let mean = subject.maps.contains(&MapKind::Exposure).then_some("ground_mean");
    HEADER
        .into_iter()
        .chain(maps)
        .chain(mean)
        .chain((!subject.maps.is_empty()).then_some("unit"))
        .collect()
}

impl Writer {
    /// A run that resumes at a time keeps the rows that the file already has up to then.
    pub fn new(path: &Path, subject: &Subject, resumes_at: Option<f64>) -> Result<Self> {
        let count = subject.stations.len() * subject.tracers;
        let mut writer = Self { file: Growing::new(path), earlier: Vec::new(), last: None };
        if resumes_at.is_none_or(|now| now == 0.0) {
            writer.last = Some((0.0, vec![0.0; count]));
        }
        if let Some(now) = resumes_at.filter(|_| path.exists()) {
            let mut all = rows(path, subject).ok_or_else(|| foreign(path))?;
            all.retain(|(time, _)| *time <= as_written(subject, now));
            let place = header(subject).iter().position(|&name| name == MapKind::Exposure.name());
            if let Some((place, &(latest, _))) = place.zip(all.last()) {
                let exposures = all
                    .iter()
                    .filter(|(time, _)| *time == latest)
                    .map(|(_, row)| row[place].parse().ok());
                writer.last = exposures
                    .collect::<Option<Vec<_>>>()
                    .filter(|own| own.len() == count)
                    .map(|own| (latest, own));
            }
            writer.earlier = all.into_iter().map(|(_, row)| row).collect();
        }
        Ok(writer)
    }

    pub fn write(&mut self, frame: &Frame) -> Result<()> {
        let (subject, readings, now) = (frame.subject, frame.readings(), frame.time.abs());
        let date =
            |time: f64| subject.start.map_or(time.to_string(), |start| start.after(time).iso());
        let mut rows: Vec<csv::StringRecord> =
            self.file.is_new().then(|| header(subject).into()).into_iter().collect();
        // A restart at the end of a run has no new frame, and keeps the means that it had.
        let (again, earlier): (Vec<_>, Vec<_>) =
            self.earlier.drain(..).partition(|row| row[0] == date(frame.time));
        rows.extend(earlier);
        let exposures: Vec<_> = readings
            .iter()
            .filter_map(|own| own.maps.get(MapKind::Exposure.name()))
            .copied()
            .collect();
        for (index, Reading { station, tracer, value, maps }) in readings.into_iter().enumerate() {
            let mut row =
                vec![date(frame.time), inert(station), inert(tracer), format!("{value:e}")];
            row.extend(subject.maps.iter().map(|kind| match (kind, maps[kind.name()]) {
                (MapKind::Arrival, time) if time.is_nan() => String::new(),
                (MapKind::Arrival, time) => date(time),
                (_, value) => format!("{value:e}"),
            }));
            if let Some(exposure) = exposures.get(index) {
                let mean = self.last.as_ref().filter(|(then, _)| as_written(subject, now) > *then);
                let mean = mean.map(|(then, before)| {
                    format!("{:e}", (exposure - before[index]).max(0.0) / (now - then))
                });
                row.push(
                    mean.or_else(|| Some(again.get(index)?.get(row.len())?.into()))
                        .unwrap_or_default(),
                );
            }
            row.extend(
                (!maps.is_empty()).then(|| inert(subject.unit(index % subject.tracers).into())),
            );
            rows.push(row.into());
        }
        self.last = Some((now, exposures));
        let mut writer = csv::Writer::from_writer(Vec::new());
        let written = rows
            .iter()
            .try_for_each(|row| writer.write_record(row))
            .ok()
            .and_then(|()| writer.into_inner().ok());
        self.file.append(&written.expect("rows of one length go into memory"), 0)
    }
}

/// Dates are whole seconds.
fn as_written(subject: &Subject, time: f64) -> f64 {
    if subject.start.is_some() { time.round() } else { time }
}

/// Each with the seconds from the run's start to it.
fn rows(path: &Path, subject: &Subject) -> Option<Vec<(f64, csv::StringRecord)>> {
    let mut reader = csv::Reader::from_path(path).ok()?;
    reader.headers().ok().filter(|own| **own == header(subject))?;
    let timed = |row: csv::StringRecord| match subject.start {
        Some(start) => {
            Some(((parse_date(&row[0], start.calendar)?.seconds - start.seconds).abs(), row))
        }
        None => Some((row[0].parse::<f64>().ok()?.abs(), row)),
    };
    // A kill may have cut the last row short.
    reader.into_records().flatten().map(timed).collect()
}

/// A spreadsheet would run a text that begins like a formula, unless an apostrophe comes first.
fn inert(text: String) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}
