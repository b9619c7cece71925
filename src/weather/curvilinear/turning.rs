//! Turns winds from the axes of their grid to east and north.

use std::sync::{Arc, Mutex, PoisonError};

use super::resampling::{Asked, Resampler, deliver};
use crate::error::bad_input;
use crate::weather::{Conversion, Grid, Reader, Source, Target};
use crate::{Result, parallel};

/// Lets each source of u that lies along its grid's axes, and the source of v for the same times, give the eastward
/// and the northward wind. Each may be on points of its own.
pub fn turn_winds([of_u, of_v]: [&mut [Source]; 2]) -> Result<()> {
    let is_along_grid =
        |own: &Source| own.resampler.as_ref().is_some_and(|own| own.native.is_along_grid());
    let shape = |own: &Source| {
        let dates: Vec<_> =
            (0..own.records).map(|record| own.date(record).map(|date| date.seconds)).collect();
        (dates, own.level_count())
    };
    let alone = |own: &Source| {
        bad_input!(
            "{own} lies along its grid's axis, and cannot be turned to east and north without the other component at \
             all the same times and levels: give that along the axes too. `adertrans-gpu inspect` lists what each has"
        )
    };
    let mut left: Vec<_> = of_v.iter_mut().filter(|own| is_along_grid(own)).collect();
    for u in of_u.iter_mut().filter(|own| is_along_grid(own)) {
        let partner = left.iter().position(|v| shape(v) == shape(u)).ok_or_else(|| alone(u))?;
        let v = left.remove(partner);
        let components = [&*u, &*v].map(|own| {
            let native = own.resampler.as_ref().expect("it has a grid of its own").native.clone();
            let lattice = u.resampler.as_ref().expect("and so has u").lattice.clone();
            let factor =
                if let Conversion::Linear { factor, .. } = own.conversion { factor } else { 1.0 };
            (Resampler { native, lattice }, factor)
        });
        (v.grid, v.resampler) = (u.grid.clone(), Some(components[1].0.clone()));
        let pair = Arc::new(Pair { components, spare: Mutex::default() });
        u.reader = Box::new(Turned { pair: pair.clone(), component: 0 });
        v.reader = Box::new(Turned { pair, component: 1 });
    }
    left.first().map_or(Ok(()), |own| Err(alone(own)))
}

/// One read of a component.
#[derive(PartialEq)]
struct Request {
    record: usize,
    component: usize,
    /// Whether each is wanted.
    levels: Vec<bool>,
    /// The places in the lattice of the columns, and of the rows.
    indices: [Vec<usize>; 2],
}

struct Pair {
    /// Each with the factor to m/s.
    components: [(Resampler, f64); 2],
    /// Reading one component gives the other too, which is asked for next.
    spare: Mutex<Option<(Request, Vec<Vec<f32>>)>>,
}

impl Pair {
    fn read(
        &self,
        record: usize,
        grid: &Grid,
        wanted: &[bool],
        warnings: &mut Vec<String>,
    ) -> Result<[Vec<Vec<f32>>; 2]> {
        let spots = self.components.each_ref().map(|(own, _)| own.spots(record, grid));
        let [u, v] = [0, 1].map(|k| {
            let (own, factor) = &self.components[k];
            own.at(
                record,
                &spots[k],
                Asked { levels: wanted, factor: *factor, convert: &|_| () },
                warnings,
            )
        });
        let (mut u, mut v) = (u?, v?);
        let is_on_one_level = self.components[0].0.native.levels == 1;
        parallel::map(u.iter_mut().zip(&mut v), |(u, v)| {
            for ((u, v), spot) in u.iter_mut().zip(v).zip(&spots[0]) {
                // At a coast only the current across it is missing.
                let is_at_coast = is_on_one_level && u.is_nan() != v.is_nan();
                let ([x, y], [cos, sin]) = (
                    [*u, *v].map(|own| if is_at_coast && own.is_nan() { 0.0 } else { own }),
                    spot.axis,
                );
                (*u, *v) = (x * cos - y * sin, x * sin + y * cos);
            }
        });
        Ok([u, v])
    }
}

struct Turned {
    pair: Arc<Pair>,
    component: usize,
}

impl Reader for Turned {
    fn check_size(&self) -> Result<()> {
        self.pair.components.iter().try_for_each(|(own, _)| own.check_size())
    }

    fn read(
        &self,
        record: usize,
        grid: &Grid,
        target: Target,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let wanted = target.wanted_levels();
        let request = |component: usize| {
            let indices =
                [&grid.columns, &grid.rows].map(|line| line.iter().map(|own| own.0).collect());
            Request { record, component, levels: wanted.clone(), indices }
        };
        let spare = || self.pair.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let at_hand = spare().take().filter(|(own, _)| *own == request(self.component));
        let levels = match at_hand {
            Some((_, levels)) => levels,
            None => {
                let mut both = self.pair.read(record, grid, &wanted, warnings)?;
                let [own, other] =
                    [self.component, 1 - self.component].map(|k| std::mem::take(&mut both[k]));
                *spare() = (self.component == 0).then(|| (request(1), other));
                own
            }
        };
        deliver(levels, target.levels, grid.columns.len());
        Ok(())
    }

    fn may_read_ahead(&self) -> bool {
        self.pair.components.iter().all(|(own, _)| own.may_read_ahead())
    }

    fn close(&self) {
        self.pair.components.iter().for_each(|(own, _)| own.close());
    }
}
