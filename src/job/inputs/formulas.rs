//! A case file's own domain, wind and equation.

use super::SPHERE;
use crate::error::{bad_input, require};
use crate::job::tables::{BoxTable, Equation, Sides, WindTable};
use crate::mesh::{Cuboid, Mesh};
use crate::problem::wind::Flow;
use crate::problem::{Domain, Form, Formula};
use crate::{Case, Result};

pub fn case(
    equation: Option<Equation>,
    cuboid_table: Option<&BoxTable>,
    table: &WindTable,
    in_layers: bool,
) -> Result<Case> {
    let mesh = cuboid_table.map(cuboid).transpose()?.map_or(SPHERE, Mesh::Box);
    let flow = flow(table, &mesh, super::domain(&mesh, in_layers))?;
    let form = match (&flow, equation, table.density.unwrap_or(false)) {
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

fn flow(table: &WindTable, mesh: &Mesh, domain: Domain) -> Result<Flow> {
    let (on_sphere, given) = (matches!(mesh, Mesh::Sphere(_)), [&table.u, &table.v, &table.w]);
    if let Some(stream) = &table.stream {
        require!(mesh.dim() == 2, "a `stream` function needs two dimensions");
        require!(
            given.iter().all(|text| text.is_none()),
            "[wind] takes `stream`, or `u` and `v`, not both"
        );
        return Ok(Flow::Stream(Formula::parse(&stream.0, domain)?.into()));
    }
    require!(
        given[mesh.dim()..].iter().all(|text| text.is_none()),
        "[wind] has more components than the domain's {} dimensions",
        mesh.dim()
    );
    let [u, v, w] =
        given.map(|text| Formula::parse(text.as_ref().map_or("0", |text| &text.0), domain));
    Ok(Flow::from_components([u?, v?, w?], on_sphere))
}
