//! What a CF output holds, whether it goes to a file or to a caller's arrays.

use serde::Serialize;
use serde_json::{Value, json};

use crate::io::frame::{Axis, FrameAir, Nodal};
use crate::io::raster::Raster;
use crate::io::window_field::Cells;
use crate::io::{Frame, MapKind, OUTPUT_VERSION, Subject};
use crate::mesh::from_lon_lat;
use crate::parallel;
use crate::problem::{Layers, STANDARD_PRESSURE};
use crate::weather::Epoch;

/// NetCDF's own default for a double that is missing.
pub const MISSING: f64 = 9.969_209_968_386_869e36;

/// Each is a text, a number, or a list of whole numbers.
pub type Attributes = Vec<(String, Value)>;

#[derive(Serialize)]
pub struct Layout {
    pub attributes: Attributes,
    /// Time comes first, and has no length.
    pub dimensions: Vec<(&'static str, usize)>,
    /// Those that do not vary in time, then time, then the fields.
    pub variables: Vec<Variable>,
    /// For each tracer: the name that its variables have or begin with, and those of its maps.
    pub tracers: Vec<(String, Vec<String>)>,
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
        subject.output_axes().iter().map(|axis| axis.cells).product::<usize>()
            * subject.layers.filter(|_| subject.has_layers).map_or(1, |layers| layers.count)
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
        let flat: Vec<_> = [0].into_iter().chain((1..dimensions.len()).rev()).collect();
        let mut all = flat.clone();
        let layers = subject.layers.filter(|_| subject.has_layers);
        if let Some(layers) = layers {
            all.insert(1, dimensions.len());
            variables.extend(of_layers(layers, dimensions.len()));
            dimensions.extend([("level", layers.count), ("bnds", 2)]);
        }
        variables.push(Variable::new("time", &[0], &of_time(subject.epoch), Vec::new()));
        if layers.is_some() {
            let ps = json!({ "standard_name": "surface_air_pressure", "long_name": "surface pressure", "units": "Pa" });
            let omega = json!({ "standard_name": "lagrangian_tendency_of_air_pressure", "long_name": "vertical motion, from continuity", "units": "Pa s-1" });
            variables.extend([
                Variable::new("ps", &flat, &ps, Vec::new()),
                Variable::new("omega", &all, &omega, Vec::new()),
            ]);
        }
        let taken: Vec<_> = variables
            .iter()
            .map(|variable| variable.name.as_str())
            .chain(dimensions.iter().map(|d| d.0))
            .collect();
        let names = subject.unique_names(&taken, plain);
        let fields = names.iter().zip(subject.names.iter().zip(&subject.units));
        for (name, (given, units)) in fields.filter(|_| subject.has_layers) {
            let attributes =
                json!({ "long_name": given, "units": units.as_deref().unwrap_or("1") });
            variables.push(Variable::new(name, &all, &attributes, Vec::new()));
        }
        let mut tracers = Vec::new();
        for (tracer, name) in names.iter().enumerate().take(subject.tracers) {
            let mut of_maps = Vec::new();
            for &kind in &subject.maps {
                let mut own = format!("{name}_{}", kind.name());
                while names.contains(&own) || variables.iter().any(|variable| variable.name == own)
                {
                    own.push('_');
                }
                variables.push(Variable::new(
                    &own,
                    &flat,
                    &of_map(subject, tracer, kind),
                    Vec::new(),
                ));
                of_maps.push(own);
            }
            tracers.push((name.clone(), of_maps));
        }
        Self { attributes, dimensions, variables, tracers, raster }
    }

    /// Time, then in layers the surface pressure and ω, then the fields, and then each tracer's maps.
    pub fn varying(&self) -> impl Iterator<Item = &Variable> {
        self.variables.iter().filter(|variable| variable.values.is_empty())
    }

    /// A variable's values in all, or in one frame if it varies.
    pub fn length(&self, variable: &Variable) -> usize {
        variable.dimensions.iter().map(|&id| self.dimensions[id].1.max(1)).product()
    }

    /// A frame's values for each variable that varies.
    pub fn record(&self, frame: &Frame) -> impl Iterator<Item = Vec<f64>> {
        let (subject, raster) = (frame.subject, &self.raster);
        let downward = |layers: Vec<Vec<f64>>| layers.into_iter().rev().flatten().collect();
        let (mut first, mut cells) = (vec![vec![frame.time]], Vec::new());
        if let Some(FrameAir { layers, columns, omega, .. }) =
            frame.air.as_ref().filter(|_| subject.has_layers)
        {
            cells = raster.values(subject, columns, None).concat();
            first.push(cells.iter().map(|&air| 100.0 * layers.pressure(0.0, air)).collect());
            first.push(downward(subject.sample(omega, &raster.axes)));
        }
        let fields = frame.fields.iter().filter(|_| subject.has_layers).map(move |field| {
            let air = frame.air.as_ref().map(|air| [&air.columns.values[..], &cells]);
            downward(raster.values(subject, field, air))
        });
        let maps =
            frame.maps.iter().flat_map(|maps| maps.iter().zip(&subject.maps)).map(|(map, kind)| {
                match kind {
                    MapKind::Arrival => arrivals(subject, map, &raster.axes),
                    _ => raster.values(subject, map, None).concat(),
                }
            });
        first.into_iter().chain(fields).chain(maps)
    }
}

/// Each cell has the time of the node nearest to its centre. Of a map in windows, it has the earliest within it.
fn arrivals(subject: &Subject, map: &Nodal, axes: &[Axis]) -> Vec<f64> {
    let as_stored = |time: f64| if time.is_nan() { MISSING } else { time.round() };
    if !map.in_windows.is_empty() {
        let cells = Cells::new(axes);
        let mut times = vec![f64::NAN; cells.count()];
        map.in_windows.iter().for_each(|own| own.keep_earliest(subject, &cells, &mut times));
        return times.into_iter().map(as_stored).collect();
    }
    parallel::tabulate(axes[0].cells * axes[1].cells, |cell| {
        let (lon, lat) =
            (axes[0].centre(cell % axes[0].cells), axes[1].centre(cell / axes[0].cells));
        as_stored(subject.nearest(map, from_lon_lat(lon.to_radians(), lat.to_radians())))
    })
}

fn of_map(subject: &Subject, tracer: usize, kind: MapKind) -> Value {
    let (name, unit) = (&subject.names[tracer], subject.unit(tracer));
    let mut attributes =
        json!({ "long_name": format!("{name}: {}", kind.title()), "units": kind.units(unit) });
    if kind == MapKind::Arrival {
        if let Some(epoch) = subject.epoch {
            attributes["units"] = format!("seconds since {epoch}").into();
            attributes.as_object_mut().into_iter().for_each(|all| {
                all.extend(epoch.calendar.attributes().as_object().cloned().unwrap_or_default())
            });
        }
        attributes["_FillValue"] = MISSING.into();
        attributes["threshold"] = subject.thresholds[tracer].into();
        attributes["threshold_units"] = MapKind::Ground.units(unit).into();
    }
    attributes
}

/// CF's hybrid coordinate, p = ap + b pₛ, from the lid down as cdo wants it. `id` is the levels'
/// dimension, and that of their two bounds follows it.
fn of_layers(layers: Layers, id: usize) -> Vec<Variable> {
    let middles: Vec<_> = (0..layers.count).rev().map(|layer| layers.middle(layer)).collect();
    let edges: Vec<_> = (0..layers.count)
        .rev()
        .flat_map(|layer| [layers.below(layer + 1), layers.below(layer)])
        .collect();
    let mut variables = Vec::new();
    for (end, ids, shares) in [("", &[id][..], middles), ("_bnds", &[id, id + 1], edges)] {
        let mut level = json!({ "formula_terms": format!("ap: ap{end} b: b{end} ps: ps") });
        if end.is_empty() {
            level = json!({
                "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate", "long_name": "middle of the layer",
                "computed_standard_name": "air_pressure", "formula_terms": level["formula_terms"],
                "units": "1", "positive": "down", "axis": "Z", "bounds": "level_bnds",
            });
        }
        let mut add = |name: &str, attributes: &Value, value: &dyn Fn(f64) -> f64| {
            let values = shares.iter().copied().map(value).collect();
            variables.push(Variable::new(&format!("{name}{end}"), ids, attributes, values));
        };
        add("level", &level, &|below| {
            layers.pressure(below, layers.standard_column()) / STANDARD_PRESSURE
        });
        let term = |name: &str, units: &str| match end {
            "" => {
                json!({ "long_name": format!("{name} of p = ap + b ps"), "units": units, "bounds": format!("{name}_bnds") })
            }
            _ => json!({}),
        };
        add("ap", &term("ap", "Pa"), &|below| 100.0 * layers.top * below);
        add("b", &term("b", "1"), &|below| 1.0 - below);
    }
    variables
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
