//! Opens the weather at the ground: its signs, and what its sums and means cover.

use std::cell::OnceCell;
use std::sync::Arc;

use super::dataset::{Dataset, split_path};
use super::gridded::{self, Wanted};
use super::models::is_of_parts;
use super::recognise::{self, Prefer};
use crate::Result;
use crate::error::{bad_input, require};
use crate::mesh::Extent;
use crate::weather::at_ground::{
    CENTRES_WITH_AROME, CENTRES_WITH_ICON, DOWNWARD_AT_ECMWF, FLUXES_OF_ICON, HEAT_FLUX,
    HOURLY_MEANS_AT_ECMWF, MEANS_OF_ICON, RAIN, SUMMED_RAIN,
};
use crate::weather::calendar::HOUR;
use crate::weather::quantity::Quantity;
use crate::weather::{Accumulation, Conversion, Field, Guess, Meaning, Source, Weather};

/// The variable of a dataset that holds a quantity, if there is one.
pub fn source(
    dataset: &Dataset,
    quantity: &Quantity,
    notes: &mut Vec<String>,
) -> Option<Result<Source>> {
    let Some(&variable) = recognise::find(dataset, quantity, Prefer::Units).first() else {
        let unfit =
            recognise::in_other_units(dataset, quantity).filter(|_| *quantity != SUMMED_RAIN);
        notes.extend(unfit.map(|variable| {
            format!(
                "note: `{}` is not taken as {}, because its units, `{}`, cannot be turned into {}",
                variable.name,
                quantity.title,
                variable.verbatim("units"),
                quantity.units
            )
        }));
        return None;
    };
    let (name, units) = (split_path(&variable.name).1.to_lowercase(), variable.verbatim("units"));
    // cfgrib and cdo give ECMWF's names to the fields of every centre. cdo names that only as the institution.
    let centres = [variable, dataset.itself()].map(|own| own.text("GRIB_centre"));
    let is_among =
        |all: &[(u16, &str)]| all.iter().any(|(_, own)| centres.iter().any(|centre| centre == own));
    let is_ncep = [variable, dataset.itself()].iter().any(|own| {
        own.text("GRIB_centre") == "kwbc"
            || own.text("institution").starts_with("national centers for environmental")
    });
    let is_ecmwf = !is_ncep && centres.iter().all(|centre| ["", "ecmf"].contains(&centre.as_str()));
    let is_icon = FLUXES_OF_ICON.contains(&name.as_str()) || is_among(&CENTRES_WITH_ICON);
    let is_downward = match variable.text("positive").as_str() {
        "up" => false,
        "down" => true,
        _ if is_icon || is_among(&CENTRES_WITH_AROME) => true,
        _ if DOWNWARD_AT_ECMWF.contains(&name.as_str()) => is_ecmwf,
        _ => ["standard_name", "long_name"]
            .iter()
            .any(|text| variable.text(text).contains("downward")),
    };
    let open = |mut source: Source| {
        gridded::check_whole(dataset, variable)?;
        let Some(Conversion::Linear { mut factor, .. }) = Conversion::of(&units, quantity) else {
            return Err(bad_input!("{source} has no units"));
        };
        if *quantity == HEAT_FLUX {
            let (sign, direction) = if is_downward { (-1.0, "downward") } else { (1.0, "upward") };
            factor *= sign;
            notes.push(format!("note: `{}` is taken to count {direction}", variable.name));
        }
        let is_over_periods = ["avg", "accum"].contains(&variable.text("GRIB_stepType").as_str());
        if let Some(times) = source
            .times
            .as_mut()
            .ok()
            .filter(|own| own.bounds.is_none() && is_ncep && is_over_periods)
        {
            times.doubt = Some(
                "has come from GRIB without its periods, which at NCEP differ from step to step: give the GRIB files themselves",
            );
        }
        match (&mut source.times, Conversion::of_sum(&units, quantity).is_some()) {
            (Ok(times), true) => times.meaning = Some(Meaning::Sum),
            (Err(_), true) if *quantity != SUMMED_RAIN => {
                notes.push(format!(
                    "note: {source} has no date, and is taken as the sum over an hour"
                ));
                factor /= HOUR;
            }
            (Ok(times), false)
                if times.bounds.is_none()
                    && is_ecmwf
                    && HOURLY_MEANS_AT_ECMWF.contains(&name.as_str()) =>
            {
                times.bounds = Some(
                    times.dates.iter().map(|date| [date.seconds - HOUR, date.seconds]).collect(),
                );
                times.meaning = Some(Meaning::Mean);
            }
            (Ok(times), false)
                if is_icon && times.bounds.is_none() && MEANS_OF_ICON.contains(&name.as_str()) =>
            {
                times.doubt = Some(
                    "is taken as the flux at its dates, though ICON and COSMO give its mean since the forecast's start: \
                     if it still is that, give its time axis bounds",
                );
            }
            // Its units have made a rate of the sum.
            (Ok(times), false) if times.meaning == Some(Meaning::Sum) => {
                times.meaning = Some(Meaning::Mean)
            }
            _ => {}
        }
        Ok(Source { conversion: Conversion::by(factor), ..source })
    };
    Some(
        gridded::source(dataset, variable, quantity, Wanted::First, &mut Vec::new()).and_then(open),
    )
}

/// Makes the fields of some quantities from their sources.
pub struct Assembly<'a> {
    pub region: Option<Extent>,
    pub winds: &'a Field,
    /// Where its sums run on, those of the other fields are taken to do so too.
    pub summed_rain: Option<Field>,
    /// What its values suggest, once a field has asked.
    pub guess_of_rain: OnceCell<Option<Guess>>,
    pub notes: &'a mut Vec<String>,
    pub warnings: &'a mut Vec<String>,
}

impl Assembly<'_> {
    /// A run can do without any of them, so one that does not fit it is passed over with a warning.
    pub fn add(
        &mut self,
        weather: &mut Weather,
        quantity: &'static Quantity,
        sources: Vec<Result<Source>>,
    ) {
        if *quantity == SUMMED_RAIN {
            let field = sources
                .into_iter()
                .collect::<Result<_>>()
                .and_then(|all| Field::new(quantity, all, false, &mut Vec::new()));
            self.summed_rain = field.ok().filter(Field::is_unbounded_sum);
            return;
        }
        match self.field(quantity, sources) {
            Ok(field) => weather.fields.push(Arc::new(field)),
            Err(why) => self
                .warnings
                .push(format!("the run does without {}, because {why}", quantity.title)),
        }
    }

    fn field(
        &mut self,
        quantity: &'static Quantity,
        sources: Vec<Result<Source>>,
    ) -> Result<Field> {
        let mut sources = sources.into_iter().collect::<Result<Vec<_>>>()?;
        if !sources.iter().all(|source| is_of_parts(&source.variable)) {
            sources.retain(|source| !is_of_parts(&source.variable));
        }
        // Of a rate in one file and a sum in another, only one can be followed.
        let is_sum = |source: &Source| {
            source.times.as_ref().is_ok_and(|times| times.meaning == Some(Meaning::Sum))
        };
        if !sources.iter().all(is_sum) {
            sources.retain(|source| !is_sum(source));
        }
        sources.iter_mut().try_for_each(|source| source.confine(self.region))?;
        let mut field = Field::new(quantity, sources, false, self.warnings)?;
        field.check_outline(self.region, Some(self.winds))?;
        let count = field.entries.len();
        require!(
            count == 1
                || field.timeline.is_some()
                || (count == self.winds.entries.len() && self.winds.timeline.is_none()),
            "{field} has {count} records, but no dates"
        );
        if field.is_unbounded_sum() {
            let accumulation = self.accumulation(&field)?;
            field.bound(accumulation);
            self.notes.push(format!(
                "note: {field} has no bounds in time, so each record is taken as {accumulation}"
            ));
        }
        Ok(field)
    }

    /// What a field's sums cover, if they have no bounds.
    fn accumulation(&mut self, field: &Field) -> Result<Accumulation> {
        let guess = if *field.quantity == RAIN {
            field.guess_by_falls()?
        } else {
            let of_rain = || self.summed_rain.as_ref()?.guess_by_falls().ok();
            match *self.guess_of_rain.get_or_init(of_rain) {
                Some(guess) if guess.running.is_some() => guess,
                _ => field.guess_by_size()?,
            }
        };
        let accumulation = guess.running.unwrap_or_else(|| field.window());
        if guess.is_doubtful {
            self.warnings.push(format!(
                "the values of {field} do not show whether its sums run on, and each is taken as {accumulation}: \
                 if that is wrong, give its time axis bounds"
            ));
        } else if let (None, Some(hours)) = (guess.running, field.hours_in_doubt()) {
            self.warnings.push(format!(
                "the records of {field} are {hours} hours apart, and each is taken as {accumulation}. If that is wrong, \
                 {} is off by a factor of {hours}: give its time axis bounds, or make a rate of it",
                field.quantity.title
            ));
        }
        Ok(accumulation)
    }
}
