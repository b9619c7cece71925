//! Searches the datasets that a user gives as winds: for the winds, and for the weather beside them.

use std::sync::Arc;

use super::at_ground::{self, Assembly};
use super::axes::{Axes, Role};
use super::dataset::{Dataset, split_path};
use super::gridded::{self, Wanted};
use super::placing::place_levels;
use super::recognise::{self, Prefer};
use super::{Input, Variable, direction, sea};
use crate::Result;
use crate::error::{bad_input, require};
use crate::mesh::Extent;
use crate::weather::at_ground::SUMMED_RAIN;
use crate::weather::curvilinear::turn_winds;
use crate::weather::quantity::{
    BESIDE_THE_WINDS, BOUNDARY_LAYER, EASTWARD_WIND, Levels, NORTHWARD_WIND, Quantity,
    SURFACE_PRESSURE,
};
use crate::weather::{
    Conversion, Cover, DatasetWinds, Field, GivenRegion, Source, Weather, region_of,
};

const COMPONENTS: [&Quantity; 2] = [&EASTWARD_WIND, &NORTHWARD_WIND];

#[derive(Clone, Copy, Default)]
pub struct WindRequest<'a> {
    pub inputs: &'a [Input],
    /// The names of u and v, where the files leave doubt.
    pub variables: Option<&'a [String]>,
    /// In hPa.
    pub level: Option<f64>,
    /// How many, and their lid if it is given.
    pub layers: Option<(usize, Option<f64>)>,
    /// One record to hold steady.
    pub record: Option<usize>,
    pub region: Option<Extent>,
    /// Whether the run goes on from a checkpoint.
    pub is_resumed: bool,
    /// What the run can make of a grid's outline.
    pub cover: Cover<'a>,
    /// Whether layers take the height of the boundary layer, if a file has it.
    pub mixing: bool,
    /// The weather at the ground that they take, with the kinds of rain first.
    pub at_ground: &'a [&'static Quantity],
}

pub struct Found {
    pub winds: DatasetWinds,
    /// Only layers have a use for any.
    pub weather: Weather,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Why fields that only heights need were passed over. They matter only if the run has heights.
    pub doubts_of_heights: Vec<String>,
}

/// The winds that one dataset has for one component.
struct Offer {
    input: usize,
    /// Whether it is a wind at 10 m or the like, or one of several that tie, on no levels.
    is_minor: bool,
    has_levels: bool,
    source: Result<Source>,
}

/// What has been found so far.
struct Search<'a> {
    request: &'a WindRequest<'a>,
    offers: [Vec<Offer>; 2],
    /// For each of [`BESIDE_THE_WINDS`], with the number of its input.
    beside: [Vec<(usize, Result<Source>)>; BESIDE_THE_WINDS.len()],
    /// The same for each of [`WindRequest::at_ground`].
    at_ground: Vec<Vec<(usize, Result<Source>)>>,
    /// What the levels' formula calls the surface pressure.
    pressure_name: Option<String>,
    /// For each input, the names of its variables.
    contents: Vec<String>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl Found {
    pub fn open(request: &WindRequest) -> Result<Self> {
        require!(
            request.variables.is_none_or(|names| names.len() == 2),
            "--wind-variables takes two names: U,V"
        );
        let mut notes = Vec::new();
        let inputs = Input::gather(request.inputs, &mut notes)?;
        let request = &WindRequest { inputs: &inputs, ..*request };
        let mut search = Search {
            request,
            offers: Default::default(),
            beside: Default::default(),
            at_ground: request.at_ground.iter().map(|_| Vec::new()).collect(),
            pressure_name: None,
            contents: Vec::new(),
            notes,
            warnings: Vec::new(),
        };
        for input in request.inputs {
            search.look_in(&Dataset::open(input)?);
        }
        search.finish()
    }
}

/// Whether some inputs have winds on several levels in the air. They count as such if they cannot be read, or have no
/// winds, which a search then tells.
pub fn have_layers(inputs: &[Input], variables: Option<&[String]>) -> bool {
    let mut has_winds = false;
    for input in Input::gather(inputs, &mut Vec::new()).unwrap_or_default() {
        let Ok(dataset) = Dataset::open(&input) else { return true };
        let winds = match variables {
            Some(names) => names.iter().filter_map(|name| dataset.variable(name)).collect(),
            None => recognise::find(&dataset, &EASTWARD_WIND, Prefer::Levels),
        };
        let is_in_layers =
            |axes: Axes| axes.length(Role::Level) > 1 && !sea::has_levels_in_sea(&axes);
        if winds.iter().any(|own| Axes::of(&dataset, own).map_or(true, is_in_layers)) {
            return true;
        }
        has_winds |= !winds.is_empty();
    }
    !has_winds
}

impl Search<'_> {
    fn look_in(&mut self, dataset: &Dataset) {
        let input = self.contents.len();
        let is_grib = matches!(dataset.input, Input::Grib { .. });
        let listed = dataset.variables().iter().filter(|own| !is_grib || own.dimensions.len() > 2);
        self.contents.push(listed.map(|own| own.name.as_str()).collect::<Vec<_>>().join(", "));
        for component in 0..2 {
            let offer = self.offer(dataset, input, component);
            self.offers[component].extend(offer);
        }
        if self.request.layers.is_none() {
            return;
        }
        for (found, quantity) in self.at_ground.iter_mut().zip(self.request.at_ground) {
            found.extend(
                at_ground::source(dataset, quantity, &mut self.notes).map(|source| (input, source)),
            );
        }
        for (place, quantity) in BESIDE_THE_WINDS.into_iter().enumerate() {
            let named = self.pressure_name.as_deref().filter(|_| *quantity == SURFACE_PRESSURE);
            let named = named
                .and_then(|name| dataset.variable(name))
                .filter(|own| own.dimensions.len() >= 2);
            let variable = named
                .or_else(|| recognise::find(dataset, quantity, Prefer::Units).first().copied());
            if let Some(variable) =
                variable.filter(|_| self.request.mixing || *quantity != BOUNDARY_LAYER)
            {
                let source = self.open_beside(dataset, variable, quantity).transpose();
                self.beside[place].extend(source.map(|source| (input, source)));
            }
        }
    }

    fn offer(&mut self, dataset: &Dataset, input: usize, component: usize) -> Option<Offer> {
        let (quantity, in_layers) = (COMPONENTS[component], self.request.layers.is_some());
        let variables = match self.request.variables {
            Some(names) => dataset.variable(&names[component]).into_iter().collect(),
            None => recognise::find(
                dataset,
                quantity,
                if in_layers { Prefer::Levels } else { Prefer::Nothing },
            ),
        };
        let (&variable, rivals) = variables.split_first()?;
        let source = match rivals.first() {
            Some(rival) => Err(bad_input!(
                "in {} both `{}` and `{}` could be {}: name the pair with --wind-variables U,V",
                dataset.input,
                variable.name,
                rival.name,
                quantity.title
            )),
            None => self.open_wind(dataset, variable, quantity),
        };
        let vertical = source.as_ref().ok().and_then(|source| source.vertical.as_ref());
        self.pressure_name =
            vertical.and_then(|own| own.surface_pressure.clone()).or(self.pressure_name.take());
        let has_levels = recognise::has_levels(dataset, variable);
        let metres = split_path(&variable.name).1.trim_matches(|c: char| !c.is_ascii_digit());
        let is_minor = !has_levels && (!rivals.is_empty() || ["10", "100"].contains(&metres));
        Some(Offer { input, is_minor, has_levels, source })
    }

    fn open_wind(
        &mut self,
        dataset: &Dataset,
        variable: &Variable,
        quantity: &Quantity,
    ) -> Result<Source> {
        let wanted = Wanted::of(self.request.level, self.request.layers.is_some());
        let mut source = gridded::source(dataset, variable, quantity, wanted, &mut self.notes)?;
        gridded::check_whole(dataset, variable)?;
        if source.resampler.is_none() && self.offers.iter().all(Vec::is_empty) {
            self.warnings.extend(direction::doubt_after_regridding(
                dataset,
                variable,
                &source.to_string(),
            ));
        }
        source.conversion = recognise::conversion(variable, quantity).ok_or_else(|| {
            bad_input!(
                "{source} is in `{}`, which is no known unit of speed: use m/s",
                source.units
            )
        })?;
        Ok(source)
    }

    /// `None` for a variable that has the quantity's name, but units of something else.
    fn open_beside(
        &mut self,
        dataset: &Dataset,
        variable: &Variable,
        quantity: &Quantity,
    ) -> Result<Option<Source>> {
        let is_declared = variable.text("standard_name") == "surface_air_pressure"
            || self
                .pressure_name
                .as_ref()
                .is_some_and(|name| name.eq_ignore_ascii_case(&variable.name));
        let conversion = recognise::conversion(variable, quantity)
            .or(is_declared.then_some(Conversion::Guessed));
        let Some(conversion) = conversion else {
            self.warnings.push(format!(
                "`{}` in {} is named like {}, but is in `{}`: it is passed over",
                variable.name,
                dataset.input,
                quantity.title,
                variable.verbatim("units")
            ));
            return Ok(None);
        };
        let wanted = if quantity.levels == Levels::Several { Wanted::All } else { Wanted::First };
        let source = gridded::source(dataset, variable, quantity, wanted, &mut self.notes)?;
        if !is_for_heights(quantity) {
            gridded::check_whole(dataset, variable)?;
        }
        Ok(Some(Source { conversion, ..source }))
    }

    /// One component's sources, each with the number of its input.
    fn choose(&mut self, component: usize) -> Result<Vec<(usize, Source)>> {
        let mut offers = std::mem::take(&mut self.offers[component]);
        // A file of single levels may bring the wind at 10 m along with the pressure.
        let in_layers = self.request.layers.is_some();
        if offers.iter().any(|offer| offer.has_levels) {
            offers.retain(|offer| offer.has_levels || !(in_layers || offer.is_minor));
        }
        let mut sources = offers
            .into_iter()
            .map(|offer| Ok((offer.input, offer.source?)))
            .collect::<Result<Vec<_>>>()?;
        // Or the winds at a few heights, for turbines.
        let is_shallow = |(_, source): &(usize, Source)| {
            source.vertical.as_ref().is_some_and(|own| {
                own.is_in_heights() && own.span().is_some_and(|span| span[1] > 900.0)
            })
        };
        if !sources.iter().all(is_shallow) {
            sources.retain(|source| !is_shallow(source));
        }
        Ok(sources)
    }

    fn finish(mut self) -> Result<Found> {
        let WindRequest { inputs, record, layers, .. } = *self.request;
        let [u, v] = [self.choose(0)?, self.choose(1)?];
        let mut is_used = vec![false; inputs.len()];
        u.iter().chain(&v).for_each(|(input, _)| is_used[*input] = true);
        if let Some(input) = (0..inputs.len()).find(|_| u.is_empty() && v.is_empty()) {
            return Err(bad_input!(
                "no wind was found in {}, which has {}: name the pair with --wind-variables U,V",
                inputs[input],
                self.contents[input]
            ));
        }
        for ((sources, quantity), letter) in [&u, &v].into_iter().zip(COMPONENTS).zip(["u", "v"]) {
            require!(
                !sources.is_empty(),
                "no file has {} ({letter}): give its file to --winds too",
                quantity.title
            );
        }
        let [mut u, mut v] =
            [u, v].map(|sources| sources.into_iter().map(|(_, source)| source).collect::<Vec<_>>());
        let unitless = u.iter().chain(&v).find(|source| source.conversion == Conversion::Guessed);
        self.warnings.extend(
            unitless.map(|source| format!("{source} has no units: it is taken to be in m/s")),
        );
        let (WindRequest { region, cover, .. }, warnings) = (*self.request, &mut self.warnings);
        let asked = region.map(|extent| GivenRegion { extent, is_kept: self.request.is_resumed });
        let region =
            region_of(asked, [&mut u, &mut v], (cover, record), &mut self.notes, warnings)?;
        turn_winds([&mut u, &mut v])?;
        let mut component = |quantity, sources| {
            field(quantity, sources, record.is_none(), inputs, region, &mut self.warnings)
        };
        let components = [component(&EASTWARD_WIND, u)?, component(&NORTHWARD_WIND, v)?];
        let (mut weather, mut doubts_of_heights) = (Weather::default(), Vec::new());
        for (quantity, found) in
            BESIDE_THE_WINDS.into_iter().zip(self.beside).filter(|(_, found)| !found.is_empty())
        {
            let found = if quantity.levels == Levels::Several { deepest(found) } else { found };
            let sources =
                found.into_iter().map(|(input, source)| source.inspect(|_| is_used[input] = true));
            let opened = sources.map(|own| own?.confined(region)).collect::<Result<Vec<_>>>();
            let opened = opened.and_then(|sources| {
                field(quantity, sources, false, inputs, region, &mut self.warnings)
            });
            match opened.and_then(|field| check_usable(field, &components[0], region)) {
                Ok(field) => weather.fields.push(Arc::new(field)),
                Err(why) if is_for_heights(quantity) => {
                    doubts_of_heights
                        .push(format!("heights do without {}, because {why}", quantity.title));
                }
                Err(why) => return Err(why),
            }
        }

        let (notes, warnings) = (&mut self.notes, &mut self.warnings);
        let mut assembly = Assembly {
            region,
            winds: &components[0],
            summed_rain: None,
            guess_of_rain: Default::default(),
            notes,
            warnings,
        };
        for (quantity, found) in
            self.request.at_ground.iter().zip(self.at_ground).filter(|(_, found)| !found.is_empty())
        {
            found.iter().for_each(|(input, _)| is_used[*input] |= **quantity != SUMMED_RAIN);
            assembly.add(
                &mut weather,
                quantity,
                found.into_iter().map(|(_, source)| source).collect(),
            );
        }

        let placing = components[0].placed_by().into_iter().flat_map(|field| &field.sources);
        let placing: Vec<_> = placing.map(|source| source.origin.to_string()).collect();
        for ((input, contents), _) in
            inputs.iter().zip(&self.contents).zip(is_used).filter(|(_, is_used)| !is_used)
        {
            if !placing.contains(&input.to_string()) {
                self.notes.push(format!("note: {input} is passed over, as this run needs nothing of it. It has {contents}"));
            }
        }
        let mut winds = DatasetWinds::new(components, record, region, &mut self.warnings)?;
        if let Some(layers) = layers {
            winds = winds.in_layers(layers, &weather, &mut self.warnings)?;
        }
        weather.steady = winds.steady();
        Ok(Found { winds, weather, notes: self.notes, warnings: self.warnings, doubts_of_heights })
    }
}

/// A run can do without these, so one that does not fit the run is passed over.
fn is_for_heights(quantity: &Quantity) -> bool {
    quantity.levels != Levels::Any
}

/// Without the datasets that have a quantity on far fewer levels than another, such as at 2 m and 80 m.
fn deepest(mut found: Vec<(usize, Result<Source>)>) -> Vec<(usize, Result<Source>)> {
    let levels = |(_, source): &(usize, Result<Source>)| {
        source.as_ref().ok().and_then(|own| own.vertical.as_ref()).map_or(0, |own| own.levels.len())
    };
    let most = found.iter().map(levels).max().unwrap_or(0);
    found.retain(|own| 2 * levels(own) >= most);
    found
}

/// Refuses a field whose levels cannot be placed, or whose records cannot be matched with the winds'.
fn check_usable(field: Field, winds: &Field, region: Option<Extent>) -> Result<Field> {
    field.check_outline(region, Some(winds))?;
    if field.quantity.levels == Levels::Several {
        field.span()?;
    }
    let count = field.entries.len();
    require!(
        count == 1
            || field.timeline.is_some()
            || *field.quantity == SURFACE_PRESSURE
            || (count == winds.entries.len() && winds.timeline.is_none()),
        "{field} has {count} records, but no dates: give it a time axis, or keep one record"
    );
    Ok(field)
}

/// With its levels placed.
fn field(
    quantity: &'static Quantity,
    sources: Vec<Source>,
    must_be_a_series: bool,
    inputs: &[Input],
    region: Option<Extent>,
    warnings: &mut Vec<String>,
) -> Result<Field> {
    let mut field = Field::new(quantity, sources, must_be_a_series, warnings)?;
    place_levels(&mut field, inputs, region)?;
    Ok(field)
}
