//! What a CF output holds, whether it goes to a file or to a caller's arrays.

use serde::Serialize;
use serde_json::{Value, json};

use crate::io::cf::Epoch;
use crate::io::raster::Raster;
use crate::io::{Frame, OUTPUT_VERSION, Subject};

/// Each is a text, a number, or a list of whole numbers.
pub type Attributes = Vec<(String, Value)>;

#[derive(Serialize)]
pub struct Layout {
    pub attributes: Attributes,
    /// Time comes first, and has no length.
    pub dimensions: Vec<(&'static str, usize)>,
    /// Those that do not vary in time, then time, then the fields.
    pub variables: Vec<Variable>,
    #[serde(skip)]
    raster: Raster,
}

#[derive(Serialize)]
pub struct Variable {
    pub name: String,
    /// Their places in the layout's list.
    pub dimensions: Vec<usize>,
    pub attributes: Attributes,
    /// Empty if it varies in time.
    pub values: Vec<f64>,
}

impl Variable {
    fn new(name: &str, dimensions: &[usize], attributes: &Value, values: Vec<f64>) -> Self {
        let attributes = storable(attributes.as_object().into_iter().flatten());
        Self { name: name.into(), dimensions: dimensions.into(), attributes, values }
    }
}

impl Layout {
    /// The values of one field in one frame, before any memory is taken for them.
    pub fn cells(subject: &Subject) -> usize {
        subject.axes().iter().map(|axis| axis.cells).product()
    }

    pub fn new(subject: &Subject) -> Self {
        let raster = Raster::new(subject);
        let source = format!("adertrans-gpu {}", env!("CARGO_PKG_VERSION"));
        let about = json!({
            "Conventions": "CF-1.8",
            "title": format!("Tracers of the case {}", subject.case),
            "source": source,
            "history": format!("Written by {source}"),
            "format_version": OUTPUT_VERSION,
        });
        let settings = subject.settings.iter().map(|(name, value)| (name, value));
        let attributes = storable(about.as_object().into_iter().flatten().chain(settings));

        let (mut dimensions, mut variables) = (vec![("time", 0)], Vec::new());
        for axis in &raster.axes {
            let centres = (0..axis.cells).map(|cell| axis.centre(cell)).collect();
            variables.push(Variable::new(
                axis.name,
                &[dimensions.len()],
                &of_axis(axis.name),
                centres,
            ));
            dimensions.push((axis.name, axis.cells));
        }
        variables.push(Variable::new("time", &[0], &of_time(subject.epoch), Vec::new()));
        let taken: Vec<_> = variables.iter().map(|variable| variable.name.as_str()).collect();
        let names = subject.unique_names(&taken, plain);
        let all: Vec<_> = [0].into_iter().chain((1..dimensions.len()).rev()).collect();
        for (name, (given, units)) in names.iter().zip(subject.names.iter().zip(&subject.units)) {
            let attributes =
                json!({ "long_name": given, "units": units.as_deref().unwrap_or("1") });
            variables.push(Variable::new(name, &all, &attributes, Vec::new()));
        }
        Self { attributes, dimensions, variables, raster }
    }

    /// Time, then the fields.
    pub fn varying(&self) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(|variable| variable.values.is_empty())
    }

    /// A variable's values in all, or in one frame if it varies.
    pub fn length(&self, variable: &Variable) -> usize {
        variable.dimensions.iter().map(|&id| self.dimensions[id].1.max(1)).product()
    }

    /// A frame's values for each variable that varies.
    pub fn record(&self, frame: &Frame) -> impl Iterator<Item = Vec<f64>> {
        let fields = (0..frame.fields.len()).map(|field| self.raster.values(frame, field));
        [vec![frame.time]].into_iter().chain(fields)
    }
}

/// A name that every reader takes.
fn plain(name: &str) -> String {
    let plain: String =
        name.chars().take(200).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if plain.starts_with(|c: char| c.is_ascii_alphabetic()) { plain } else { format!("q_{plain}") }
}

/// Whatever an attribute cannot hold becomes its JSON.
fn storable<'a>(attributes: impl Iterator<Item = (&'a String, &'a Value)>) -> Attributes {
    let value = |value: &Value| match value {
        Value::String(_) | Value::Number(_) => value.clone(),
        Value::Array(list) if list.iter().all(Value::is_i64) => value.clone(),
        _ => value.to_string().into(),
    };
    attributes.map(|(name, given)| (name.clone(), value(given))).collect()
}

fn of_axis(name: &str) -> Value {
    match name {
        "lon" => {
            json!({ "standard_name": "longitude", "units": "degrees_east", "axis": "X" })
        }
        "lat" => {
            json!({ "standard_name": "latitude", "units": "degrees_north", "axis": "Y" })
        }
        // CF's checkers would take an `axis` for longitude or latitude.
        name => json!({ "long_name": name, "units": "1" }),
    }
}

fn of_time(epoch: Option<Epoch>) -> Value {
    match epoch {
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
    }
}
