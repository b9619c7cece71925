//! One `--output`: its format, and the files that its frames go to.

use std::path::{Path, PathBuf};

use super::{Frame, Subject, netcdf, picture, station_values, vtk};
use crate::error::bad_input;
use crate::{Error, Result};

/// Where frames go.
pub trait Sink: Send + Sync {
    /// `series` has the times of all frames so far, this one last; it is empty for a lone frame.
    fn write(&mut self, frame: &Frame, series: &[f64], last: bool) -> Result<()>;
}

/// For a file that a restart finds, but cannot add its frames to.
pub(super) fn foreign(path: &Path) -> Error {
    bad_input!(
        "{} is not the output of this run, so it cannot be continued: name another file",
        path.display()
    )
}

pub struct Output {
    path: PathBuf,
    format: Format,
}

enum Format {
    /// These three get their writers once the run is known.
    Netcdf(Option<Box<netcdf::Writer>>),
    Csv(Option<station_values::Writer>),
    Gif(Option<picture::Animation>),
    Vtk,
    Png,
}

impl Output {
    pub fn new(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format = match extension.as_str() {
            "nc" => Format::Netcdf(None),
            "vtu" => Format::Vtk,
            "png" => Format::Png,
            "gif" => Format::Gif(None),
            "csv" => Format::Csv(None),
            _ => {
                return Err(bad_input!(
                    "cannot tell what to write to {}: end it in .nc, .vtu, .png, .gif or .csv",
                    path.display()
                ));
            }
        };
        Ok(Self { path: path.into(), format })
    }

    pub fn is_of_stations(&self) -> bool {
        matches!(self.format, Format::Csv(_))
    }

    pub fn is_on_grid(&self) -> bool {
        matches!(self.format, Format::Netcdf(_))
    }

    pub fn is_animation(&self) -> bool {
        matches!(self.format, Format::Gif(_))
    }

    pub fn prepare(&mut self, subject: &Subject, resumes_at: Option<f64>) -> Result<()> {
        let path = &self.path;
        match &mut self.format {
            Format::Netcdf(writer) => {
                *writer = Some(netcdf::Writer::new(path, subject, resumes_at)?.into())
            }
            Format::Csv(writer) => {
                *writer = Some(station_values::Writer::new(path, subject, resumes_at)?)
            }
            Format::Gif(writer) => {
                *writer = Some(picture::Animation::new(path, resumes_at.is_some())?)
            }
            Format::Vtk | Format::Png => {}
        }
        Ok(())
    }

    fn numbered(&self, number: usize) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{number:04}."));
        name.push(self.path.extension().unwrap_or_default());
        self.path.with_file_name(name)
    }
}

impl Sink for Output {
    /// VTK and PNG frames of a series go to numbered files, and the `last` also to the path itself.
    fn write(&mut self, frame: &Frame, series: &[f64], last: bool) -> Result<()> {
        let write = match &mut self.format {
            Format::Netcdf(writer) => {
                return writer.iter_mut().try_for_each(|writer| writer.write(frame));
            }
            Format::Csv(writer) => {
                return writer.iter_mut().try_for_each(|writer| writer.write(frame));
            }
            Format::Gif(writer) => {
                return writer.iter_mut().try_for_each(|writer| writer.write(frame, series.len()));
            }
            Format::Vtk => vtk::write,
            Format::Png => picture::draw_frame,
        };
        if let Some(number) = series.len().checked_sub(1) {
            write(&self.numbered(number), frame)?;
            if let Format::Vtk = self.format {
                let frames =
                    series.iter().enumerate().map(|(number, &time)| (time, self.numbered(number)));
                let frames: Vec<_> = frames.filter(|(_, path)| path.exists()).collect();
                vtk::write_series(&self.path.with_extension("pvd"), &frames)?;
            }
        }
        if last { write(&self.path, frame) } else { Ok(()) }
    }
}
