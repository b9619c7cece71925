//! The tracers that `--initial` or a case file's tables describe.

use super::Problem;
use crate::Result;
use crate::cli::options::{Literal, Options, TracerTable, field_in_file};
use crate::error::{bad_input, nearest, require};
use crate::io::cf::TracerFile;
use crate::mesh::Mesh;
use crate::problem::{Field, Formula, INITIAL_FIELDS, Tracer};

struct Reader<'a> {
    problem: &'a mut Problem,
    level: Option<f64>,
    on_sphere: bool,
    /// A run that resumes does not read its initial fields again.
    resuming: bool,
}

/// `None` if the options leave the tracers to the case.
pub fn read(
    problem: &mut Problem,
    options: &Options,
    resuming: bool,
) -> Result<Option<Vec<Tracer>>> {
    let on_sphere = matches!(problem.case.mesh, Mesh::Sphere(_));
    let mut reader = Reader { problem, level: options.level, on_sphere, resuming };
    match (&options.initial, &options.tracer) {
        (Some(_), Some(_)) => {
            Err(bad_input!("give the tracers as `initial` or as [[tracer]] tables, not both"))
        }
        (Some(names), None) => {
            names.iter().map(|name| reader.flag(name)).collect::<Result<_>>().map(Some)
        }
        (None, tables) => tables
            .as_ref()
            .map(|tables| tables.iter().map(|table| reader.table(table)).collect())
            .transpose(),
    }
}

impl Reader<'_> {
    fn flag(&mut self, initial: &str) -> Result<Tracer> {
        self.named(initial.trim())?.ok_or_else(|| {
            let (guess, all) = (nearest(initial, INITIAL_FIELDS), INITIAL_FIELDS.join(", "));
            bad_input!("no initial field `{initial}`: did you mean `{guess}`? There are {all} and FILE.nc:VARIABLE")
        })
    }

    fn table(&mut self, table: &TracerTable) -> Result<Tracer> {
        let on_sphere = self.on_sphere;
        let formula = |text: &Literal| Formula::parse(&text.0, on_sphere).map(Field::from);
        let mut tracer = match self.named(table.initial.0.trim())? {
            Some(tracer) => tracer,
            None => Tracer::of("q", formula(&table.initial)?),
        };
        tracer.name = table.name.clone().filter(|name| !name.is_empty()).unwrap_or(tracer.name);
        tracer.units = table.units.clone().filter(|units| !units.is_empty()).or(tracer.units);
        let (exact, inflow) = (
            table.exact.as_ref().map(formula).transpose()?,
            table.inflow.as_ref().map(formula).transpose()?,
        );
        tracer.exact = exact.clone().or(tracer.exact.filter(|_| inflow.is_none()));
        tracer.inflow = inflow.or(exact).unwrap_or(tracer.inflow);
        Ok(tracer)
    }

    /// A standard field or one in a file; `None` for any other text.
    fn named(&mut self, initial: &str) -> Result<Option<Tracer>> {
        let (standard, file) = (Tracer::standard(initial), field_in_file(initial));
        require!(
            self.on_sphere || initial == "constant" || (standard.is_none() && file.is_none()),
            "the initial field `{initial}` is for the sphere: on a box, give a formula in a case file"
        );
        let Some((path, variable)) = file else { return Ok(standard) };
        if self.resuming {
            return Ok(Some(Tracer::new(initial, |_| f64::NAN)));
        }
        let file = TracerFile::read(
            &crate::io::cf::Input::File(path.into()),
            variable,
            self.level,
            self.problem.start,
        )?;
        self.problem.warnings.extend(file.warnings);
        // A field with no levels suits any, but does not show that --level is right.
        if file.off_level.as_ref().is_none_or(|off| off.has_another) {
            self.problem.levels.push(file.off_level);
        }
        let mut tracer = Tracer::gridded(&file.name, file.cells);
        tracer.units = file.units;
        Ok(Some(tracer))
    }
}
