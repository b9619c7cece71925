//! Fields that a user names: initial fields, and emissions.

use super::axes::is_a_map;
use super::dataset::{Dataset, split_path};
use super::gridded::{self, Wanted};
use super::placing::place_levels;
use super::{Input, Variable};
use crate::Result;
use crate::error::bad_input;
use crate::mesh::Extent;
use crate::weather::quantity::{EMISSION, INITIAL_FIELD};
use crate::weather::{Field, Inventory};

/// An initial field, with what its dataset calls it.
pub struct NamedField {
    pub field: Field,
    pub name: String,
    /// Its standard and long names.
    pub description: String,
}

impl NamedField {
    /// A dataset with only one field needs no name for it.
    pub fn open(
        input: &Input,
        name: Option<&str>,
        wanted: Wanted,
        region: Option<Extent>,
        notes: &mut Vec<String>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let dataset = holding(input, name)?;
        let variable = find(&dataset, name)?;
        let mut source = gridded::source(&dataset, variable, &INITIAL_FIELD, wanted, notes)?;
        source.confine(region)?;
        let mut field = Field::new(&INITIAL_FIELD, vec![source], false, warnings)?;
        field.check_outline(region, None)?;
        place_levels(&mut field, std::slice::from_ref(&dataset.input), region)?;
        let description = [variable.text("standard_name"), variable.text("long_name")].join(" ");
        Ok(Self { field, name: split_path(&variable.name).1.into(), description })
    }
}

/// For a tracer that has a molar mass in g/mol, or none.
pub fn open_emission(
    input: &Input,
    name: Option<&str>,
    molar_mass: Option<f64>,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) -> Result<Inventory> {
    let dataset = holding(input, name)?;
    let variable = find(&dataset, name)?;
    let source = gridded::source(&dataset, variable, &EMISSION, Wanted::All, notes)?;
    gridded::check_whole(&dataset, variable)?;
    let standard_name = variable.text("standard_name");
    let is_downward = match variable.text("positive").as_str() {
        "" => standard_name.contains("downward"),
        direction => direction == "down",
    };
    Inventory::new(source, &standard_name, is_downward, molar_mass, warnings)
}

/// A GRIB file has a dataset for each of its grids. This gives the first that has a variable, or else the first.
fn holding(input: &Input, name: Option<&str>) -> Result<Dataset> {
    let all = Input::gather(std::slice::from_ref(input), &mut Vec::new())?;
    let mut all = all.iter().map(Dataset::open).collect::<Result<Vec<_>>>()?;
    let place = all.iter().position(|own| name.is_some_and(|name| own.variable(name).is_some()));
    Ok(all.swap_remove(place.unwrap_or(0)))
}

fn find<'a>(dataset: &'a Dataset, name: Option<&str>) -> Result<&'a Variable> {
    let fields: Vec<_> = dataset.variables().iter().filter(|variable| is_a_map(variable)).collect();
    let variable = match (name, &fields[..]) {
        (Some(name), _) => dataset.variable(name),
        (None, &[only]) => Some(only),
        (None, _) => None,
    };
    let names = fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(", ");
    let shown = &dataset.input;
    variable.ok_or_else(|| {
        bad_input!("name one of the fields of {shown}, as in {shown}:NAME. It has {names}")
    })
}
