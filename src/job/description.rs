//! The one description of a run, into which every front's request is translated.

use std::path::PathBuf;

use glam::DVec3;

use super::maps::Maps;
use super::restart::{self, Saved};
use super::tables::{
    BoxTable, Equation, Initial, Literal, ReleaseTable, TracerTable, Turbulence, WindTable,
};
use super::{Request, case_file, plume};
use crate::error::{bad_input, nearest, require};
use crate::io::StationTable;
use crate::io::cf::Input;
use crate::mesh::Extent;
use crate::problem::{Diffusion, INITIAL_FIELDS};
use crate::{Case, Result, Settings};

/// A run, whole and free of contradictions: its problem, its method and its files.
///
/// Making one reads the case file and the checkpoint, but no data, and takes no device.
pub struct Description {
    pub(super) problem: Problem,
    pub(super) elements: Option<usize>,
    pub(super) layers: Option<usize>,
    /// The lid, in hPa.
    pub(super) top: Option<f64>,
    /// In metres.
    pub(super) mixing_height: Option<f64>,
    pub(super) turbulence: Turbulence,
    pub(super) diffusion: Diffusion,
    pub(super) maps: Maps,
    pub(super) arrival_threshold: Option<f64>,
    pub(super) floor: f64,
    pub(super) follow: bool,
    /// `None` leaves them to the case.
    pub(super) tracers: Option<Vec<TracerTable>>,
    /// In hPa, for winds and initial fields alike.
    pub(super) level: Option<f64>,
    pub(super) end_time: Option<f64>,
    /// Whether its times are seconds, so that they may have a unit.
    pub(super) in_seconds: bool,
    pub(super) settings: Settings,
    pub(super) files: Files,
    pub(super) saved: Option<Saved>,
    /// All that it was made from, for checkpoints and outputs to keep.
    pub(super) request: Request,
}

pub enum Problem {
    Named { name: String, axis: Option<DVec3> },
    Winds(WindSettings),
    Formulas { equation: Option<Equation>, cuboid: Option<BoxTable>, wind: WindTable },
}

pub struct WindSettings {
    pub inputs: Vec<Input>,
    pub variables: Option<Vec<String>>,
    pub record: Option<usize>,
    pub non_divergent: bool,
    pub backward: bool,
    pub region: Option<Vec<f64>>,
    /// Dates, which only the winds' calendar can give a meaning.
    pub start: Option<String>,
    pub end: Option<String>,
}

pub struct Files {
    pub config: Option<PathBuf>,
    pub restart: Option<PathBuf>,
    pub stations: Option<StationTable>,
    pub outputs: Vec<PathBuf>,
    pub credit: Option<String>,
    pub output_every: Option<f64>,
    pub checkpoint: Option<PathBuf>,
    pub checkpoint_every: Option<f64>,
}

impl Description {
    /// Lays a request over its case file, and both over the checkpoint that it restarts from.
    ///
    /// # Errors
    /// If those files cannot be read, or the settings contradict each other.
    pub fn new(mut request: Request) -> Result<Self> {
        if let Some(path) = request.get::<PathBuf>("config") {
            request = request.over(case_file::read(&path)?);
        }
        let Some(path) = request.get::<PathBuf>("restart") else {
            return Self::with_saved(request, None);
        };
        let saved = Saved::open(&path)?.ok_or_else(|| {
            bad_input!(
                "{} holds the state of a program's own case: only that program can restore it",
                path.display()
            )
        })?;
        Self::with_saved(request, Some(saved))
    }

    /// From a request that has taken in its case file, and the checkpoint that it names.
    pub(super) fn with_saved(mut request: Request, saved: Option<Saved>) -> Result<Self> {
        if let Some(saved) = &saved {
            request = restart::resumed(request, &saved.context.options)?;
        } else if request.is_on("plume") {
            request = plume::with_defaults(request)?;
        }

        let problem = Problem::new(&request)?;
        let in_seconds = match &problem {
            Problem::Named { name, .. } => {
                Case::named(name).map(|case| case.is_on_earth() || case.is_hosted())?
            }
            _ => true,
        };
        require!(
            request.has("layers") || !request.has("top"),
            "--top is the lid of --layers: give both"
        );
        require!(
            !request.has("layers") || !(request.has("level") || request.is_on("non-divergent")),
            "--layers takes all levels, and conserves mass: leave out --level and --non-divergent"
        );
        let time = |key: &str| {
            request
                .get(key)
                .map(|text| Literal(text).time(&format!("--{key}"), in_seconds))
                .transpose()
        };
        let files = Files {
            config: request.get("config"),
            restart: request.get("restart"),
            stations: request.get("stations"),
            credit: request.get("credit"),
            outputs: request.get("output").unwrap_or_default(),
            output_every: time("output-every")?,
            checkpoint: request.get("checkpoint"),
            checkpoint_every: time("checkpoint-every")?,
        };
        require!(
            files.checkpoint.is_some() || files.checkpoint_every.is_none(),
            "--checkpoint-every needs --checkpoint"
        );
        let turbulence = request.choice("turbulence").unwrap_or_default();
        let tracers = with_releases(tracers(&request)?, &request, in_seconds)?;
        let description = Self {
            elements: request.get("elements"),
            layers: request.get("layers"),
            top: request.get("top"),
            mixing_height: request.get("mixing-height"),
            turbulence,
            diffusion: Diffusion {
                has_profile: turbulence == Turbulence::Profile,
                vertical: request.get("vertical-diffusivity").unwrap_or_default(),
                horizontal: request.get("diffusivity").unwrap_or_default(),
                smagorinsky: request.get("smagorinsky").unwrap_or_default(),
            },
            maps: Maps::of(&request)?,
            arrival_threshold: request.get("arrival-threshold"),
            floor: request.get("floor").unwrap_or_default(),
            follow: request.is_on("follow"),
            tracers: tracers
                .map(|all| all.into_iter().map(TracerTable::with_species).collect())
                .transpose()?,
            level: request.get("level"),
            end_time: time("end-time")?,
            settings: settings(&request),
            in_seconds,
            problem,
            files,
            saved,
            request,
        };
        let is_hosted =
            matches!(&description.problem, Problem::Named { name, .. } if name == "hosted");
        require!(
            description.level.is_none()
                || is_hosted
                || matches!(description.problem, Problem::Winds(_))
                || description.has_initial_files(),
            "--level needs --winds, or a tracer from a file"
        );
        Ok(description)
    }

    /// How the run is to be solved.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn has_checkpoint(&self) -> bool {
        self.files.checkpoint.is_some()
    }

    /// Whether a window is to follow a tracer: one that comes from releases, and from nothing else.
    pub(super) fn follows(&self, table: &TracerTable) -> bool {
        let TracerTable { initial, emission, inflow, exact, .. } = table;
        self.follow
            && initial.is_none()
            && emission.is_none()
            && inflow.is_none()
            && exact.is_none()
    }

    pub(super) fn has_initial_files(&self) -> bool {
        self.tracers
            .iter()
            .flatten()
            .flat_map(|table| &table.initial)
            .any(|field| field.source().is_some())
    }

    /// The datasets that the run reads: the winds, then the initial fields and the emissions.
    pub(super) fn inputs(&self) -> Vec<Input> {
        let winds = if let Problem::Winds(winds) = &self.problem { &winds.inputs[..] } else { &[] };
        let fields = self
            .tracers
            .iter()
            .flatten()
            .flat_map(|table| table.initial.iter().chain(&table.emission))
            .filter_map(Initial::source);
        winds.iter().cloned().chain(fields.map(|(input, _)| input)).collect()
    }
}

fn settings(request: &Request) -> Settings {
    Settings {
        order: request.get("order").unwrap_or(Settings::default().order),
        cfl: request.get("cfl"),
        scheme: request.choice("scheme").unwrap_or_default(),
        limiter: request.choice("limiter"),
        backend: request.choice("backend").unwrap_or_default(),
        precision: request.choice("precision").unwrap_or_default(),
        device: request.get("device"),
        portable: request.is_on("portable"),
        threads: request.get("threads"),
        tolerance: request.get("tolerance"),
        sweeps: request.get("sweeps").unwrap_or_default(),
        iterate: request.is_on("iterate"),
        allow_unstable: request.is_on("allow-unstable"),
    }
}

fn tracers(request: &Request) -> Result<Option<Vec<TracerTable>>> {
    let Some(fields) = request.get::<Vec<Initial>>("initial") else {
        return Ok(request.get("tracer"));
    };
    require!(
        !request.has("tracer"),
        "give the tracers as `initial` or as [[tracer]] tables, not both"
    );
    for field in fields.iter().filter(|field| field.source().is_none()) {
        if let Initial::Text(Literal(name)) = field {
            require!(
                INITIAL_FIELDS.contains(&name.trim()),
                "no initial field `{name}`: did you mean `{}`? There are {} and FILE.nc:VARIABLE",
                nearest(name, INITIAL_FIELDS),
                INITIAL_FIELDS.join(", ")
            );
        }
    }
    Ok(Some(fields.into_iter().map(TracerTable::from).collect()))
}

/// Some tracers, and then one for each `--release`.
fn with_releases(
    others: Option<Vec<TracerTable>>,
    request: &Request,
    in_seconds: bool,
) -> Result<Option<Vec<TracerTable>>> {
    let (texts, half_life): (Vec<String>, _) =
        (request.get("release").unwrap_or_default(), request.get("half-life").map(Literal));
    if texts.is_empty() {
        require!(
            half_life.is_none(),
            "--half-life is for the tracers of --release: give others a `half-life` in their [[tracer]] tables"
        );
        require!(
            !request.has("species"),
            "--species is for the tracers of --release: give others a `species` in their [[tracer]] tables"
        );
        return Ok(others);
    }
    half_life.as_ref().map(|span| span.time("--half-life", in_seconds)).transpose()?;
    let table = |(k, text): (usize, &String)| {
        let release = ReleaseTable::parse(text).ok_or_else(|| {
            bad_input!(
                "--release takes three numbers, LON,LAT,AMOUNT, and `{text}` is not that. The amount may have a unit of mass, or Bq or Ci, as in 5t or 3PBq. For a rate, give the whole amount and a `duration` in a case file"
            )
        })?;
        Ok(TracerTable {
            name: Some(if texts.len() > 1 {
                format!("release-{}", k + 1)
            } else {
                "release".into()
            }),
            half_life: half_life.clone(),
            species: request.get("species"),
            release: vec![release],
            ..TracerTable::default()
        })
    };
    others
        .into_iter()
        .flatten()
        .map(Ok)
        .chain(texts.iter().enumerate().map(table))
        .collect::<Result<_>>()
        .map(Some)
}

impl Problem {
    fn new(request: &Request) -> Result<Self> {
        let any = |keys: &[&str]| keys.iter().any(|key| request.has(key));
        let (name, is_custom) = (request.get::<String>("case"), any(&["box", "wind", "equation"]));
        require!(
            !(is_custom && any(&["case", "winds"])),
            "a case file with [box], [wind] or `equation` takes no `case` or `winds`"
        );
        require!(
            !request.has("axis") || name.as_deref() == Some("solid-body"),
            "--axis is for --case solid-body"
        );
        if let Some(winds) = WindSettings::new(request) {
            let name = name.unwrap_or("winds".into());
            require!(name == "winds", "the case `{name}` has its own wind: use --case winds");
            require!(
                !(request.has("end") && request.has("end-time")),
                "give --end or --end-time, not both"
            );
            return Ok(Self::Winds(winds));
        }
        require!(
            is_custom || name.is_some(),
            "say what to run, with --case, --winds, --config or --restart"
        );
        require!(
            !any(&["record", "wind-variables"]) && !request.is_on("non-divergent"),
            "--record, --wind-variables and --non-divergent need --winds"
        );
        require!(
            !request.has("region") && !request.is_on("backward"),
            "--region and --backward need --winds"
        );
        require!(
            !any(&["start", "end"]),
            "--start and --end are dates in the calendar of --winds: here, use --end-time"
        );
        if let Some(name) = name {
            let unit = |axis: Vec<f64>| {
                let unit =
                    <[f64; 3]>::try_from(axis).ok().and_then(|a| DVec3::from(a).try_normalize());
                unit.ok_or_else(|| bad_input!("--axis takes three numbers, not all 0"))
            };
            return Ok(Self::Named { name, axis: request.get("axis").map(unit).transpose()? });
        }
        let wind = request.get("wind").ok_or_else(|| bad_input!("the case file needs a [wind]"))?;
        let cuboid = request.get::<BoxTable>("box");
        require!(request.has("end-time"), "the case file needs an `end-time`");
        require!(
            !request.has("elements")
                || cuboid.as_ref().is_none_or(|table| table.elements.is_none()),
            "give `elements` once, in [box] or above it"
        );
        Ok(Self::Formulas { equation: request.choice("equation"), cuboid, wind })
    }
}

impl WindSettings {
    pub(super) fn new(request: &Request) -> Option<Self> {
        Some(Self {
            inputs: request.get("winds")?,
            variables: request.get("wind-variables"),
            record: request.get("record"),
            non_divergent: request.is_on("non-divergent"),
            backward: request.is_on("backward"),
            region: request.get("region"),
            start: request.get("start"),
            end: request.get("end"),
        })
    }

    /// An east that is not beyond the west lies across the seam.
    pub fn extent(&self) -> Result<Option<Extent>> {
        let Some(region) = &self.region else { return Ok(None) };
        let &[west, east, south, north] = &region[..] else {
            return Err(bad_input!("--region takes four numbers, W,E,S,N, not {}", region.len()));
        };
        let [west, east] = match east < west {
            true if west > 180.0 => [west - 360.0, east],
            true => [west, east + 360.0],
            false => [west, east],
        };
        require!(
            west.abs() <= 720.0 && (1e-3..=360.0).contains(&(east - west)),
            "--region is W,E,S,N, and must be from 0.001° to 360° wide"
        );
        require!(
            -90.0 <= south && south + 1e-3 <= north && north <= 90.0,
            "--region is W,E,S,N: its south must lie below its north, both within ±90°"
        );
        Ok(Some([west, east, south, north]))
    }
}

impl std::fmt::Debug for Description {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Description").field(&self.request).finish()
    }
}
