//! CF output in NetCDF's classic format with 64-bit offsets.
//!
//! A frame is appended and synced before the count of records in the header admits it, so the file
//! is whole whenever the process dies.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::cf::{Dataset, Epoch, Input, decode_times};
use super::raster::Raster;
use super::{Frame, OUTPUT_VERSION, Subject, atomic};
use crate::Result;
use crate::error::require;

pub struct Writer {
    path: PathBuf,
    raster: Raster,
    names: Vec<String>,
    /// The times of the frames of an earlier run that the file keeps.
    earlier: Vec<f64>,
    file: Option<File>,
    records: u32,
}

impl Writer {
    /// A run that resumes at a time keeps the frames that the file already has up to then.
    pub fn new(path: &Path, subject: &Subject, resumes_at: Option<f64>) -> Result<Self> {
        let axes = subject.axes();
        let cells: usize = axes.iter().map(|axis| axis.cells).product();
        require!(
            cells < 1 << 28,
            "one field is over 2 GiB, too large for {}: write .vtu",
            path.display()
        );
        let taken: Vec<_> = axes.iter().map(|axis| axis.name).chain(["time"]).collect();
        let names = subject.unique_names(&taken, |name| {
            let plain: String = name
                .chars()
                .take(200)
                .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
                .collect();
            if plain.starts_with(|c: char| c.is_ascii_alphabetic()) {
                plain
            } else {
                format!("q_{plain}")
            }
        });
        let mut earlier = Vec::new();
        if let Some(time) = resumes_at.filter(|_| path.exists()) {
            let old = Dataset::open(&Input::File(path.into()))?;
            let size = |name: &String| {
                old.variable(name)
                    .map(|v| v.dimensions.iter().skip(1).map(|d| d.size).product::<u64>())
            };
            require!(
                names.iter().all(|name| size(name) == Some(cells as u64)),
                "{} is not the output of this run, so it cannot be continued: name another file",
                path.display()
            );
            let origin = old.variable("time").and_then(|time| decode_times(time, &[0.0]).ok());
            if let Some((own, origin)) = subject.epoch.zip(origin) {
                require!(
                    origin[0].seconds == own.seconds,
                    "{} began on {} and this run on {own}, so it cannot be continued: name another file",
                    path.display(),
                    origin[0]
                );
            }
            earlier = old.values("time", &[None])?;
            earlier.retain(|&kept| kept <= time);
        }
        Ok(Self {
            path: path.into(),
            raster: Raster::new(subject),
            names,
            records: earlier.len() as u32,
            earlier,
            file: None,
        })
    }

    pub fn write(&mut self, frame: &Frame) -> Result<()> {
        // A restart at the end of a run has no new frame.
        self.records -= u32::from(self.earlier.pop_if(|time| *time == frame.time).is_some());
        self.records += 1;
        let record = |out: &mut dyn Write| {
            doubles(out, &[frame.time])?;
            (0..self.names.len())
                .try_for_each(|field| doubles(out, &self.raster.values(frame, field)))
        };
        let Some(mut file) = self.file.as_ref() else {
            let begin = |out: &mut BufWriter<File>| {
                self.begin(out, frame.subject)?;
                record(out)
            };
            self.file = Some(atomic::replace(&self.path, begin)?);
            return Ok(());
        };
        let mut append = || {
            file.seek(SeekFrom::End(0))?;
            record(&mut file)?;
            file.sync_data()?;
            file.seek(SeekFrom::Start(4))?;
            file.write_all(&self.records.to_be_bytes())?;
            file.sync_data()
        };
        append().map_err(|error| atomic::cannot_write(&self.path, &error))
    }

    /// The header, the coordinates and any earlier frames.
    fn begin(&self, out: &mut impl Write, subject: &Subject) -> io::Result<()> {
        let length = self.header(subject, 0).len();
        out.write_all(&self.header(subject, length))?;
        for axis in &self.raster.axes {
            doubles(out, &(0..axis.cells).map(|cell| axis.centre(cell)).collect::<Vec<_>>())?;
        }
        for (record, &time) in self.earlier.iter().enumerate() {
            let old = Dataset::open(&Input::File(self.path.clone())).map_err(io::Error::other)?;
            let mut selection = vec![None; 1 + self.raster.axes.len()];
            selection[0] = Some(record);
            doubles(out, &[time])?;
            for name in &self.names {
                doubles(out, &old.values(name, &selection).map_err(io::Error::other)?)?;
            }
        }
        Ok(())
    }

    /// The header, for data that begins at `offset`.
    fn header(&self, subject: &Subject, mut offset: usize) -> Vec<u8> {
        const DIMENSIONS: usize = 10;
        const VARIABLES: usize = 11;
        let mut header = Header(b"CDF\x02".to_vec());
        header.words(&[self.records as usize, DIMENSIONS, 1 + self.raster.axes.len()]);
        for (name, length) in
            [("time", 0)].into_iter().chain(self.raster.axes.iter().map(|a| (a.name, a.cells)))
        {
            header.text(name);
            header.words(&[length]);
        }
        let source = format!("adertrans-gpu {}", env!("CARGO_PKG_VERSION"));
        let about = json!({
            "Conventions": "CF-1.8",
            "title": format!("Tracers of the case {}", subject.case),
            "source": source,
            "history": format!("Written by {source}"),
            "format_version": OUTPUT_VERSION,
        });
        header.attributes(&about, &subject.settings);

        header.words(&[VARIABLES, self.raster.axes.len() + 1 + self.names.len()]);
        let mut variable = |name: &str, dimensions: &[usize], values: usize, attributes: Value| {
            header.text(name);
            header.words(&[&[dimensions.len()], dimensions].concat());
            header.attributes(&attributes, &[]);
            header.words(&[DOUBLE, 8 * values]);
            header.0.extend((offset as u64).to_be_bytes());
            offset += 8 * values;
        };
        for (axis, id) in self.raster.axes.iter().zip(1..) {
            let attributes = match axis.name {
                "lon" => {
                    json!({ "standard_name": "longitude", "units": "degrees_east", "axis": "X" })
                }
                "lat" => {
                    json!({ "standard_name": "latitude", "units": "degrees_north", "axis": "Y" })
                }
                // CF's checkers would take an `axis` for longitude or latitude.
                name => json!({ "long_name": name, "units": "1" }),
            };
            variable(axis.name, &[id], axis.cells, attributes);
        }
        let time = match &subject.epoch {
            Some(epoch) => {
                let mut attributes = epoch.calendar.attributes();
                attributes["standard_name"] = "time".into();
                attributes["units"] = format!("seconds since {epoch}").into();
                attributes["axis"] = "T".into();
                attributes
            }
            // CF wants a date for every time axis. With the word in capitals UDUNITS still reads
            // it, while xarray leaves the numbers as they are.
            None => json!({
                "standard_name": "time",
                "long_name": "time in the case's own units",
                "units": format!("seconds SINCE {}", Epoch::nominal()),
                "calendar": Epoch::nominal().calendar.name(),
                "comment": "The case has no dates: the unit and the origin are nominal.",
                "axis": "T",
            }),
        };
        variable("time", &[0], 1, time);
        let dimensions: Vec<_> =
            [0].into_iter().chain((1..=self.raster.axes.len()).rev()).collect();
        let cells = self.raster.axes.iter().map(|axis| axis.cells).product();
        for (name, (given, units)) in
            self.names.iter().zip(subject.names.iter().zip(&subject.units))
        {
            let units = units.as_deref().unwrap_or("1");
            variable(name, &dimensions, cells, json!({ "long_name": given, "units": units }));
        }
        header.0
    }
}

fn doubles(out: &mut (impl Write + ?Sized), values: &[f64]) -> io::Result<()> {
    out.write_all(&values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
}

const CHAR: usize = 2;
const INT: usize = 4;
const DOUBLE: usize = 6;

struct Header(Vec<u8>);

impl Header {
    fn words(&mut self, words: &[usize]) {
        self.0.extend(words.iter().flat_map(|&word| (word as u32).to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.words(&[text.len()]);
        self.0.extend(text.bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn attributes(&mut self, object: &Value, more: &[(String, Value)]) {
        const ATTRIBUTES: usize = 12;
        let all = object.as_object().into_iter().flatten().chain(more.iter().map(|(k, v)| (k, v)));
        let all: Vec<_> = all.collect();
        self.words(&[ATTRIBUTES, all.len()]);
        for (name, value) in all {
            self.text(name);
            let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            let whole = |value: &Value| Some(i32::try_from(value.as_i64()?).ok()? as usize);
            if let Some(numbers) = list.iter().map(whole).collect::<Option<Vec<_>>>() {
                self.words(&[&[INT, numbers.len()], &numbers[..]].concat());
            } else if let Some(number) = value.as_f64() {
                self.words(&[DOUBLE, 1]);
                self.0.extend(number.to_be_bytes());
            } else {
                self.words(&[CHAR]);
                self.text(&value.as_str().map_or_else(|| value.to_string(), String::from));
            }
        }
    }
}
