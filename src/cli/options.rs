//! The description of a run. Flags, case files and checkpoints all come down to one of these.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{bad_input, require};
use crate::{Backend, Limiter, Precision, Result, Scheme, Settings};

/// Fields that clap skips have flags in some commands, or exist only in case files.
#[derive(Clone, Debug, Default, clap::Args, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Options {
    /// advection-1d, advection-2d, advection-3d, burgers-2d, cubed-sphere (the paper's five), or
    /// deformation, divergent, solid-body, winds
    #[arg(long, help_heading = "Problem")]
    pub case: Option<String>,
    /// One tracer each: gaussian-hills, cosine-bells, correlated-bells, slotted-cylinders, constant,
    /// or FILE.nc[:VARIABLE]
    #[arg(long, value_delimiter = ',', value_name = "FIELDS", help_heading = "Problem")]
    pub initial: Option<Vec<String>>,
    /// A number or, with wind files, a span such as 36h or 12d
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = "Problem")]
    #[serde(alias = "end_time")]
    pub end_time: Option<Literal>,
    /// The axis of solid-body [default: 1,1,1, through the cube's corners]
    #[arg(
        long,
        value_delimiter = ',',
        value_name = "X,Y,Z",
        allow_hyphen_values = true,
        help_heading = "Problem"
    )]
    pub axis: Option<Vec<f64>>,

    /// NetCDF files with the eastward and northward wind
    #[arg(long, num_args = 1.., value_name = "FILE", help_heading = "Wind files")]
    pub winds: Option<Vec<PathBuf>>,
    /// The date on which the run begins, in UTC: 2011-03-12 or 2011-03-12T06:00 [default: the first
    /// record's]
    #[arg(long, value_name = "DATE", help_heading = "Wind files")]
    pub start: Option<Literal>,
    /// The date on which it ends, instead of --end-time
    #[arg(long, value_name = "DATE", help_heading = "Wind files")]
    pub end: Option<Literal>,
    /// The pressure level, in whichever files have several
    #[arg(long, value_name = "HPA", help_heading = "Wind files")]
    pub level: Option<f64>,
    /// Hold this record steady, counting from 0
    #[arg(long, help_heading = "Wind files")]
    pub record: Option<usize>,
    /// The names of the two winds, if they cannot be told
    #[arg(long, value_delimiter = ',', value_name = "U,V", help_heading = "Wind files")]
    #[serde(alias = "wind_variables")]
    pub wind_variables: Option<Vec<String>>,
    /// Use only the wind's non-divergent part, under which mass is conserved
    #[arg(long, num_args = 0, default_missing_value = "true", help_heading = "Wind files")]
    #[serde(alias = "non_divergent")]
    pub non_divergent: Option<bool>,

    /// How a step is taken
    #[arg(long, help_heading = "Method")]
    pub scheme: Option<Scheme>,
    /// The element CFL number [default: the paper's for its cases, else a safe one]
    #[arg(long, allow_negative_numbers = true, help_heading = "Method")]
    pub cfl: Option<f64>,
    /// [default: bounds with wind files, else none]
    #[arg(long, help_heading = "Method")]
    pub limiter: Option<Limiter>,
    /// Of the local solves, relative to a tracer's range [default: 1e-10 in f64 and 2e-6 in f32, but
    /// less where local-implicit needs it]
    #[arg(long, allow_hyphen_values = true, help_heading = "Method")]
    pub tolerance: Option<f64>,
    /// Extra gathers in each step of local-upwind or local-series, which suppress their weak growth
    #[arg(long, help_heading = "Method")]
    pub sweeps: Option<usize>,
    /// Iterate even in a constant wind, instead of applying the precomputed stencil
    #[arg(long, num_args = 0, default_missing_value = "true", help_heading = "Method")]
    pub iterate: Option<bool>,
    /// Run past the CFL limit
    #[arg(long, num_args = 0, default_missing_value = "true", help_heading = "Method")]
    #[serde(alias = "allow_unstable")]
    pub allow_unstable: Option<bool>,

    /// Where the steps are computed
    #[arg(long, help_heading = "Machine")]
    pub backend: Option<Backend>,
    /// The number type of the steps
    #[arg(long, help_heading = "Machine")]
    pub precision: Option<Precision>,
    /// An index, or part of a name, from `devices`
    #[arg(long, help_heading = "Machine")]
    pub device: Option<Literal>,
    /// Ask the GPU for WebGPU's default limits and no features, as a browser would grant
    #[arg(long, num_args = 0, default_missing_value = "true", help_heading = "Machine")]
    pub portable: Option<bool>,
    /// CPU threads [default: one for each core]
    #[arg(long, help_heading = "Machine")]
    pub threads: Option<usize>,

    #[arg(skip)]
    pub order: Option<usize>,
    #[arg(skip)]
    pub elements: Option<usize>,
    #[arg(skip)]
    pub output: Option<Vec<PathBuf>>,
    #[arg(skip)]
    #[serde(alias = "output_every")]
    pub output_every: Option<Literal>,
    #[arg(skip)]
    pub checkpoint: Option<PathBuf>,
    #[arg(skip)]
    #[serde(alias = "checkpoint_every")]
    pub checkpoint_every: Option<Literal>,

    #[arg(skip)]
    pub version: Option<u32>,
    #[arg(skip)]
    pub equation: Option<Equation>,
    #[arg(skip)]
    #[serde(rename = "box")]
    pub cuboid: Option<BoxTable>,
    #[arg(skip)]
    pub wind: Option<WindTable>,
    #[arg(skip)]
    pub tracer: Option<Vec<TracerTable>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Equation {
    Advection,
    Burgers,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoxTable {
    pub lower: Option<Vec<f64>>,
    pub upper: Vec<f64>,
    pub elements: Option<Vec<usize>>,
    pub sides: Option<Vec<Sides>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Sides {
    Periodic,
    /// Inflow where the wind enters, outflow where it leaves.
    Open,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WindTable {
    pub u: Option<Literal>,
    pub v: Option<Literal>,
    pub w: Option<Literal>,
    pub stream: Option<Literal>,
    pub density: Option<bool>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TracerTable {
    pub name: Option<String>,
    pub units: Option<String>,
    pub initial: Literal,
    pub inflow: Option<Literal>,
    pub exact: Option<Literal>,
}

/// A formula, a time or a name, which a case file may give as a number, a date or a string.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "NumberOrText", into = "String")]
pub struct Literal(pub String);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or a string")]
enum NumberOrText {
    Number(f64),
    Text(String),
    Date(toml::value::Datetime),
}

impl From<NumberOrText> for Literal {
    fn from(given: NumberOrText) -> Self {
        match given {
            NumberOrText::Number(number) => Self(number.to_string()),
            NumberOrText::Text(text) => Self(text),
            NumberOrText::Date(date) => Self(date.to_string()),
        }
    }
}

impl From<String> for Literal {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl From<Literal> for String {
    fn from(literal: Literal) -> Self {
        literal.0
    }
}

impl Literal {
    /// As a span of time. With `seconds` it may have a unit.
    pub fn time(&self, flag: &str, seconds: bool) -> Result<f64> {
        let text = self.0.trim();
        let number = text.trim_end_matches(char::is_alphabetic);
        let unit = &text[number.len()..];
        let factor = match unit.to_lowercase().as_str() {
            "" | "s" => Some(1.0),
            "min" => Some(60.0),
            "h" | "hour" | "hours" => Some(3600.0),
            "d" | "day" | "days" => Some(86400.0),
            _ => None,
        };
        let time =
            number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
        let time = time.filter(|time| *time >= 0.0 && time.is_finite()).ok_or_else(|| {
            bad_input!("{flag} `{text}` is not a time: give a number from 0 up, with s, min, h or d if need be")
        })?;
        require!(
            seconds || unit.is_empty(),
            "time has no unit in this case: give {flag} as a plain number"
        );
        Ok(time)
    }
}

/// The file and the variable, if an initial field is `FILE.nc` or `FILE.nc:VARIABLE`.
pub fn field_in_file(initial: &str) -> Option<(&Path, Option<&str>)> {
    let is_netcdf =
        |path: &str| [".nc", ".nc4", ".cdf"].iter().any(|end| path.to_lowercase().ends_with(end));
    match initial.rsplit_once(':') {
        _ if is_netcdf(initial) => Some((Path::new(initial), None)),
        Some((path, variable)) if is_netcdf(path) => Some((Path::new(path), Some(variable))),
        _ => None,
    }
}

impl Options {
    /// These options where they are given, else those of `base`.
    pub fn over(self, mut base: Self) -> Self {
        if self.initial.is_some() {
            base.tracer = None;
        }
        if self.end.is_some() || self.end_time.is_some() {
            (base.end, base.end_time) = (None, None);
        }
        if let (Some(_), Some(cuboid)) = (self.elements, &mut base.cuboid) {
            cuboid.elements = None;
        }
        macro_rules! merged {
            ($($field:ident)*) => { Self { $($field: self.$field.or(base.$field)),* } };
        }
        merged!(
            case initial end_time axis winds start end level record wind_variables non_divergent
            scheme cfl limiter tolerance sweeps iterate allow_unstable
            backend precision device portable threads
            order elements output output_every checkpoint checkpoint_every
            version equation cuboid wind tracer
        )
    }

    /// Takes relative paths from a folder.
    pub fn anchor(&mut self, folder: &Path) {
        let paths =
            self.winds.iter_mut().chain(&mut self.output).flatten().chain(&mut self.checkpoint);
        paths.for_each(|path| *path = folder.join(&*path));
        let tables = self.tracer.iter_mut().flatten().map(|tracer| &mut tracer.initial.0);
        for initial in self
            .initial
            .iter_mut()
            .flatten()
            .chain(tables)
            .filter(|text| field_in_file(text).is_some())
        {
            *initial = folder.join(initial.trim()).to_string_lossy().into_owned();
        }
    }

    /// The data files that the run reads.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        let tables = self.tracer.iter().flatten().map(|tracer| &tracer.initial.0);
        let fields = self
            .initial
            .iter()
            .flatten()
            .chain(tables)
            .filter_map(|initial| field_in_file(initial.trim()));
        self.winds.iter().flatten().map(PathBuf::as_path).chain(fields.map(|(path, _)| path))
    }

    /// Those that are set, as keys and values.
    pub fn entries(&self) -> serde_json::Map<String, serde_json::Value> {
        let Ok(serde_json::Value::Object(mut entries)) = serde_json::to_value(self) else {
            return Default::default();
        };
        entries.retain(|_, value| !value.is_null());
        entries
    }

    pub fn settings(&self) -> Settings {
        Settings {
            order: self.order.unwrap_or(Settings::default().order),
            cfl: self.cfl,
            scheme: self.scheme.unwrap_or_default(),
            limiter: self.limiter,
            backend: self.backend.unwrap_or_default(),
            precision: self.precision.unwrap_or_default(),
            device: self.device.clone().map(String::from),
            portable: self.portable.unwrap_or_default(),
            threads: self.threads,
            tolerance: self.tolerance,
            sweeps: self.sweeps.unwrap_or_default(),
            iterate: self.iterate.unwrap_or_default(),
            allow_unstable: self.allow_unstable.unwrap_or_default(),
        }
    }
}
