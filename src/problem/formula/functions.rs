//! What each name and operator means.
//!
//! A NaN never turns into a number, as it would in `f64::max` or a comparison. It reaches the
//! result, where the run refuses it, unless it lies in a branch that is not taken.

use std::f64::consts::{E, PI, TAU};

use glam::DVec3;

use super::Function;
use crate::mesh::lon_lat;

pub type Coordinate = (&'static str, fn(DVec3) -> f64);

pub const CARTESIAN: [Coordinate; 3] = [("x", |p| p.x), ("y", |p| p.y), ("z", |p| p.z)];
pub const SPHERICAL: [Coordinate; 2] = [("lon", |p| lon_lat(p).0), ("lat", |p| lon_lat(p).1)];

pub fn constant(name: &str) -> Option<f64> {
    Some(match name {
        "pi" | "PI" | "π" => PI,
        "tau" | "TAU" | "τ" => TAU,
        "e" | "E" => E,
        "True" => 1.0,
        "False" => 0.0,
        _ => return None,
    })
}

/// Each function's names, and how many arguments it takes. `min` and `max` may take more.
pub const FUNCTIONS: [(&[&str], usize, Function); 41] = [
    (&["sin"], 1, |a, _, _| a.sin()),
    (&["cos"], 1, |a, _, _| a.cos()),
    (&["tan"], 1, |a, _, _| a.tan()),
    (&["asin", "arcsin"], 1, |a, _, _| a.asin()),
    (&["acos", "arccos"], 1, |a, _, _| a.acos()),
    (&["atan", "arctan"], 1, |a, _, _| a.atan()),
    (&["atan2", "arctan2"], 2, |a, b, _| a.atan2(b)),
    (&["sinh"], 1, |a, _, _| a.sinh()),
    (&["cosh"], 1, |a, _, _| a.cosh()),
    (&["tanh"], 1, |a, _, _| a.tanh()),
    (&["asinh", "arcsinh"], 1, |a, _, _| libm::asinh(a)),
    (&["acosh", "arccosh"], 1, |a, _, _| libm::acosh(a)),
    (&["atanh", "arctanh"], 1, |a, _, _| libm::atanh(a)),
    (&["radians", "deg2rad"], 1, |a, _, _| a.to_radians()),
    (&["degrees", "rad2deg"], 1, |a, _, _| a.to_degrees()),
    (&["exp"], 1, |a, _, _| a.exp()),
    (&["expm1"], 1, |a, _, _| a.exp_m1()),
    (&["log", "ln"], 1, |a, _, _| a.ln()),
    (&["log"], 2, |a, base, _| a.ln() / base.ln()),
    (&["log1p"], 1, |a, _, _| a.ln_1p()),
    (&["log2"], 1, |a, _, _| a.log2()),
    (&["log10"], 1, |a, _, _| a.log10()),
    (&["sqrt"], 1, |a, _, _| a.sqrt()),
    (&["cbrt"], 1, |a, _, _| a.cbrt()),
    (&["pow", "power"], 2, power),
    (&["hypot"], 2, |a, b, _| a.hypot(b)),
    (&["erf"], 1, |a, _, _| libm::erf(a)),
    (&["erfc"], 1, |a, _, _| libm::erfc(a)),
    (&["abs", "fabs"], 1, |a, _, _| a.abs()),
    (&["sign"], 1, |a, _, _| if a == 0.0 { 0.0 } else { a.signum() }),
    (&["signum"], 1, |a, _, _| a.signum()),
    (&["floor"], 1, |a, _, _| a.floor()),
    (&["ceil"], 1, |a, _, _| a.ceil()),
    (&["round"], 1, |a, _, _| a.round_ties_even()),
    (&["trunc"], 1, |a, _, _| a.trunc()),
    (&["fract"], 1, |a, _, _| a.fract()),
    (&["mod"], 2, modulo),
    (&["min", "minimum"], 2, smaller),
    (&["max", "maximum"], 2, larger),
    (&["clip"], 3, |a, low, high| smaller(larger(a, low, 0.0), high, 0.0)),
    (&["where"], 3, choose),
];

pub fn infix(symbol: &str) -> Function {
    match symbol {
        "+" => |a, b, _| a + b,
        "-" => |a, b, _| a - b,
        "*" => |a, b, _| a * b,
        "/" => |a, b, _| a / b,
        "//" => |a, b, _| ((a - modulo(a, b, 0.0)) / b).round(),
        "%" => modulo,
        "^" => power,
        "<" => |a, b, _| compare(a, b, a < b),
        "<=" => |a, b, _| compare(a, b, a <= b),
        ">" => |a, b, _| compare(a, b, a > b),
        ">=" => |a, b, _| compare(a, b, a >= b),
        "==" => |a, b, _| compare(a, b, a == b),
        "!=" => |a, b, _| compare(a, b, a != b),
        "and" | "&" => |a, b, _| choose(a, b, a),
        "or" | "|" => |a, b, _| choose(a, a, b),
        _ => unreachable!("`{symbol}` is no operator"),
    }
}

pub fn negate(a: f64, _: f64, _: f64) -> f64 {
    -a
}

pub fn not(a: f64, _: f64, _: f64) -> f64 {
    choose(a, 0.0, 1.0)
}

pub fn choose(condition: f64, then: f64, otherwise: f64) -> f64 {
    match condition {
        _ if condition.is_nan() => condition,
        0.0 => otherwise,
        _ => then,
    }
}

fn compare(a: f64, b: f64, holds: bool) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { holds.into() }
}

fn smaller(a: f64, b: f64, _: f64) -> f64 {
    if b < a || b.is_nan() { b } else { a }
}

fn larger(a: f64, b: f64, _: f64) -> f64 {
    if b > a || b.is_nan() { b } else { a }
}

fn power(a: f64, b: f64, _: f64) -> f64 {
    if b == 2.0 { a * a } else { a.powf(b) }
}

/// The remainder has the sign of the divisor.
fn modulo(a: f64, b: f64, _: f64) -> f64 {
    let remainder = a % b;
    if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) { remainder + b } else { remainder }
}
