//! What a checkpoint remembers of the description, and what a restart may change.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use super::Request;
use super::description::{Description, Problem, WindSettings};
use super::host_loop::HostChanges;
use super::inputs::wind_request;
use super::keys::{self, InRestart, Key};
use super::maps::Maps;
use super::tables::{Literal, ReleaseTable};
use super::value::Kind;
use crate::backend::World;
use crate::error::require;
use crate::io::cf::Found;
use crate::simulation::checkpoint::Checkpoint;
use crate::simulation::{Configuration, ModelSnapshot};
use crate::weather::Epoch;
use crate::{Backend, Case, Result, Scheme};

/// What a checkpoint holds besides the state.
#[derive(Clone, Serialize, Deserialize)]
pub struct Context {
    pub options: Request,
    /// The tracers' names, which may have come from files.
    pub names: Vec<String>,
    #[serde(default)]
    pub units: Vec<Option<String>>,
    /// The kg in each tracer's unit. Empty before version 4.
    #[serde(default)]
    pub kilograms: Vec<f64>,
    /// The date of time 0, if the run has dates.
    #[serde(default)]
    pub start: Option<Epoch>,
    /// The times of the numbered frames so far.
    pub frames: Vec<f64>,
    #[serde(default)]
    pub host_changes: HostChanges,
}

/// The checkpoint that a run goes on from.
pub struct Saved {
    pub context: Context,
    checkpoint: Checkpoint<Option<Context>>,
}

/// Where a saved run stands.
#[derive(Clone, Copy)]
pub struct Resumption<'a> {
    pub context: &'a Context,
    pub time: f64,
    pub start: Option<Epoch>,
    pub has_new_winds: bool,
}

/// The same, from any folder.
pub fn absolute(request: &Request) -> Request {
    request.clone().anchored(&std::env::current_dir().unwrap_or_default())
}

/// The request that repeats a run. Nothing in it names a file to write.
pub fn request_to_keep(description: &Description, configuration: Configuration) -> Request {
    let (mut kept, Configuration { case, choices, settings, .. }) =
        (absolute(&description.request), configuration);
    keys::all()
        .filter(|key| key.in_restart == InRestart::Dropped)
        .for_each(|key| kept.clear(&[key.name]));
    if !matches!(description.problem, Problem::Formulas { .. }) {
        kept.set("case", Some(case.name.clone()));
    }
    if !kept.has("box") {
        kept.set("elements", Some(case.mesh.side()));
    }
    kept.set("layers", case.layers.map(|layers| layers.count));
    kept.set(
        "top",
        case.layers.filter(|layers| !layers.are_even_in_height).map(|layers| layers.top),
    );
    if !kept.has("region") {
        kept.set("region", case.mesh.region().map(|region| region.extent.to_vec()));
    }
    kept.set("backward", case.is_backward.then_some(true));
    kept.set("end-time", Some(case.end_time.to_string()));
    kept.set("order", Some(settings.order));
    kept.set("scheme", Some(choices.scheme.to_string()));
    kept.set("limiter", Some(choices.limiter.to_string()));
    kept.set("cfl", (!choices.heeds_spread).then_some(choices.cfl));
    kept
}

/// A setting's value, the same however it was spelled: `1d` is `24h`, and a switch that is off is not set.
fn meaning(key: &Key, value: &Json) -> Json {
    match (key.kind, value) {
        (Kind::Switch, Json::Null) => false.into(),
        (Kind::Time, Json::String(text)) => {
            Literal(text.clone()).time(key.name, true).map_or_else(|_| value.clone(), Json::from)
        }
        (Kind::Triples, Json::Array(texts)) => {
            texts.iter().map(|text| json!(text.as_str().and_then(ReleaseTable::parse))).collect()
        }
        _ => value.clone(),
    }
}

/// A new request over a checkpoint's. It may not change what the saved state means.
pub fn resumed(given: Request, saved: &Request) -> Result<Request> {
    let (new, old) = (absolute(&given).to_json(), saved.to_json());
    for key in keys::all().filter(|key| key.in_restart == InRestart::Fixed && given.has(key.name)) {
        require!(
            meaning(key, &new[key.name]) == meaning(key, &old[key.name]),
            "`{}` cannot change in a restart: leave it out, or start a new run",
            key.name
        );
    }
    require!(
        !given.has("maps") || Maps::of(&given)?.watch_ground() == Maps::of(saved)?.watch_ground(),
        "`exposure` and `arrival` are summed from a run's start, so a restart's --maps must have one of them if, and only if, the run did"
    );
    // Saved choices give way to new ones that they would contradict.
    let (mut saved, backend, portable) =
        (saved.clone(), given.choice("backend"), given.is_on("portable"));
    if matches!(backend, Some(Backend::Cpu | Backend::Reference)) {
        saved.clear(&["device", "portable"]);
    }
    if given.has("device") || portable {
        saved.clear(&["backend"]);
    }
    if backend == Some(Backend::Reference) || portable {
        saved.clear(&["precision"]);
    }
    if given.has("scheme") && given.choice::<Scheme>("scheme") != saved.choice("scheme") {
        saved.clear(&["cfl", "sweeps"]);
    }
    Ok(given.over(saved))
}

impl Saved {
    /// `None` if it is of a program's own case, and so holds no settings.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let checkpoint = Checkpoint::<Option<Context>>::open(path)?;
        Ok(checkpoint.context().clone().map(|context| Self { context, checkpoint }))
    }

    pub fn check_is_of(&self, configuration: Configuration) -> Result<()> {
        self.checkpoint.check_is_of(configuration)
    }

    /// Whether a request differs from the saved one in a key. A caller's arrays always may.
    fn differs(&self, request: &Request, key: &str) -> bool {
        let (old, new) = (&self.context.options.to_json()[key], &absolute(request).to_json()[key]);
        old != new
            || new.as_array().is_some_and(|inputs| inputs.iter().any(|input| input.is_object()))
    }

    /// Where the saved run stands, now that it goes on with a request.
    pub fn resumption(&self, request: &Request) -> Resumption<'_> {
        let (old, has_new_winds) = (&self.context.options, self.differs(request, "winds"));
        // Version 1 holds no date, but its runs began with the first record of the winds that it names.
        let first_record = || {
            let winds = WindSettings::new(old).filter(|_| has_new_winds)?;
            Found::open(&wind_request(&winds, old.get("level")).ok()?).ok()?.winds.start
        };
        let start = self.context.start.or_else(first_record);
        Resumption { context: &self.context, time: self.checkpoint.time(), start, has_new_winds }
    }

    /// This rank's share of the saved run.
    pub fn restore(
        self,
        description: &Description,
        case: &Case,
        world: &World,
    ) -> Result<ModelSnapshot> {
        let replans =
            ["cfl", "scheme", "winds"].iter().any(|key| self.differs(&description.request, key));
        let mut snapshot =
            self.checkpoint.snapshot(case, description.settings.order, world.partition)?;
        let fixed = match &mut snapshot {
            ModelSnapshot::Fixed(own) => Some(own),
            ModelSnapshot::Following(own) => own.on_fixed_mesh.as_mut(),
        };
        if let Some(fixed) = fixed.filter(|_| replans || case.is_hosted()) {
            // The steps that were planned may be too long now.
            fixed.clock.halt();
        }
        Ok(snapshot)
    }
}
