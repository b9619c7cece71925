//! Python's handle on a [`Job`]. Every call lets go of the GIL, and none lets a panic through.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError, TryLockError};

use pyo3::prelude::*;

use super::arrays::{Floats, handed};
use super::frames::{Frames, Taken};
use crate::error::{bad_input, failure, require, without_panic};
use crate::io::cf::{Found, Handed, Input, WindRequest};
use crate::io::{Frame, Sink};
use crate::job::tables::Initial;
use crate::job::value::Value;
use crate::memory::{FloatType, Pool};
use crate::problem::wind::Archive;
use crate::simulation::fork::SPAWN_INSTEAD;
use crate::weather::HostWind;
use crate::{Description, Error, Event, Job, Request, Result};

#[pyclass(frozen, module = "adertrans_gpu._core")]
pub struct JobHandle {
    /// `None` only while it is dropped.
    job: Option<Mutex<Job>>,
    /// The process that has the job's threads.
    process: u32,
    /// Empty between calls, but its layout is worth keeping.
    present: Mutex<Option<Frames>>,
}

/// Gives each stand-in in a request the arrays of the source with its name.
fn attach(request: &mut Request, sources: &[Handed]) {
    let attach = |stand_in: &mut Handed| {
        let source = sources.iter().find(|source| source.name == stand_in.name);
        stand_in.arrays = source.and_then(|source| source.arrays.clone());
    };
    for value in request.values() {
        if let Value::Inputs(inputs) = value {
            inputs.iter_mut().for_each(|input| {
                if let Input::Handed(handed) = input {
                    attach(handed)
                }
            });
        }
        for initial in value.fields() {
            if let Initial::Handed(handed) = initial {
                attach(handed);
            }
        }
    }
}

/// A host's case has no layers, so of the remedies for a wind with several levels only the first helps.
fn without_advice_on_layers(error: Error) -> Error {
    match error.to_string().split_once(", or take all with --layers") {
        Some((advice, _)) => {
            bad_input!("{advice} when you make the Simulation, or select one in xarray")
        }
        None => error,
    }
}

impl Drop for JobHandle {
    /// To drop a job is to wait for its threads and its device, which a forked process does not have.
    fn drop(&mut self) {
        if self.is_forked() {
            std::mem::forget(self.job.take());
        }
    }
}

impl JobHandle {
    fn is_forked(&self) -> bool {
        self.process != std::process::id()
    }

    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Job) -> Result<T> + Send,
    ) -> PyResult<T> {
        let job = self.job.as_ref().filter(|_| !self.is_forked()).ok_or_else(|| {
            failure!(
                "this simulation belongs to the process that this one was forked from: make each \
                 worker's simulation in the worker, and {SPAWN_INSTEAD}"
            )
        })?;
        let locked = || match job.try_lock() {
            Ok(mut job) => work(&mut job),
            Err(TryLockError::WouldBlock) => {
                Err(failure!("this simulation is busy with another call"))
            }
            Err(TryLockError::Poisoned(_)) => {
                Err(failure!("this simulation has met a bug, and cannot go on"))
            }
        };
        Ok(py.detach(|| without_panic(locked))?)
    }

    /// Tells `listener` of each event. A signal, or an exception from it, stops the work and is raised.
    fn observed<T: Send>(
        &self,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut Job, &mut dyn FnMut(Event) -> ControlFlow<()>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (py, listener, mut raised) = (listener.py(), listener.as_unbound(), None);
        let mut observer = |event: Event| {
            let told = Python::attach(|py| {
                match event {
                    Event::Note(text) => listener.call_method1(py, "note", (text,)),
                    Event::Warning(text) => listener.call_method1(py, "warning", (text,)),
                    Event::Progress(done) => listener.call_method1(py, "progress", (done,)),
                }?;
                py.check_signals()
            });
            raised = raised.take().or(told.err());
            if raised.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let result = self.with(py, |job| work(job, &mut observer));
        match (raised, result) {
            (None, result) => result,
            // The error says where the run stands, or why it could not be saved.
            (Some(raised), Err(error)) => {
                raised.add_note(py, error.value(py).to_string())?;
                Err(raised)
            }
            (Some(raised), Ok(_)) => Err(raised),
        }
    }
}

#[pymethods]
impl JobHandle {
    /// From keys with their values in JSON, and the sources that those stand in for.
    #[new]
    fn new(
        py: Python<'_>,
        keywords: Vec<(String, String)>,
        sources: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        let sources = sources.iter().map(handed).collect::<PyResult<Vec<_>>>()?;
        let build = || {
            let mut request =
                keywords.iter().try_fold(Request::new(), |request, (key, json)| {
                    let value = serde_json::from_str::<serde_json::Value>(json);
                    request
                        .with(key, value.map_err(|why| bad_input!("cannot read `{key}`: {why}"))?)
                })?;
            attach(&mut request, &sources);
            Job::new(Description::new(request)?)
        };
        let job = py.detach(|| without_panic(build))?;
        Ok(Self {
            job: Some(Mutex::new(job)),
            process: std::process::id(),
            present: Mutex::new(None),
        })
    }

    /// The report as JSON, and all frames.
    fn run(&self, listener: &Bound<'_, PyAny>) -> PyResult<(String, Taken)> {
        self.observed(listener, |job, observer| {
            let span = job.end_time() - job.simulation().time();
            let schedule = job.schedule();
            Frames::check_room(schedule.subject(), schedule.frames(span))?;
            let frames = Frames::new(schedule.subject());
            schedule.add(Box::new(frames.clone()));
            Ok((serde_json::json!(job.run(observer)?).to_string(), frames.take()))
        })
    }

    fn advance_to(&self, time: f64, listener: &Bound<'_, PyAny>) -> PyResult<()> {
        self.observed(listener, |job, observer| job.advance_to(time, observer))
    }

    fn report(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |job| Ok(serde_json::json!(job.report()?).to_string()))
    }

    /// The present state, as the only frame.
    fn frame(&self, py: Python<'_>) -> PyResult<Taken> {
        self.with(py, |job| {
            let subject = job.schedule().subject().clone();
            let mut present = self.present.lock().unwrap_or_else(PoisonError::into_inner);
            let frames = present.get_or_insert_with(|| Frames::new(&subject));
            job.simulation().with(|run| {
                Frame::gather(&subject, run)?
                    .map_or(Ok(()), |frame| frames.write(&frame, &[], true))
            })?;
            Ok(frames.take())
        })
    }

    /// The time, the steps, and the end.
    fn clock(&self, py: Python<'_>) -> PyResult<(f64, u64, f64)> {
        self.with(py, |job| Ok((job.simulation().time(), job.simulation().steps(), job.end_time())))
    }

    fn time_of(&self, py: Python<'_>, text: &str) -> PyResult<f64> {
        self.with(py, |job| job.time_of(text))
    }

    fn names(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |job| Ok(job.schedule().context().names.clone()))
    }

    /// The positions, the weights, and on the sphere the longitudes and latitudes.
    fn nodes(&self, py: Python<'_>) -> PyResult<(Floats, Floats, Option<Floats>)> {
        self.with(py, |job| {
            let simulation = job.simulation();
            let places = simulation.lon_lat().map(|places| Floats(places.into_flattened()));
            Ok((
                Floats(simulation.positions().into_flattened()),
                Floats(simulation.weights()),
                places,
            ))
        })
    }

    fn tracers(&self, py: Python<'_>) -> PyResult<Vec<Floats>> {
        self.with(py, |job| Ok(job.simulation().tracers()?.into_iter().map(Floats).collect()))
    }

    /// Tells `listener` at once if the change draws a warning: no step may follow.
    fn set_tracers(
        &self,
        tracers: Vec<Option<Floats>>,
        listener: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let tracers: Vec<_> = tracers.iter().map(|given| Some(&given.as_ref()?.0[..])).collect();
        self.observed(listener, |job, mut observer| {
            let earlier_warnings = job.simulation().warnings().len();
            job.simulation().with(|model| model.set_tracers(&tracers))?;
            if job.simulation().warnings().len() > earlier_warnings {
                job.announce(&mut observer);
            }
            Ok(())
        })
    }

    fn density(&self, py: Python<'_>) -> PyResult<Option<Floats>> {
        self.with(py, |job| Ok(job.simulation().density()?.map(Floats)))
    }

    fn pressures(&self, py: Python<'_>) -> PyResult<Option<Floats>> {
        self.with(py, |job| Ok(job.simulation().pressures()?.map(Floats)))
    }

    fn air_mass(&self, py: Python<'_>) -> PyResult<Option<Floats>> {
        self.with(py, |job| Ok(job.simulation().air_mass()?.map(Floats)))
    }

    fn has_checkpoint(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |job| Ok(job.schedule().has_checkpoint()))
    }

    /// `None` for a single level.
    fn layers(&self, py: Python<'_>) -> PyResult<Option<usize>> {
        self.with(py, |job| Ok(job.schedule().subject().layers.map(|layers| layers.count)))
    }

    fn set_density(&self, py: Python<'_>, density: Floats) -> PyResult<()> {
        self.with(py, |job| job.simulation().set_density(&density.0))
    }

    fn set_wind_at_nodes(&self, py: Python<'_>, time: f64, u: Floats, v: Floats) -> PyResult<()> {
        self.with(py, |job| job.simulation().set_wind_at_nodes(time, &u.0, &v.0))
    }

    /// From sources of one record, whose winds are named `u` and `v`.
    fn set_wind_from(
        &self,
        py: Python<'_>,
        time: f64,
        sources: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let inputs = sources.iter().map(|source| handed(source).map(Input::Handed));
        let (inputs, names) = (inputs.collect::<PyResult<Vec<_>>>()?, ["u", "v"].map(String::from));
        self.with(py, |job| {
            let request = WindRequest {
                inputs: &inputs,
                variables: Some(&names),
                record: Some(0),
                level: job.level(),
                ..WindRequest::default()
            };
            let Found { winds, warnings, .. } =
                Found::open(&request).map_err(without_advice_on_layers)?;
            require!(
                winds.records == 1,
                "this wind has {} times: give one at a time",
                winds.records
            );
            require!(
                winds.region.is_none(),
                "this wind is regional, and a host needs a global one"
            );
            let record = winds.read(0, FloatType::F64, &Pool::default())?;
            job.simulation().with_run(|run| {
                run.hand_over(time, HostWind::OnGrid(Box::new(record)))?;
                warnings.into_iter().for_each(|warning| run.warn(warning));
                Ok(())
            })
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.with(py, |job| job.save(path))
    }

    fn restore(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.with(py, |job| {
            job.restore(path)?;
            // Its layout has the old start date.
            *self.present.lock().unwrap_or_else(PoisonError::into_inner) = None;
            Ok(())
        })
    }
}
