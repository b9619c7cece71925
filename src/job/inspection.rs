//! What some files have, and which processes that allows, without a run.

use serde::Serialize;

use crate::Result;
use crate::io::cf::{Contents, Found, Input, WindRequest, have_layers};
use crate::simulation::boundary_layer;
use crate::weather::at_ground::{FOR_TURBULENCE, RAIN, SUMMED_RAIN};
use crate::weather::quantity::{
    BOUNDARY_LAYER, OROGRAPHY, Quantity, SURFACE_PRESSURE, TEMPERATURE,
};
use crate::weather::{Cover, Weather};

#[derive(Serialize)]
pub struct Inspection {
    pub datasets: Vec<Contents>,
    pub processes: Vec<Process>,
    /// What a run would say of its winds, and what it would warn of.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Process {
    pub name: &'static str,
    pub allowed: Allowed,
    /// What it would take, and what it lacks.
    pub detail: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Allowed {
    Yes,
    /// With something assumed for a field that is missing.
    Partly,
    No,
}

impl Inspection {
    /// `variables` may name the winds.
    pub fn of(inputs: &[Input], variables: Option<&[String]>) -> Result<Self> {
        let mut notes = Vec::new();
        let inputs = &Input::gather(inputs, &mut notes)?;
        let datasets: Vec<_> = inputs.iter().map(Contents::of).collect::<Result<_>>()?;
        let at_ground: Vec<_> = [&RAIN, &SUMMED_RAIN].into_iter().chain(FOR_TURBULENCE).collect();
        let plain =
            WindRequest { inputs, variables, cover: Cover::Windows, ..WindRequest::default() };
        // Records without dates make no series, but each may be held steady.
        let open = |request: WindRequest| {
            Found::open(&request).or_else(|why| {
                let mut found = Found::open(&WindRequest { record: Some(0), ..request })
                    .map_err(|_| why.clone())?;
                found.warnings.push(why.to_string());
                Ok::<_, crate::Error>(found)
            })
        };
        let in_layers = open(WindRequest {
            layers: Some((30, None)),
            mixing: true,
            at_ground: &at_ground,
            ..plain
        });
        let mut winds =
            datasets.iter().flat_map(|own| &own.fields).filter(|own| own.taken_as.is_some());
        let level = winds.next().filter(|_| have_layers(inputs, variables)).and_then(|own| {
            Some(
                own.levels.first()?
                    * crate::weather::units::hectopascals_in(own.level_units.as_ref()?)
                        .unwrap_or(1.0),
            )
        });
        let on_one_level = open(WindRequest { level, ..plain });

        let transport = |name, found: &Result<Found>, detail: &str| match found {
            Ok(_) => Process { name, allowed: Allowed::Yes, detail: detail.into() },
            Err(why) => Process { name, allowed: Allowed::No, detail: why.to_string() },
        };
        let mut processes = vec![
            transport(
                "transport on one level",
                &on_one_level,
                if level.is_some() { "choose it with --level" } else { "" },
            ),
            transport("transport in layers", &in_layers, ""),
        ];
        processes.extend(in_columns(in_layers.as_ref().ok().map(|own| &own.weather)));
        let mut warnings = Vec::new();
        if let Ok(found) = in_layers.or(on_one_level) {
            notes.extend(
                found
                    .winds
                    .describe()
                    .into_iter()
                    .map(|line| format!("winds: {line}"))
                    .chain(found.notes),
            );
            warnings = [found.warnings, found.doubts_of_heights].concat();
        }
        Ok(Self { datasets, processes, notes, warnings })
    }
}

/// The processes that need layers, in the weather of those if they are possible.
fn in_columns(weather: Option<&Weather>) -> Vec<Process> {
    let names = ["the air's mass", "heights", "turbulence", "rain", "dry deposition and settling"];
    let Some(weather) = weather else {
        return names
            .map(|name| Process { name, allowed: Allowed::No, detail: "needs layers".into() })
            .into();
    };
    let taking = |needs: &[&Quantity], without: Allowed, instead: &str| {
        let line = |own: &&Quantity| match weather.field(own) {
            Some(field) => format!("{} is {}", own.title, field.describe()),
            None => format!("{} is missing{instead}", own.title),
        };
        let has_all = needs.iter().all(|own| weather.field(own).is_some());
        (
            if has_all { Allowed::Yes } else { without },
            needs.iter().map(line).collect::<Vec<_>>().join("; "),
        )
    };
    let turbulence = boundary_layer::describe(weather);
    let is_whole = weather.field(&BOUNDARY_LAYER).is_some() && boundary_layer::has_fluxes(weather);
    let found = [
        taking(&[&SURFACE_PRESSURE], Allowed::Partly, ", and is taken as 1000 hPa"),
        taking(
            &[&TEMPERATURE, &OROGRAPHY],
            Allowed::Partly,
            ", and follows the standard atmosphere",
        ),
        (if is_whole { Allowed::Yes } else { Allowed::Partly }, turbulence.join("; ")),
        taking(&[&RAIN], Allowed::No, ""),
        (Allowed::Yes, "they need no further field".into()),
    ];
    names
        .into_iter()
        .zip(found)
        .map(|(name, (allowed, detail))| Process { name, allowed, detail })
        .collect()
}
