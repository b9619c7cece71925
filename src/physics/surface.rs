//! What is summed at each node of the ground: deposition, exposure, and the time of arrival.
//!
//! A backend's sums run only since the host last took them, because f32 would lose the late terms of a long run.

use super::Column;
use super::sounding::Sounding;
use crate::basis::Real;
use crate::problem::KILOGRAMS_PER_HECTOPASCAL;

/// In the order in which a backend keeps them for each field. Masses are in units of the field times hPa.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SurfaceSum {
    /// What has come down in this half step. These two are zero between half steps.
    FreshDry,
    FreshWet,
    /// All that the air has lost to the ground.
    Landed,
    /// The same by its cause, times [`Watch::growth`].
    Dry,
    Wet,
    /// The lowest layer's concentration, in units of the field times kg/m³, summed over the seconds.
    Exposure,
    /// The seconds until that first passed the threshold, or 0.
    Arrival,
}

impl SurfaceSum {
    pub const COUNT: usize = Self::Arrival as usize + 1;
}

/// What one field's sums need in half a step. Its decay for all of that comes first, and these undo it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Watch {
    /// One over what is left by this half step's end, of what there was when the sums were last taken.
    pub growth: f64,
    /// The same from the middle of the first sub-step, and then the share that each sub-step leaves.
    pub undecayed: f64,
    pub left_by_sub_step: f64,
    /// The concentration that counts as an arrival.
    pub threshold: f64,
}

/// After a sub-step of some `seconds`, which ends at a `time` since the sums were last taken. Concentrations
/// were `undecayed` times as high then.
#[inline(always)]
pub fn watch<R: Real>(
    column: &mut Column<R>,
    field: usize,
    sounding: &Sounding<R>,
    threshold: f64,
    undecayed: f64,
    [seconds, time]: [f64; 2],
) {
    let air = || sounding.air(0).iter().zip(sounding.thicknesses(0));
    let concentration = |value: R, (&air, &thickness): (&R, &R)| {
        R::of(undecayed * KILOGRAMS_PER_HECTOPASCAL) * value * air / thickness
    };
    let (values, exposures) = column.with_sum(field, 0, SurfaceSum::Exposure);
    for ((exposure, &value), air) in exposures.iter_mut().zip(&*values).zip(air()) {
        *exposure += R::of(seconds) * concentration(value, air);
    }
    let (values, arrivals) = column.with_sum(field, 0, SurfaceSum::Arrival);
    for ((arrival, &value), air) in arrivals.iter_mut().zip(&*values).zip(air()) {
        let arrives = (*arrival == R::ZERO) & (concentration(value, air) > R::of(threshold));
        *arrival = if arrives { R::of(time) } else { *arrival };
    }
}

/// Moves what has come down in this half step into the lasting sums.
#[inline(always)]
pub fn keep_deposits<R: Real>(column: &mut Column<R>, field: usize, growth: f64) {
    for (fresh, lasting) in
        [(SurfaceSum::FreshDry, SurfaceSum::Dry), (SurfaceSum::FreshWet, SurfaceSum::Wet)]
    {
        let [fresh, landed, lasting] = column.sums(field, [fresh, SurfaceSum::Landed, lasting]);
        for ((fresh, landed), lasting) in fresh.iter_mut().zip(landed).zip(lasting) {
            let mass = std::mem::replace(fresh, R::ZERO);
            *landed += mass;
            *lasting += R::of(growth) * mass;
        }
    }
}
