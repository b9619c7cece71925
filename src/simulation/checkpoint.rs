//! Checkpoints. All numbers are little-endian:
//!
//! ```text
//! "ADERCKPT"   version: u32   header length: u64   JSON header   fields: f64   CRC-32 of all before
//! ```
//!
//! Each field, or each layer of it, runs over the whole mesh in the mesh's own order, so any number of ranks can read it.
//! Those are the fields on the fixed mesh. The tracers that windows follow are wholly in the header.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::following::{FollowingSnapshot, have_all_releases, part_on_fixed_mesh};
use super::surface::AtGround;
use super::{
    AsSet, BudgetSums, Clock, Configuration, Inflow, Model, ModelSnapshot, Normalisation, Plume,
    Run, Snapshot, State,
};
use crate::basis::Shape;
use crate::error::{bad_input, require};
use crate::mesh::Partition;
use crate::weather::Epoch;
use crate::{Case, Error, Result, Simulation, atomic};

const MAGIC: &[u8; 8] = b"ADERCKPT";
/// The header of version 1 lacks the date of time 0 and the tracers' units, and that of version 2
/// the signature. Both always have a context. Version 3 lacks the kg in a tracer's unit, and all that
/// concerns a floor, the ground or a host's changes. Version 4 has no plumes.
const VERSION: u32 = 5;
/// The bytes before the header.
const PREFIX: u64 = 20;

#[derive(Serialize, Deserialize)]
struct Header<'a, C> {
    /// Whatever the caller needs to build the case and the settings again.
    context: C,
    clock: Clock,
    #[serde(rename = "scalings")]
    tracers: Vec<TracerEntry>,
    #[serde(default)]
    signature: Option<String>,
    /// What enters through the open sides.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    sides: Vec<f64>,
    /// As in [`Inflow::set_by_host`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    inflow_set_by_host: Vec<usize>,
    /// The tracers of [`State::as_set`]. Their values follow the fields.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    as_set: Vec<usize>,
    /// How many maps of the ground follow those.
    #[serde(default)]
    surface: usize,
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    plumes: Cow<'a, [Plume]>,
}

/// The part of a job's context that puts a checkpoint in time.
#[derive(Deserialize)]
struct SavedTimes {
    #[serde(default)]
    start: Option<Epoch>,
    frames: Vec<f64>,
}

/// What a simulation knows of the job that lends it out. It is empty for a program's own case.
#[derive(Default)]
pub struct Lender {
    /// The date of time 0.
    pub start: Option<Epoch>,
    /// Set by a restore, until the job has put its outputs back to the same time.
    pub restored: Option<Restored>,
}

/// Where a restore has put a simulation.
#[derive(Clone)]
pub struct Restored {
    pub time: f64,
    /// The times of the saved run's frames, if it had any.
    pub frames: Option<Vec<f64>>,
}

/// What the header says of one tracer.
#[derive(Serialize, Deserialize)]
struct TracerEntry {
    #[serde(flatten)]
    normalisation: Normalisation,
    #[serde(flatten)]
    sums: BudgetSums,
}

/// All that gives a saved state its meaning, in words.
pub fn signature(Configuration { case, settings, choices, .. }: Configuration) -> String {
    let names: Vec<_> = case.tracers.iter().map(|tracer| tracer.name.as_str()).collect();
    let layers =
        case.layers.map(|layers| format!(" in {} layers up to {} hPa", layers.count, layers.top));
    let region = case.mesh.region().map(|region| format!(" over {region}"));
    let backward = case.is_backward.then(|| ", backward,".into());
    let surface = case.has_sub_steps().then(|| " with sums at the ground".into());
    let follows = case.follows().then(|| " and windows that follow the plumes,".into());
    let layers =
        [layers, region, surface, backward, follows].into_iter().flatten().collect::<String>();
    format!(
        "the case `{}` on {} elements{layers} at order {}, with the limiter `{}` and the tracers `{}`",
        case.name,
        case.mesh.elements(),
        settings.order,
        choices.limiter,
        names.join("`, `")
    )
}

/// Refuses the checkpoint at a path unless its signature is a simulation's own.
pub fn check_signature(path: &Path, saved: &str, configuration: Configuration) -> Result<()> {
    let own = signature(configuration);
    require!(saved == own, "{} is of {saved}, but this simulation is of {own}", path.display());
    Ok(())
}

impl Simulation {
    /// Writes the time and the state to a checkpoint. A crash on the way leaves the old file whole.
    ///
    /// # Errors
    /// If the file cannot be written, the solution has blown up, or the device is lost.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        self.with(|model| write(path, model, &()))
    }

    /// Goes back, or on, to the time and the state of a checkpoint. It must be of the same case, mesh,
    /// order, limiter and tracers, but the backend and the number of ranks may differ.
    ///
    /// A host's wind is not saved, so set it again. For the simulation of a job, prefer
    /// [`Job::restore`](crate::Job::restore), which also takes a run that began on another date.
    ///
    /// # Errors
    /// If the file is damaged, or is of another problem. Nothing is changed then.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let own_start = self.lender.start;
        let restored = self.with(|model| {
            let configuration = model.configuration();
            let (snapshot, frames) =
                configuration.world.all_or_none(read(path, configuration, own_start))?;
            model.restore(snapshot)?;
            Ok(Restored { time: model.now(), frames })
        })?;
        self.lender.restored = Some(restored);
        Ok(())
    }
}

/// A checkpoint's state and the times of its frames, for a simulation that cannot change its settings.
fn read(
    path: &Path,
    configuration: Configuration,
    own_start: Option<Epoch>,
) -> Result<(ModelSnapshot, Option<Vec<f64>>)> {
    let shown = path.display();
    let mut saved = Checkpoint::<Option<SavedTimes>>::open(path)?;
    require!(
        saved.header.signature.is_some(),
        "{shown} is from an earlier release's command: open it with `restart`"
    );
    saved.check_is_of(configuration)?;
    let timeline = saved.header.context.take();
    if let Some((saved_start, own_start)) = timeline.as_ref().and_then(|t| t.start).zip(own_start) {
        require!(
            saved_start.seconds == own_start.seconds,
            "the run in {shown} began on {saved_start}, and this one on {own_start}: \
             use `Job::restore`, which takes the date too"
        );
    }
    let Configuration { case, settings, world, .. } = configuration;
    let snapshot = saved.snapshot(case, settings.order, world.partition)?;
    Ok((snapshot, timeline.map(|timeline| timeline.frames)))
}

/// Every rank must call this; the root writes.
pub fn write(path: &Path, model: &mut Model, context: &impl Serialize) -> Result<()> {
    let run = match model {
        Model::Fixed(run) => return write_fixed(path, run, context),
        Model::Following(run) => run,
    };
    let state = run.on_fixed_mesh_mut().map(Run::state).transpose()?;
    let configuration = run.configuration();
    let header = Header { plumes: run.plumes().into(), ..Header::empty(context, configuration) };
    match run.on_fixed_mesh().zip(state) {
        Some((on_fixed_mesh, state)) => write_with_fields(path, header, on_fixed_mesh, state),
        None => configuration.world.all_or_none(match configuration.world.is_root() {
            true => put(path, &header, &mut std::iter::empty()),
            false => Ok(()),
        }),
    }
}

/// The same for a run on a fixed mesh.
pub fn write_fixed(path: &Path, run: &mut Run, context: &impl Serialize) -> Result<()> {
    let state = run.state()?;
    write_with_fields(
        path,
        Header::empty(context, run.discretisation().configuration()),
        run,
        state,
    )
}

impl<C> Header<'_, C> {
    fn empty(context: C, configuration: Configuration) -> Self {
        Self {
            context,
            clock: Clock::default(),
            tracers: Vec::new(),
            signature: Some(signature(configuration)),
            sides: Vec::new(),
            inflow_set_by_host: Vec::new(),
            as_set: Vec::new(),
            surface: 0,
            plumes: Cow::default(),
        }
    }
}

fn write_with_fields(
    path: &Path,
    header: Header<impl Serialize>,
    run: &Run,
    state: State,
) -> Result<()> {
    let (State { fields, normalisations, budgets, as_set, .. }, discrete) =
        (state, run.discretisation());
    let surface: Vec<_> = run.at_ground().iter().flat_map(AtGround::maps).collect();
    let arrays =
        fields.iter().chain(as_set.iter().map(|set| &set.values)).chain(surface.iter().copied());
    let mut whole = arrays.map(|field| discrete.gather(field));
    let tracers = normalisations.into_iter().zip(budgets);
    let header = Header {
        clock: *run.clock(),
        tracers: tracers.map(|(normalisation, sums)| TracerEntry { normalisation, sums }).collect(),
        sides: run.gather_sides(),
        inflow_set_by_host: run.inflow().set_by_host.clone(),
        as_set: as_set.iter().map(|set| set.tracer).collect(),
        surface: surface.len(),
        ..header
    };
    let written = if discrete.world.is_root() { put(path, &header, &mut whole) } else { Ok(()) };
    // The other ranks send their fields whether or not the root could write them.
    whole.for_each(drop);
    discrete.world.all_or_none(written)
}

fn put(
    path: &Path,
    header: &impl Serialize,
    fields: &mut dyn Iterator<Item = Vec<f64>>,
) -> Result<()> {
    let write = |file: &mut io::BufWriter<File>| {
        let (header, mut checksum) = (serde_json::to_vec(header)?, crc32fast::Hasher::new());
        let mut put = |bytes: &[u8]| {
            checksum.update(bytes);
            file.write_all(bytes)
        };
        put(&[MAGIC, &VERSION.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), &header]
            .concat())?;
        for field in fields {
            put(&field.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())?;
        }
        file.write_all(&checksum.finalize().to_le_bytes())
    };
    atomic::replace(path, write).map(drop)
}

/// An open checkpoint whose checksum is right.
pub struct Checkpoint<C> {
    path: PathBuf,
    file: BufReader<File>,
    header: Header<'static, C>,
    /// Where the fields lie in the file.
    data: std::ops::Range<u64>,
}

fn damaged(path: &Path) -> Error {
    bad_input!(
        "the checkpoint {} is damaged or cut short: restart from another copy",
        path.display()
    )
}

fn array<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn checksum_holds(file: &mut BufReader<File>, length: u64) -> io::Result<bool> {
    let (mut checksum, mut block) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
    file.rewind()?;
    let mut body = file.take(length);
    while let count @ 1.. = body.read(&mut block)? {
        checksum.update(&block[..count]);
    }
    Ok(u32::from_le_bytes(array(file)?) == checksum.finalize())
}

impl<C: DeserializeOwned> Checkpoint<C> {
    pub fn open(path: &Path) -> Result<Self> {
        let (shown, broken) = (path.display(), |_| damaged(path));
        let opened =
            File::open(path).and_then(|file| Ok((file.metadata()?.len(), BufReader::new(file))));
        let (length, mut file) =
            opened.map_err(|error| bad_input!("cannot read {shown}: {error}"))?;
        require!(
            array(&mut file).is_ok_and(|magic| &magic == MAGIC),
            "{shown} is not an adertrans-gpu checkpoint, or is damaged"
        );
        let version = u32::from_le_bytes(array(&mut file).map_err(broken)?);
        require!(
            (1..=VERSION).contains(&version),
            "{shown} is damaged, or from a newer release: its format is version {version}, and this \
             release reads up to {VERSION}"
        );
        let header_length = u64::from_le_bytes(array(&mut file).map_err(broken)?);
        let data = PREFIX.saturating_add(header_length)..length - 4;
        if data.start > data.end || !checksum_holds(&mut file, data.end).map_err(broken)? {
            return Err(damaged(path));
        }
        file.seek(SeekFrom::Start(PREFIX)).map_err(broken)?;
        let header = serde_json::from_reader(file.by_ref().take(header_length));
        let header = header.map_err(|error| bad_input!("cannot understand {shown}: {error}"))?;
        Ok(Self { path: path.into(), file, header, data })
    }

    pub fn context(&self) -> &C {
        &self.header.context
    }

    /// Refuses another problem than a simulation's. Before version 3 there is no way to tell.
    pub fn check_is_of(&self, configuration: Configuration) -> Result<()> {
        let Some(saved) = &self.header.signature else { return Ok(()) };
        check_signature(&self.path, saved, configuration)
    }

    /// The one that all its tracers have reached.
    pub fn time(&self) -> f64 {
        let Header { clock, tracers, plumes, .. } = &self.header;
        let on_fixed_mesh = (!tracers.is_empty()).then(|| clock.now());
        plumes.iter().map(|plume| plume.time).chain(on_fixed_mesh).reduce(f64::min).unwrap_or(0.0)
    }

    /// One rank's share of the saved run.
    pub fn snapshot(
        mut self,
        case: &Case,
        order: usize,
        partition: Partition,
    ) -> Result<ModelSnapshot> {
        let plumes = std::mem::take(&mut self.header.plumes).into_owned();
        if !have_all_releases(&plumes, case) {
            return Err(damaged(&self.path));
        }
        if plumes.is_empty() {
            return self.fields(case, order, partition).map(ModelSnapshot::Fixed);
        }
        let on_fixed_mesh =
            part_on_fixed_mesh(case).map(|own| self.fields(&own, order, partition)).transpose()?;
        Ok(ModelSnapshot::Following(FollowingSnapshot { plumes, on_fixed_mesh }))
    }

    /// The same for a case whose tracers are all on the fixed mesh.
    fn fields(mut self, case: &Case, order: usize, partition: Partition) -> Result<Snapshot> {
        let shape = Shape { dim: case.mesh.dim(), n: order + 1 };
        let element_bytes = 8 * shape.nodes();
        let field_bytes = case.mesh.elements().saturating_mul(element_bytes);
        let Header { clock, tracers, sides, inflow_set_by_host, as_set, surface, .. } = self.header;
        let (count, layers) =
            (case.fields() + usize::from(case.layers.is_some()), case.layer_count());
        let of_air = layers.saturating_mul(count + as_set.len());
        let fits = self.data.end - self.data.start
            == field_bytes.saturating_mul(of_air.saturating_add(surface)) as u64
            && surface == usize::from(case.has_sub_steps()) * AtGround::MAPS * tracers.len();
        let names_no_tracer = as_set.iter().any(|&tracer| tracer >= tracers.len());
        if !fits || names_no_tracer || tracers.len() != case.tracers.len() {
            return Err(damaged(&self.path));
        }
        let own = partition.range(case.mesh.elements());
        let has_sides = case.mesh.region().is_some() || !inflow_set_by_host.is_empty();
        let open = |elements: std::ops::Range<usize>| {
            let faces = elements
                .filter(|_| has_sides)
                .flat_map(|element| shape.faces().map(move |face| (element, face)));
            faces.filter(|&(element, face)| case.mesh.neighbour(element, face).is_none()).count()
                * Inflow::side_length(case, shape.face_nodes())
        };
        let sides = sides
            .get(open(0..own.start)..open(0..own.end))
            .ok_or_else(|| damaged(&self.path))?
            .to_vec();
        let mut read = |layer: usize| -> io::Result<Vec<f64>> {
            let offset = layer * field_bytes + own.start * element_bytes;
            self.file.seek(SeekFrom::Start(self.data.start + offset as u64))?;
            (0..own.len() * element_bytes / 8)
                .map(|_| array(&mut self.file).map(f64::from_le_bytes))
                .collect()
        };
        let field = |field: usize| {
            Ok((field * layers..)
                .take(layers)
                .map(&mut read)
                .collect::<io::Result<Vec<_>>>()?
                .concat())
        };
        let fields = (0..count + as_set.len()).map(field).collect::<io::Result<Vec<_>>>();
        let mut fields = fields.map_err(|_| damaged(&self.path))?;
        let surface = (of_air..of_air + surface).map(&mut read).collect::<io::Result<_>>();
        let surface = surface.map_err(|_| damaged(&self.path))?;
        let as_set = as_set.into_iter().zip(fields.split_off(count));
        let as_set = as_set.map(|(tracer, values)| AsSet { tracer, values }).collect();
        let (normalisations, budgets) = tracers.iter().map(|t| (t.normalisation, t.sums)).unzip();
        let layers = case.layers.map_or(0, |layers| layers.count);
        let state = State { fields, normalisations, budgets, layers, as_set };
        Ok(Snapshot { clock, state, sides, inflow_set_by_host, surface })
    }
}
