//! Reads a variable's vertical coordinate: by its standard name first, then by whatever else tells.

mod hybrid;

use super::axes::{self, Axes, Role};
use super::dataset::{Dataset, split_path};
use super::gridded::{self, Wanted};
use super::variable::Variable;
use crate::Result;
use crate::error::bad_input;
use crate::problem::LatLon;
use crate::weather::Conversion;
use crate::weather::Vertical;
use crate::weather::quantity::{OROGRAPHY, PLAIN};
use crate::weather::units::{hectopascals_in, metres_in};
use crate::weather::vertical::{Coordinate, Terrain};

/// Numbers that end here could be those of ECMWF's older models, or of another's.
const MOST_OF_OTHERS: f64 = 91.0;

/// What the levels were found to be.
struct Interpretation {
    kind: &'static str,
    coordinate: Coordinate,
    /// What had to be assumed of them.
    doubt: Option<&'static str>,
    is_guess: bool,
}

impl Interpretation {
    fn sure(kind: &'static str, coordinate: Coordinate) -> Self {
        Self { kind, coordinate, doubt: None, is_guess: false }
    }

    fn guessed(kind: &'static str, terms: Vec<[f64; 2]>, doubt: &'static str) -> Self {
        Self { kind, coordinate: Coordinate::Pressure(terms), doubt: Some(doubt), is_guess: true }
    }
}

/// A coordinate along a variable's levels.
struct LevelCoordinate<'a> {
    dataset: &'a Dataset,
    /// The variable whose levels these are.
    field: &'a Variable,
    coordinate: &'a Variable,
    values: Vec<f64>,
}

/// If nothing tells where the levels lie, their coordinate is [`Coordinate::Unknown`].
pub fn of(axes: &Axes) -> Result<Vertical> {
    let (dataset, field) = (axes.dataset, axes.variable);
    let own = axes.coordinate(Role::Level);
    let dimension = axes.axis(Role::Level).map(|axis| &field.dimensions[axis]);
    let name = own.map(|own| &own.name).or(dimension.map(|dimension| &dimension.name));
    let title = format!("the levels `{}` of {}", name.map_or("", String::as_str), dataset.input);
    let numbers = || Ok((1..=axes.length(Role::Level)).map(|number| number as f64).collect());
    let labels = own.map_or_else(numbers, |own| dataset.coordinate(own))?;

    // Models that number their levels, as the Met Office's does, have the real coordinate on the side.
    let is_along = |other: &&Variable| matches!(&other.dimensions[..], [only] if dimension.is_some_and(|own| own.name == only.name));
    let mut best = None;
    for coordinate in own.into_iter().chain(axes.on_the_side(Role::Level).filter(is_along)) {
        let axis =
            LevelCoordinate { dataset, field, coordinate, values: dataset.coordinate(coordinate)? };
        let Some(reading) = axis.read()? else { continue };
        let is_sure = !reading.is_guess;
        if is_sure || best.is_none() {
            best = Some((reading, axis.named("ps")));
        }
        if is_sure {
            break;
        }
    }
    let (reading, surface_pressure) =
        best.unwrap_or((Interpretation::sure("levels", Coordinate::Unknown), None));
    let mut vertical = Vertical::new(title, reading.kind, &labels, reading.coordinate)?;
    if let Some(reaches) = own.and_then(|own| reaches(dataset, own, &labels)) {
        vertical.levels.iter_mut().for_each(|level| level.reach = Some(reaches[level.index]));
    }
    vertical.doubt =
        vertical.doubt.or(reading.doubt.map(|doubt| format!("{} {doubt}", vertical.title)));
    Ok(Vertical { surface_pressure, is_guess: reading.is_guess, ..vertical })
}

/// For an axis of heights that has bounds: the metres from each level down to the one, and up to the other.
fn reaches(dataset: &Dataset, coordinate: &Variable, values: &[f64]) -> Option<Vec<[f64; 2]>> {
    let metre = metres_in(&coordinate.verbatim("units"))?;
    let reach = |(value, [a, b]): (&f64, [f64; 2])| {
        let reach = [value - a.min(b), a.max(b) - value];
        reach.iter().all(|own| *own >= 0.0).then(|| reach.map(|own| metre * own))
    };
    values.iter().zip(dataset.cell_edges(coordinate, values.len())?).map(reach).collect()
}

/// Whether the values along a variable's levels rise with height, if its dataset says.
pub fn rises(dataset: &Dataset, variable: &Variable) -> Option<bool> {
    let coordinate = Axes::of(dataset, variable).ok()?.coordinate(Role::Level)?;
    match coordinate.text("positive").as_str() {
        "up" => Some(true),
        "down" => Some(false),
        _ => hectopascals_in(&coordinate.verbatim("units")).map(|_| false),
    }
}

impl LevelCoordinate<'_> {
    fn read(&self) -> Result<Option<Interpretation>> {
        let standard = self.coordinate.text("standard_name");
        let formula =
            standard.strip_prefix("atmosphere_").and_then(|rest| rest.strip_suffix("_coordinate"));
        let has = |term| self.named(term).is_some();
        let is_length = metres_in(&self.coordinate.verbatim("units")).is_some();
        Ok(match formula {
            _ if standard.starts_with("ocean_") || standard == "depth" => None,
            Some("sleve") => self.sleve()?,
            Some("hybrid_height") => self.hybrid_heights()?,
            Some("ln_pressure") => self.logarithms()?,
            None if has("orog") => self.hybrid_heights()?,
            _ if has("sigma") => self.sigmas()?.or_else(|| self.by_values()),
            _ if is_length => self.heights(),
            _ => self.hybrid()?.or_else(|| self.by_values()),
        })
    }

    /// What `formula_terms` gives for a term, as `hyam` in `a: hyam`.
    fn named(&self, term: &str) -> Option<String> {
        let terms = self.coordinate.verbatim("formula_terms").replace(':', ": ");
        let mut words = terms.split_whitespace();
        words.find(|word| word.eq_ignore_ascii_case(&format!("{term}:")))?;
        words.next().map(String::from)
    }

    fn beside(&self, name: &str) -> Option<&Variable> {
        self.dataset.named_by(self.coordinate, name)
    }

    fn term(&self, term: &str) -> Option<&Variable> {
        self.beside(&self.named(term)?)
    }

    fn is_along(&self, variable: &Variable) -> bool {
        let name = |variable: &Variable| {
            variable.dimensions.last().map(|d| split_path(&d.name).1.to_owned())
        };
        name(variable) == name(self.coordinate)
    }

    fn has_numbers(&self) -> bool {
        self.values.iter().all(|value| value.fract() == 0.0 && *value >= 1.0)
    }

    fn is_called(&self, word: &str) -> bool {
        let texts = ["standard_name", "long_name", "units"].map(|key| self.coordinate.text(key));
        (self.coordinate.name.to_lowercase() + " " + &texts.join(" ")).contains(word)
    }

    /// A term that has a value on each level.
    fn on_levels(&self, term: &Variable) -> Result<Vec<f64>> {
        let all = self.dataset.coordinate(term)?;
        let own = all
            .get(..self.values.len())
            .filter(|own| self.is_along(term) || own.len() == all.len());
        own.map(<[f64]>::to_vec).ok_or_else(|| self.misfit(&term.name))
    }

    fn misfit(&self, name: &str) -> crate::Error {
        bad_input!(
            "`{name}` in {} does not fit the levels `{}`",
            self.dataset.input,
            self.coordinate.name
        )
    }

    /// A lone pressure. Without units, one that is too large for hPa is in Pa.
    fn pressure(&self, variable: Option<&Variable>) -> Result<Option<f64>> {
        let Some(variable) = variable else { return Ok(None) };
        let factor = hectopascals_in(&variable.verbatim("units"));
        let in_hpa =
            |&value: &f64| value * factor.unwrap_or(if value > 1200.0 { 0.01 } else { 1.0 });
        Ok(self.dataset.coordinate(variable)?.first().map(in_hpa))
    }

    /// p = p_top + σ (pₛ − p_top).
    fn sigmas(&self) -> Result<Option<Interpretation>> {
        let Some(sigma) = self.term("sigma") else { return Ok(None) };
        let top = self.pressure(self.term("ptop"))?.unwrap_or(0.0);
        let terms = self.on_levels(sigma)?.into_iter().map(|sigma| [top * (1.0 - sigma), sigma]);
        Ok(Some(Interpretation::sure("sigma levels", Coordinate::Pressure(terms.collect()))))
    }

    /// p = p₀ e^(−lev).
    fn logarithms(&self) -> Result<Option<Interpretation>> {
        let Some(reference) = self.pressure(self.term("p0"))? else { return Ok(None) };
        let levels = self.on_levels(self.term("lev").unwrap_or(self.coordinate))?;
        let terms = levels.into_iter().map(|level| [reference * (-level).exp(), 0.0]);
        Ok(Some(Interpretation::sure(
            "levels of log pressure",
            Coordinate::Pressure(terms.collect()),
        )))
    }

    /// z = a + b × the orography.
    fn hybrid_heights(&self) -> Result<Option<Interpretation>> {
        let a = self.term("a").unwrap_or(self.coordinate);
        let metre = metres_in(&a.verbatim("units")).unwrap_or(1.0);
        let metres: Vec<_> = self.on_levels(a)?.into_iter().map(|a| metre * a).collect();
        let (weights, doubt) = match self.term("b") {
            Some(b) => (self.on_levels(b)?, None),
            None => (
                vec![1.0; metres.len()],
                Some("lack their coefficient b: they are taken as heights above the ground"),
            ),
        };
        let terrain = vec![Terrain { map: self.map("orog")?, weights }];
        Ok(Some(Interpretation {
            doubt,
            ..Interpretation::sure("hybrid heights", Coordinate::Altitude { metres, terrain })
        }))
    }

    /// z = a z_top + b₁ × the terrain's large scales + b₂ × its small ones.
    fn sleve(&self) -> Result<Option<Interpretation>> {
        let [Some(a), Some(top), Some(b1), Some(b2)] =
            ["a", "ztop", "b1", "b2"].map(|term| self.term(term))
        else {
            return Ok(None);
        };
        let (Some(large), Some(small)) = (self.map("zsurf1")?, self.map("zsurf2")?) else {
            return Ok(None);
        };
        let metre = metres_in(&top.verbatim("units")).unwrap_or(1.0);
        let top = metre * self.dataset.coordinate(top)?.first().unwrap_or(&f64::NAN);
        let metres = self.on_levels(a)?.into_iter().map(|a| a * top).collect();
        let terrain = vec![
            Terrain { map: Some(large), weights: self.on_levels(b1)? },
            Terrain { map: Some(small), weights: self.on_levels(b2)? },
        ];
        Ok(Some(Interpretation::sure("SLEVE levels", Coordinate::Altitude { metres, terrain })))
    }

    /// A term that is an altitude at each place, in metres. Where it is missing there is sea.
    fn map(&self, term: &str) -> Result<Option<LatLon>> {
        let Some(variable) = self.term(term).filter(|own| axes::is_a_map(own)) else {
            return Ok(None);
        };
        let mut source =
            gridded::source(self.dataset, variable, &OROGRAPHY, Wanted::First, &mut Vec::new())?;
        source.conversion = Conversion::by(metres_in(&source.units).unwrap_or(1.0));
        let mut map = source.read(0, &source.grid, &PLAIN, &mut Vec::new())?.swap_remove(0);
        map.values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        Ok(Some(map))
    }

    /// Plain heights above the ground, or altitudes above the sea.
    fn heights(&self) -> Option<Interpretation> {
        let metre = metres_in(&self.coordinate.verbatim("units"))?;
        if self.coordinate.text("positive") == "down"
            && !self.is_called("height")
            && !self.is_called("alt")
        {
            return None;
        }
        let metres: Vec<_> = self.values.iter().map(|value| metre * value).collect();
        let says = |words: &[&str]| words.iter().any(|word| self.is_called(word));
        let is_above_sea = says(&["altitude", " sea", "geopotential", "msl", " asl"]);
        let is_above_ground =
            says(&["ground", "surface", "agl"]) || (says(&["height"]) && !is_above_sea);
        let is_said = is_above_sea || is_above_ground;
        // Unnamed levels that end low are those of chimneys, and the others those of aircraft.
        let follows_ground =
            if is_said { is_above_ground } else { metres.iter().all(|metres| *metres < 3000.0) };
        let (kind, doubt) = match follows_ground {
            true => (
                "heights",
                "do not say what they count from: they are taken as heights above the ground",
            ),
            false => (
                "altitudes",
                "do not say what they count from: they are taken as altitudes above the sea",
            ),
        };
        let terrain =
            follows_ground.then(|| Terrain { map: None, weights: vec![1.0; metres.len()] });
        let coordinate = Coordinate::Altitude { metres, terrain: terrain.into_iter().collect() };
        Some(Interpretation {
            doubt: (!is_said).then_some(doubt),
            ..Interpretation::sure(kind, coordinate)
        })
    }

    /// For an axis that has no formula.
    fn by_values(&self) -> Option<Interpretation> {
        let units = self.coordinate.verbatim("units");
        let most = self.values.iter().copied().fold(0.0, f64::max);
        let each =
            |terms: &dyn Fn(f64) -> [f64; 2]| self.values.iter().copied().map(terms).collect();
        let is_hybrid = self.is_called("hybrid");
        Some(match hectopascals_in(&units) {
            None if self.is_called("generalized") => return None,
            Some(factor) if self.is_reference_pressure() => Interpretation::guessed(
                "pressure levels",
                each(&|p| [factor * p, 0.0]),
                "look like a model's own levels, but come without their coefficients: they are taken as pressure levels",
            ),
            Some(factor) if !is_hybrid => Interpretation::sure(
                "pressure levels",
                Coordinate::Pressure(each(&|p| [factor * p, 0.0])),
            ),
            None if most <= 1.0 && !is_hybrid => match self.is_called("sigma") {
                true => Interpretation::sure(
                    "sigma levels",
                    Coordinate::Pressure(each(&|sigma| [0.0, sigma])),
                ),
                false => Interpretation::guessed(
                    "sigma levels",
                    each(&|sigma| [0.0, sigma]),
                    "are taken as sigma levels",
                ),
            },
            None if self.has_numbers() && most > MOST_OF_OTHERS && most <= 137.0 => {
                Interpretation::guessed(
                    "model levels",
                    each(&|level| hybrid::ecmwf(level as usize)),
                    "are bare numbers: they are taken as ERA5's 137 model levels",
                )
            }
            None if units.is_empty() && !is_hybrid && (500.0..=1100.0).contains(&most) => {
                Interpretation::guessed(
                    "pressure levels",
                    each(&|p| [p, 0.0]),
                    "have no units: they are taken to be in hPa",
                )
            }
            _ => return None,
        })
    }

    /// Whether it labels a model's own levels by their pressures over a standard ground, as FV3's does.
    fn is_reference_pressure(&self) -> bool {
        ["pfull", "ref full", "reference pressure"].iter().any(|word| self.is_called(word))
    }
}
