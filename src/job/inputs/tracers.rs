//! The tracer that an entry of `--initial`, or a case file's table, describes.

use super::amounts::{self, Substance};
use super::{Inputs, releases, sources};
use crate::Result;
use crate::error::require;
use crate::io::cf::{Input, NamedField, Wanted};
use crate::job::Description;
use crate::job::tables::{Initial, Literal, TracerTable};
use crate::problem::{FieldFunction, Formula, Tracer};
use crate::weather::{Conversion, initial_field};

/// A run that `resumes` does not read its initial fields again, but knows the units that they had.
pub fn read(
    inputs: &mut Inputs,
    table: &TracerTable,
    description: &Description,
    resumes: bool,
    saved_units: Option<&String>,
) -> Result<Tracer> {
    let on_sphere = inputs.case.mesh.is_spherical();
    let domain = super::domain(&inputs.case.mesh, inputs.case.layers.is_some());
    let formula = |text: &Literal| Formula::parse(&text.0, domain).map(FieldFunction::from);
    let need_sphere = |name: &dyn std::fmt::Display| {
        require!(
            on_sphere,
            "the initial field `{name}` is for the sphere: on a box, give a formula in a case file"
        );
        Ok(())
    };
    require!(
        table.initial.is_some()
            || table.emission.is_some()
            || !table.release.is_empty()
            || table.inflow.is_some(),
        "a [[tracer]] needs an `initial`, a `release`, an `emission` or an `inflow`"
    );
    require!(
        table.molar_mass.is_none_or(|grams| (1.0..=1e6).contains(&grams)),
        "a tracer's `molar-mass` is in g/mol, such as 44.01 for CO2: it must be from 1 to 1000000"
    );
    let mut substance = Substance { molar_mass: table.molar_mass, ..Substance::default() };
    let initial = table.initial.clone().unwrap_or(Initial::Text(Literal("0".into())));
    let mut tracer = match (initial.source(), &initial) {
        (Some((input, variable)), _) => {
            need_sphere(&input)?;
            match resumes {
                true => Tracer::new("q", |_| f64::NAN).in_units(saved_units.cloned()),
                false => from_dataset(
                    inputs,
                    (&input, variable),
                    table,
                    description.level,
                    &mut substance,
                )?,
            }
        }
        (None, Initial::Text(text)) => match Tracer::standard(text.0.trim()) {
            Some(tracer) if tracer.name == "constant" => tracer,
            Some(tracer) => need_sphere(&tracer.name).map(|()| tracer)?,
            None => Tracer::of("q", formula(text)?),
        },
        (None, Initial::Handed(_)) => unreachable!("a caller's arrays are a source"),
    };
    tracer.name = table.name.clone().filter(|name| !name.is_empty()).unwrap_or(tracer.name);
    tracer.units = table.units.clone().filter(|units| !units.is_empty()).or(tracer.units);
    tracer.units =
        tracer.units.or_else(|| releases::units_of(&table.release, inputs.case.layers.is_some()));
    let (exact, inflow) = (
        table.exact.as_ref().map(formula).transpose()?,
        table.inflow.as_ref().map(formula).transpose()?,
    );
    tracer.is_followed = description.follows(table);
    tracer.sources =
        sources::read(inputs, table, (&tracer.name, tracer.units.as_deref()), description)?;
    tracer.exact =
        exact.clone().or(tracer.exact.filter(|_| inflow.is_none() && !tracer.sources.act()));
    tracer.inflow = inflow.or(exact).or(tracer.inflow);
    inputs.substances.push(substance);
    Ok(tracer)
}

fn from_dataset(
    inputs: &mut Inputs,
    (input, variable): (&Input, Option<&str>),
    table: &TracerTable,
    level: Option<f64>,
    substance: &mut Substance,
) -> Result<Tracer> {
    let Inputs { case, weather, notes, warnings, .. } = inputs;
    let (wanted, region) =
        (Wanted::of(level, case.layers.is_some()), case.mesh.region().map(|region| region.extent));
    let NamedField { mut field, name, description } =
        NamedField::open(input, variable, wanted, region, notes, warnings)?;
    substance.description = description;
    let (own, given) = (field.source(0).units.clone(), table.units.as_deref().unwrap_or(""));
    match amounts::conversion(&own, given, substance) {
        Ok(factor) if (factor - 1.0).abs() < 1e-12 => {}
        Ok(factor) => {
            warnings.push(format!("{field} is converted from `{own}` to its tracer's `{given}`"));
            field.sources[0].conversion = Conversion::by(factor);
        }
        Err(remedy) => warnings.push(format!(
            "{field} is in `{own}`, and its values are not converted to its tracer's `{given}`: {remedy}"
        )),
    }
    let mut tracer = initial_field(&name, &field, weather, warnings)?;
    let source = field.source(0);
    // A field with no levels suits any, but does not show that --level is right.
    let off_level = source.lacks(level);
    if off_level.as_ref().is_none_or(|off| off.has_another) {
        inputs.levels.push(off_level);
    }
    inputs.has_levels_at_heights |=
        source.vertical.as_ref().is_some_and(|levels| levels.is_in_heights());
    tracer.units = Some(own).filter(|units| !units.is_empty());
    Ok(tracer)
}
