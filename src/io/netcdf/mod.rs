//! CF output in NetCDF's classic format with 64-bit offsets.
//!
//! A frame is appended and synced before the count of records in the header admits it, so the file
//! is whole whenever the process dies.

mod header;
mod layout;

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub use layout::Layout;
#[cfg(feature = "python")]
pub use layout::MISSING;

use super::cf::{Dataset, Input, decode_times};
use super::output::foreign;
use super::{Frame, Subject};
use crate::error::require;
use crate::{Result, atomic};

pub struct Writer {
    path: PathBuf,
    layout: Layout,
    /// The times of the frames of an earlier run that the file keeps.
    earlier: Vec<f64>,
    file: Option<File>,
    records: u32,
}

impl Writer {
    /// A run that resumes at a time keeps the frames that the file already has up to then.
    pub fn new(path: &Path, subject: &Subject, resumes_at: Option<f64>) -> Result<Self> {
        let cells = Layout::cells(subject);
        require!(
            cells < 1 << 28,
            "one field is over 2 GiB, too large for {}: write .vtu",
            path.display()
        );
        let (layout, mut earlier) = (Layout::new(subject), Vec::new());
        if let Some(time) = resumes_at.filter(|_| path.exists()) {
            let old = Dataset::as_stored(&Input::File(path.into()))?;
            let size = |name: &String| {
                old.variable(name)
                    .map(|v| v.dimensions.iter().skip(1).map(|d| d.size).product::<u64>())
            };
            if layout.varying().any(|own| size(&own.name) != Some(layout.length(own) as u64)) {
                return Err(foreign(path));
            }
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
            earlier.retain(|&kept| kept.abs() <= time);
        }
        Ok(Self { path: path.into(), layout, records: earlier.len() as u32, earlier, file: None })
    }

    pub fn write(&mut self, frame: &Frame) -> Result<()> {
        // A restart at the end of a run has no new frame.
        self.records -= u32::from(self.earlier.pop_if(|time| *time == frame.time).is_some());
        self.records += 1;
        let record = |out: &mut dyn Write| {
            self.layout.record(frame).try_for_each(|values| doubles(out, &values))
        };
        let Some(mut file) = self.file.as_ref() else {
            let begin = |out: &mut BufWriter<File>| {
                self.begin(out)?;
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
    fn begin(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&header::header(&self.layout, self.records))?;
        self.layout.variables.iter().try_for_each(|variable| doubles(out, &variable.values))?;
        for record in 0..self.earlier.len() {
            let old =
                Dataset::as_stored(&Input::File(self.path.clone())).map_err(io::Error::other)?;
            for variable in self.layout.varying() {
                let selection: Vec<_> =
                    variable.dimensions.iter().map(|&id| (id == 0).then_some(record)).collect();
                doubles(out, &old.values(&variable.name, &selection).map_err(io::Error::other)?)?;
            }
        }
        Ok(())
    }
}

fn doubles(out: &mut (impl Write + ?Sized), values: &[f64]) -> io::Result<()> {
    out.write_all(&values.iter().flat_map(|value| value.to_be_bytes()).collect::<Vec<_>>())
}
