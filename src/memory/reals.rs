//! Arrays in either of a run's number types, and the pool that their memory returns to.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Aligned;
use crate::basis::{Real, cast};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FloatType {
    F32,
    #[default]
    F64,
}

/// Evaluates an expression in which `$real` stands for the type that a [`FloatType`] names.
macro_rules! with_type {
    ($float_type:expr, $real:ident => $work:expr) => {
        match $float_type {
            $crate::memory::FloatType::F32 => {
                type $real = f32;
                $work
            }
            $crate::memory::FloatType::F64 => {
                type $real = f64;
                $work
            }
        }
    };
}
pub(crate) use with_type;

impl FloatType {
    pub fn bytes(self) -> usize {
        with_type!(self, R => size_of::<R>())
    }
}

pub struct Reals {
    float_type: FloatType,
    length: usize,
    /// It may be longer than the array.
    room: Aligned<f64>,
    pool: Weak<Spares>,
}

/// `None` while a pool keeps nothing.
type Spares = Mutex<Option<Vec<Aligned<f64>>>>;

/// Keeps the memory of the arrays that it has given out, for its next ones.
#[derive(Default)]
pub struct Pool(Arc<Spares>);

fn lock(spares: &Spares) -> MutexGuard<'_, Option<Vec<Aligned<f64>>>> {
    spares.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Pool {
    /// An array that holds whatever its memory was last used for.
    pub fn take(&self, float_type: FloatType, length: usize) -> Reals {
        let (needed, mut spares) = ((length * float_type.bytes()).div_ceil(8), lock(&self.0));
        let spares = spares.get_or_insert_default();
        // A small array would keep a large spare from its own use.
        let fits = |&spare: &usize| (needed..=needed + needed / 2).contains(&spares[spare].len());
        let best = (0..spares.len()).filter(fits).min_by_key(|&spare| spares[spare].len());
        let room = best.map_or_else(|| Aligned::zeros(needed), |spare| spares.swap_remove(spare));
        Reals { float_type, length, room, pool: Arc::downgrade(&self.0) }
    }

    /// Gives its memory back to the system, and keeps none until it is next asked for some.
    pub fn clear(&self) {
        *lock(&self.0) = None;
    }
}

impl Reals {
    pub fn of(float_type: FloatType, values: &[f64]) -> Self {
        let mut reals = Pool::default().take(float_type, values.len());
        with_type!(float_type, R => {
            reals.slice_mut().iter_mut().zip(values).for_each(|(own, &value)| *own = R::of(value));
        });
        reals
    }

    pub fn float_type(&self) -> FloatType {
        self.float_type
    }

    pub fn holds<R>(&self) -> bool {
        size_of::<R>() == self.float_type.bytes()
    }

    /// It must [hold](Self::holds) that type.
    pub fn slice<R: Real>(&self) -> &[R] {
        assert!(self.holds::<R>());
        &bytemuck::cast_slice(&self.room)[..self.length]
    }

    pub fn slice_mut<R: Real>(&mut self) -> &mut [R] {
        assert!(self.holds::<R>());
        &mut bytemuck::cast_slice_mut(&mut self.room)[..self.length]
    }

    /// A copy in any type.
    pub fn to_vec<T: Real>(&self) -> Vec<T> {
        with_type!(self.float_type, R => cast(self.slice::<R>()))
    }
}

/// As the bytes in memory: only the ranks of one run send each other these.
impl Serialize for Reals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Bytes<'a>(&'a [u8]);
        impl Serialize for Bytes<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_bytes(self.0)
            }
        }
        let bytes = &bytemuck::cast_slice(&self.room)[..self.length * self.float_type.bytes()];
        (self.float_type, Bytes(bytes)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Reals {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (float_type, bytes): (FloatType, &[u8]) = Deserialize::deserialize(deserializer)?;
        let mut reals = Pool::default().take(float_type, bytes.len() / float_type.bytes());
        bytemuck::cast_slice_mut(&mut reals.room)[..bytes.len()].copy_from_slice(bytes);
        Ok(reals)
    }
}

impl Drop for Reals {
    fn drop(&mut self) {
        if let Some(pool) = self.pool.upgrade()
            && let Some(spares) = &mut *lock(&pool)
        {
            spares.push(std::mem::replace(&mut self.room, Aligned::zeros(0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pool_lends_its_memory_again_to_an_array_of_about_that_size() {
        let pool = Pool::default();
        pool.take(FloatType::F64, 100).slice_mut::<f64>().fill(1.0);
        let is_fresh = |reals: Reals| reals.to_vec::<f64>().iter().all(|&value| value == 0.0);
        assert!(is_fresh(pool.take(FloatType::F64, 10)));
        assert!(is_fresh(pool.take(FloatType::F32, 1000)));
        assert!(!is_fresh(pool.take(FloatType::F32, 171)));
        pool.clear();
        assert!(is_fresh(pool.take(FloatType::F64, 100)));
    }
}
