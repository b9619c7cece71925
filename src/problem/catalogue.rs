//! The named cases: the paper's five, and the standard suite on the sphere.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::wind::{Flow, PERIOD};
use super::{Case, Chemistry, Form, Tracer, dcmip, terminator};
use crate::Result;
use crate::error::{bad_input, nearest};
use crate::mesh::{CubedSphere, Cuboid, Mesh};

const CASES: [&str; 12] = [
    "advection-1d",
    "advection-2d",
    "advection-3d",
    "burgers-2d",
    "cubed-sphere",
    "deformation",
    "divergent",
    "solid-body",
    "terminator",
    "dcmip-1-1",
    "dcmip-1-2",
    "winds",
];

/// In metres.
pub const EARTH_RADIUS: f64 = 6.371e6;

/// The axis through two opposite corners of the cube.
const CUBE_DIAGONAL: DVec3 = DVec3::splat(0.577_350_269_189_625_8);

impl Case {
    /// A built-in case, by its name on the command line, such as `cubed-sphere`.
    ///
    /// # Errors
    /// If there is no such case, or it needs wind files.
    pub fn named(name: &str) -> Result<Self> {
        let on_sphere = |form, flow| Self {
            tracers: Tracer::standard("gaussian-hills").into_iter().collect(),
            ..Self::new(Mesh::Sphere(CubedSphere { edge: 13 }), form, flow, PERIOD)
        };
        let (case, paper_cfl) = match name {
            "advection-1d" => (sine(1, 16, TAU), Some(0.9)),
            "advection-2d" => (sine(2, 40, 16.0 * PI), Some(0.6)),
            "advection-3d" => (sine(3, 5, TAU), Some(0.55)),
            "burgers-2d" => (burgers(), Some(0.6)),
            "cubed-sphere" => (on_sphere(Form::Advective, Flow::Deformation), Some(0.65)),
            "deformation" => (on_sphere(Form::Advective, Flow::Deformation), None),
            "divergent" => (on_sphere(Form::Flux, Flow::Divergent), None),
            "solid-body" => (on_sphere(Form::Advective, Flow::SolidBody(CUBE_DIAGONAL)), None),
            "terminator" => {
                let (tracers, end_time) = (terminator::tracers(), Flow::DeformationInDays.period());
                (
                    Self {
                        tracers,
                        end_time,
                        chemistry: Some(Chemistry::Terminator),
                        ..on_sphere(Form::Advective, Flow::DeformationInDays)
                    },
                    None,
                )
            }
            "dcmip-1-1" => (dcmip::deformation(), None),
            "dcmip-1-2" => (dcmip::hadley(), None),
            "hosted" => (Self::hosted_sphere(13), None),
            "winds" => return Err(bad_input!("the case `winds` needs NetCDF files: add --winds")),
            _ => {
                let (guess, all) = (nearest(name, CASES), CASES.join(", "));
                return Err(bad_input!(
                    "no case `{name}`: did you mean `{guess}`? There are {all}"
                ));
            }
        };
        Ok(Self { name: name.into(), paper_cfl, ..case })
    }

    /// A unit sphere in a calm, with no tracers yet, for a host model that brings its own winds to
    /// [`Simulation::set_wind`](crate::Simulation::set_wind).
    ///
    /// The air's density is carried too, so mass is conserved even where those winds diverge.
    pub fn hosted_sphere(elements: usize) -> Self {
        let mesh = Mesh::Sphere(CubedSphere { edge: elements });
        Self { name: "hosted".into(), ..Self::new(mesh, Form::Flux, Flow::Hosted, 0.0) }
    }

    pub(crate) fn new(mesh: Mesh, form: Form, flow: Flow, end_time: f64) -> Self {
        let (name, tracers) = ("custom".into(), Vec::new());
        Self {
            name,
            mesh,
            layers: None,
            mixing: None,
            chemistry: None,
            floor: 0.0,
            diffusion: super::Diffusion::default(),
            resets_air: false,
            keeps_budget: false,
            is_backward: false,
            form,
            flow,
            tracers,
            end_time,
            paper_cfl: None,
            smooth_until: 0.0,
        }
    }
}

/// A periodic cube in the wind (1, …, 1).
fn diagonal_flow(dim: usize, elements: usize, side: f64, form: Form, end_time: f64) -> Case {
    let cuboid = Cuboid { upper: DVec3::splat(side), ..Cuboid::unit(dim, [1; 3]) };
    let velocity = [0, 1, 2].map(|axis| f64::from(axis < dim)).into();
    Case::new(Mesh::Box(cuboid), form, Flow::Constant(velocity), end_time).with_elements(elements)
}

fn sine(dim: usize, elements: usize, wave_number: f64) -> Case {
    let sines = move |x: [f64; 3]| x[..dim].iter().map(|x| (wave_number * x).sin()).product();
    diagonal_flow(dim, elements, 2.0, Form::Advective, 2.0).with_tracer("sine", sines)
}

fn burgers() -> Case {
    let hump = |[x, y, _]: [f64; 3]| (1.0 - x.cos()) * (1.0 - y.cos()) / 4.0;
    // Along the diagonal the hump is sin⁴(x/2), whose steepest slope is 3√3/8.
    let smooth_until = 8.0 / 27f64.sqrt();
    Case { smooth_until, ..diagonal_flow(2, 22, TAU, Form::Burgers, 0.4).with_tracer("hump", hump) }
}
