//! Users' formulas of position and time.

use std::f64::consts::PI;

use exmex::{Express, FlatEx};
use glam::DVec3;

use crate::Result;
use crate::error::bad_input;
use crate::mesh::lon_lat;

type Variable = fn(DVec3, f64) -> f64;

/// The last two exist only on the sphere.
const VARIABLES: [(&str, Variable); 7] = [
    ("x", |point, _| point.x),
    ("y", |point, _| point.y),
    ("z", |point, _| point.z),
    ("t", |_, time| time),
    ("pi", |_, _| PI),
    ("lon", |point, _| lon_lat(point).0),
    ("lat", |point, _| lon_lat(point).1),
];

pub struct Expression {
    formula: FlatEx<f64>,
    variables: Vec<(&'static str, Variable)>,
}

impl Expression {
    /// The parser recurses, so the length of a formula is bounded.
    const LONGEST: usize = 2000;

    pub fn parse(text: &str, on_sphere: bool) -> Result<Self> {
        let unreadable = |why: &str| bad_input!("cannot read the formula `{text}`: {why}");
        if text.len() > Self::LONGEST {
            return Err(bad_input!("a formula may have at most {} characters", Self::LONGEST));
        }
        let formula = exmex::parse::<f64>(&conventional(text)).map_err(|e| unreadable(e.msg()))?;
        let known = &VARIABLES[..if on_sphere { 7 } else { 5 }];
        let look_up = |name: &String| {
            known.iter().find(|(known, _)| known == name).copied().ok_or_else(|| {
                let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
                unreadable(&format!("`{name}` is none of {}", names.join(", ")))
            })
        };
        let variables = formula.var_names().iter().map(look_up).collect::<Result<_>>()?;
        Ok(Self { formula, variables })
    }

    pub fn is_steady(&self) -> bool {
        self.variables.iter().all(|(name, _)| *name != "t")
    }

    pub fn is_constant(&self) -> bool {
        self.variables.iter().all(|(name, _)| *name == "pi")
    }

    pub fn at(&self, point: DVec3, time: f64) -> f64 {
        let mut values = [0.0; VARIABLES.len()];
        for (value, (_, variable)) in values.iter_mut().zip(&self.variables) {
            *value = variable(point, time);
        }
        self.formula.eval(&values[..self.variables.len()]).unwrap_or(f64::NAN)
    }
}

/// Rewrites a formula so that exmex reads it as a mathematician does. Left alone, it takes `-x^2`
/// for `(-x)^2`, and knows neither `1e-3` nor `**`.
fn conventional(text: &str) -> String {
    let text = text.replace("**", "^").replace('−', "-");
    let (mut rest, mut out) = (text.as_str(), String::new());
    while let Some(next) = rest.chars().next() {
        let before = out.trim_end().chars().last();
        let in_name = out.ends_with(|c: char| c.is_alphanumeric() || c == '_');
        let mut taken = next.len_utf8();
        if (next.is_ascii_digit() || next == '.') && !in_name {
            let parse = |end: usize| Some((end, rest.get(..end)?.parse::<f64>().ok()?));
            match (1..=rest.len()).rev().find_map(parse) {
                Some((end, number)) => (taken, out) = (end, format!("{out}{number} ")),
                None => out.push(next),
            }
        } else if next == '-' && matches!(before, None | Some('(' | ',' | '+' | '-' | '*')) {
            out.push_str("(-1)*");
        } else if next == '-' && before == Some('/') {
            out.push_str("(-1)/");
        } else {
            out.push(if next.is_whitespace() { ' ' } else { next });
        }
        rest = &rest[taken..];
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_mean_what_they_do_on_paper() {
        let (x, y, t) = (3.0f64, 2.0f64, 0.5f64);
        for (text, expected) in [
            ("-x^2", -9.0),
            ("exp(-(x - 1)**2 / 2.5e-1)", (-16f64).exp()),
            ("1 - -y^2 + 8/-y^2", 3.0),
            ("y^-2 * 1E3", 250.0),
            ("x - y + t - 1", 0.5),
            ("x / y * t / .25", 3.0),
            ("max(0, -x) + min(x, y) * log10(100)", 4.0),
            ("sin(pi*t)^2\n + cos(lon)", 1.0 + x / x.hypot(y)),
        ] {
            let value = Expression::parse(text, true).unwrap().at(DVec3::new(x, y, 0.0), t);
            assert!((value - expected).abs() < 1e-14, "{text} = {value}");
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "lon", "2 +", "(x", "foo(x)", "x y", "1..2", "1e999", "sin()", "min(x)"] {
            assert!(Expression::parse(text, false).is_err(), "{text}");
        }
    }
}
