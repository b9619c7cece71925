//! Builds the case that some options describe.

use std::sync::Arc;

use glam::DVec3;

use super::options::{
    BoxTable, Equation, Literal, Options, Sides, TracerTable, WindTable, field_in_file,
};
use crate::error::{bad_input, nearest, require};
use crate::io::cf::{Epoch, WindFiles, WindRequest, read_field};
use crate::mesh::{CubedSphere, Cuboid, Mesh};
use crate::problem::wind::{Archive, Flow};
use crate::problem::{Field, Form, Formula, INITIAL_FIELDS, Tracer};
use crate::{Case, Result};

pub struct Problem {
    pub case: Case,
    /// The date of time 0, where time is in seconds.
    pub epoch: Option<Epoch>,
    /// What was chosen from wind files.
    pub notes: Vec<String>,
}

const SPHERE: Mesh = Mesh::Sphere(CubedSphere { edge: 13 });
const TEN_DAYS: f64 = 864_000.0;

impl Problem {
    /// A run that is `resuming` does not read its initial fields again.
    pub fn new(options: &Options, resuming: bool) -> Result<Self> {
        let custom =
            options.cuboid.is_some() || options.wind.is_some() || options.equation.is_some();
        let plain = |case| Self { case, epoch: None, notes: Vec::new() };
        let mut problem = match (options.case.as_deref(), &options.winds) {
            (Some(_), _) | (_, Some(_)) if custom => {
                return Err(bad_input!(
                    "a case file with [box], [wind] or `equation` takes no `case` or `winds`"
                ));
            }
            (None, None) if custom => plain(from_formulas(options)?),
            (None, None) => {
                return Err(bad_input!(
                    "say what to run, with --case, --winds, --config or --restart"
                ));
            }
            (None | Some("winds"), Some(paths)) => from_files(options, paths)?,
            (Some(name), Some(_)) => {
                return Err(bad_input!("the case `{name}` has its own wind: use --case winds"));
            }
            (Some(name), None) => plain(Case::named(name)?),
        };
        let for_files = options.record.is_some()
            || options.wind_variables.is_some()
            || options.non_divergent == Some(true);
        require!(
            options.winds.is_some()
                || !(for_files || (options.level.is_some() && options.inputs().next().is_none())),
            "--level, --record, --wind-variables and --non-divergent need --winds"
        );
        if let Some(time) = &options.end_time {
            problem.case.end_time = problem.time(time, "--end-time")?;
        }
        if let Some(elements) = options.elements {
            require!(
                options.cuboid.as_ref().is_none_or(|b| b.elements.is_none()),
                "give `elements` once, in [box] or above it"
            );
            problem.case = problem.case.with_elements(elements);
        }
        let case = &mut problem.case;
        if let Some(axis) = &options.axis {
            require!(matches!(case.flow, Flow::SolidBody(_)), "--axis is for --case solid-body");
            let unit = <[f64; 3]>::try_from(&axis[..])
                .ok()
                .and_then(|axis| DVec3::from(axis).try_normalize());
            case.flow = Flow::SolidBody(
                unit.ok_or_else(|| bad_input!("--axis takes three numbers, not all 0"))?,
            );
        }
        if let Some(tracers) = tracers(options, &case.mesh, resuming)? {
            // The time of the shock was known only for the case's own data.
            (case.tracers, case.smooth_until) = (tracers, 0.0);
        }
        require!(
            !case.tracers.is_empty(),
            "there is nothing to carry: add a [[tracer]], or --initial"
        );
        Ok(problem)
    }

    pub fn time(&self, given: &Literal, flag: &str) -> Result<f64> {
        given.time(flag, self.epoch.is_some() || self.case.name == "custom")
    }
}

fn from_files(options: &Options, paths: &[std::path::PathBuf]) -> Result<Problem> {
    let variables = options.wind_variables.as_deref();
    let files = WindFiles::open(&WindRequest {
        paths,
        variables,
        level: options.level,
        record: options.record,
    })?;
    let (notes, epoch) = (files.describe()?, Some(files.epoch.unwrap_or_else(Epoch::undated)));
    let span = files.times().last().copied().filter(|&span| span > 0.0).unwrap_or(TEN_DAYS);
    let non_divergent = options.non_divergent.unwrap_or(false);
    let flow = Flow::Archive { archive: Arc::new(files), non_divergent };
    let mut case =
        Case::new(SPHERE, Form::Split { divergent: !non_divergent }, flow, span.min(TEN_DAYS));
    (case.name, case.tracers) =
        ("winds".into(), Tracer::standard("cosine-bells").into_iter().collect());
    Ok(Problem { case, epoch, notes })
}

fn from_formulas(options: &Options) -> Result<Case> {
    let mesh = options.cuboid.as_ref().map(cuboid).transpose()?.map_or(SPHERE, Mesh::Box);
    let table = options.wind.as_ref().ok_or_else(|| bad_input!("the case file needs a [wind]"))?;
    require!(options.end_time.is_some(), "the case file needs an `end-time`");
    let flow = flow(table, &mesh)?;
    let form = match (&flow, options.equation, table.density.unwrap_or(false)) {
        (Flow::Constant(_), Some(Equation::Burgers), false) => Form::Burgers,
        (_, Some(Equation::Burgers), _) => {
            return Err(bad_input!(
                "Burgers' equation needs a [box], and a constant [wind] for its direction"
            ));
        }
        (.., true) => Form::Flux,
        (Flow::Velocity(_), ..) => Form::Split { divergent: true },
        _ => Form::Advective,
    };
    Ok(Case::new(mesh, form, flow, 0.0))
}

fn cuboid(table: &BoxTable) -> Result<Cuboid> {
    let dim = table.upper.len();
    require!((1..=3).contains(&dim), "`upper` in [box] takes one, two or three numbers");
    let lower = table.lower.clone().unwrap_or(vec![0.0; dim]);
    let counts = table.elements.clone().unwrap_or(vec![8; dim]);
    let sides = table.sides.clone().unwrap_or(vec![Sides::Periodic; dim]);
    for (key, length) in
        [("lower", lower.len()), ("elements", counts.len()), ("sides", sides.len())]
    {
        require!(length == dim, "`{key}` in [box] needs {dim} entries, like `upper`");
    }
    let mut cuboid = Cuboid::unit(dim, [1; 3]);
    for axis in 0..dim {
        // Volumes must stay within the range of f32.
        let extent = table.upper[axis] - lower[axis];
        require!(
            (1e-9..=1e9).contains(&extent),
            "in [box], each `upper` must exceed its `lower`, by 1e-9 to 1e9"
        );
        (cuboid.lower[axis], cuboid.upper[axis]) = (lower[axis], table.upper[axis]);
        (cuboid.counts[axis], cuboid.periodic[axis]) =
            (counts[axis], sides[axis] == Sides::Periodic);
    }
    Ok(cuboid)
}

fn flow(table: &WindTable, mesh: &Mesh) -> Result<Flow> {
    let (on_sphere, given) = (matches!(mesh, Mesh::Sphere(_)), [&table.u, &table.v, &table.w]);
    if let Some(stream) = &table.stream {
        require!(mesh.dim() == 2, "a `stream` function needs two dimensions");
        require!(
            given.iter().all(|text| text.is_none()),
            "[wind] takes `stream`, or `u` and `v`, not both"
        );
        return Ok(Flow::Stream(Formula::parse(&stream.0, on_sphere)?.into()));
    }
    require!(
        given[mesh.dim()..].iter().all(|text| text.is_none()),
        "[wind] has more components than the domain's {} dimensions",
        mesh.dim()
    );
    let [u, v, w] =
        given.map(|text| Formula::parse(text.as_ref().map_or("0", |text| &text.0), on_sphere));
    Ok(Flow::from_components([u?, v?, w?], on_sphere))
}

/// `None` if the options leave the tracers to the case.
fn tracers(options: &Options, mesh: &Mesh, resuming: bool) -> Result<Option<Vec<Tracer>>> {
    let on_sphere = matches!(mesh, Mesh::Sphere(_));
    let formula = |text: &Literal| Formula::parse(&text.0, on_sphere).map(Field::from);
    let named = |initial: &str| -> Result<Option<Tracer>> {
        let (standard, file) = (Tracer::standard(initial), field_in_file(initial));
        require!(
            on_sphere || initial == "constant" || (standard.is_none() && file.is_none()),
            "the initial field `{initial}` is for the sphere: on a box, give a formula in a case file"
        );
        let Some((path, variable)) = file else { return Ok(standard) };
        if resuming {
            return Ok(Some(Tracer::new(initial, |_| f64::NAN)));
        }
        let (name, field) = read_field(path, variable, options.level)?;
        Ok(Some(Tracer::new(&name, move |point| field.at(point))))
    };
    let from_flag = |initial: &String| {
        named(initial.trim())?.ok_or_else(|| {
            let (guess, all) = (nearest(initial, INITIAL_FIELDS), INITIAL_FIELDS.join(", "));
            bad_input!("no initial field `{initial}`: did you mean `{guess}`? There are {all} and FILE.nc:VARIABLE")
        })
    };
    let from_table = |table: &TracerTable| {
        let mut tracer = match named(table.initial.0.trim())? {
            Some(tracer) => tracer,
            None => Tracer::of("q", formula(&table.initial)?),
        };
        tracer.name = table.name.clone().filter(|name| !name.is_empty()).unwrap_or(tracer.name);
        let (exact, inflow) = (
            table.exact.as_ref().map(formula).transpose()?,
            table.inflow.as_ref().map(formula).transpose()?,
        );
        tracer.exact = exact.clone().or(tracer.exact.filter(|_| inflow.is_none()));
        tracer.inflow = inflow.or(exact).unwrap_or(tracer.inflow);
        Ok(tracer)
    };
    match (&options.initial, &options.tracer) {
        (Some(_), Some(_)) => {
            Err(bad_input!("give the tracers as `initial` or as [[tracer]] tables, not both"))
        }
        (Some(names), None) => names.iter().map(from_flag).collect::<Result<_>>().map(Some),
        (None, tables) => {
            tables.as_ref().map(|tables| tables.iter().map(from_table).collect()).transpose()
        }
    }
}
