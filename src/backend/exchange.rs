//! Talking to other ranks. With one rank every call is trivial.

use std::sync::Arc;

use bytemuck::Pod;

use crate::mesh::{Halo, Partition};
use crate::weather::Ranks;
use crate::{Error, Result};

/// This process's place among those that share a run.
#[derive(Clone, Debug)]
pub struct World {
    pub partition: Partition,
    /// Its place among the ranks on its own machine.
    pub on_node: Partition,
    /// Its share of that machine's cores, if it has to share them.
    cores: Option<usize>,
    /// `None` for a rank on its own.
    channel: Option<Arc<dyn Channel>>,
}

/// What [`World`] needs of MPI. Its methods of the same names say more.
pub trait Channel: Send + Sync + std::fmt::Debug {
    fn max(&self, value: f64) -> f64;
    fn sum(&self, value: f64) -> f64;
    fn gather(&self, values: Vec<f64>) -> Vec<f64>;
    fn sleep_until_all_come(&self);
    fn broadcast(&self, sender: usize, bytes: Vec<u8>) -> Vec<u8>;
    fn exchange(
        &self,
        halo: &Halo,
        packed: &[u8],
        ghosts: &mut [u8],
        meanwhile: Box<dyn FnOnce() + '_>,
    );
    /// The text of the first rank that has one.
    fn first_text(&self, text: Option<&str>) -> Option<String>;
}

/// The packets that other ranks read, peer after peer.
pub fn pack<T: Copy>(halo: &Halo, packets: &[T], width: usize) -> Vec<T> {
    let mut packed = Vec::new();
    for packet in halo.peers.iter().flat_map(|peer| &peer.sent) {
        packed.extend_from_slice(&packets[packet * width..][..width]);
    }
    packed
}

impl World {
    pub const SOLO: Self =
        Self { partition: Partition::WHOLE, on_node: Partition::WHOLE, cores: None, channel: None };

    /// The ranks of a communicator. All of them must call this.
    #[cfg(feature = "mpi")]
    pub fn of(communicator: &impl mpi::traits::Communicator) -> Result<Self> {
        let channel = super::communicator::Duplicate::of(communicator)?;
        let (partition, (on_node, cores)) = (channel.place(), channel.on_node(Self::SOLO.cores()));
        let channel = (partition.ranks > 1).then(|| Arc::new(channel) as _);
        Ok(Self { partition, on_node, cores: Some(cores), channel })
    }

    pub fn cores(&self) -> usize {
        self.cores.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn is_root(&self) -> bool {
        self.partition.rank == 0
    }

    pub fn ranks(&self) -> usize {
        self.partition.ranks
    }

    pub fn max(&self, value: f64) -> f64 {
        self.channel.as_ref().map_or(value, |channel| channel.max(value))
    }

    pub fn min(&self, value: f64) -> f64 {
        -self.max(-value)
    }

    pub fn sum(&self, value: f64) -> f64 {
        self.channel.as_ref().map_or(value, |channel| channel.sum(value))
    }

    /// Whether something holds on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.max(holds.into()) > 0.0
    }

    /// For where another rank may need seconds more. MPI would wait for it at full load, on cores that it
    /// could use.
    pub fn sleep_until_all_come(&self) {
        self.channel.iter().for_each(|channel| channel.sleep_until_all_come());
    }

    /// Turns an error on one rank into an error on all, so that none is left waiting.
    pub fn all_or_none<T>(&self, result: Result<T>) -> Result<T> {
        let Some(channel) = &self.channel else { return result };
        let message = result.as_ref().err().map(Error::to_string);
        let Some(first) = channel.first_text(message.as_deref()) else { return result };
        let is_input = self.any(matches!(result, Err(Error::Input(_))));
        result.and(Err(if is_input { Error::Input(first) } else { Error::Run(first) }))
    }

    /// On the root, every rank's values in order. Other ranks get nothing.
    pub fn gather(&self, values: Vec<f64>) -> Vec<f64> {
        match &self.channel {
            Some(channel) => channel.gather(values),
            None => values,
        }
    }

    /// Sends [`pack`]ed packets and fills the ghosts, with one non-blocking message each way for
    /// each peer. `meanwhile` runs while they travel.
    pub fn exchange<T: Pod>(
        &self,
        halo: &Halo,
        packed: &[T],
        ghosts: &mut [T],
        meanwhile: impl FnOnce(),
    ) {
        match &self.channel {
            Some(channel) if !halo.peers.is_empty() => {
                let (packed, ghosts) =
                    (bytemuck::cast_slice(packed), bytemuck::cast_slice_mut(ghosts));
                channel.exchange(halo, packed, ghosts, Box::new(meanwhile));
            }
            _ => meanwhile(),
        }
    }

    /// The sum of all ranks' terms, with the same bits however they are shared out. Each term is cut
    /// into three whole numbers of 20 bits, whose sums are exact.
    pub fn total(&self, terms: &[f64]) -> f64 {
        const LIMB: f64 = (1 << 20) as f64;
        let largest = self.max(terms.iter().fold(1e-290, |largest, term| term.abs().max(largest)));
        let (unit, mut sums) = (largest.log2().ceil().exp2(), [0.0; 3]);
        for mut rest in terms.iter().map(|term| term / unit) {
            for sum in &mut sums {
                let whole = (rest * LIMB).round_ties_even();
                (*sum, rest) = (*sum + whole, rest * LIMB - whole);
            }
        }
        unit * sums.into_iter().rev().fold(0.0, |lower, sum| (self.sum(sum) + lower) / LIMB)
    }
}

impl Ranks for World {
    fn partition(&self) -> Partition {
        self.partition
    }

    fn broadcast(&self, sender: usize, bytes: Vec<u8>) -> Vec<u8> {
        match &self.channel {
            Some(channel) => channel.broadcast(sender, bytes),
            None => bytes,
        }
    }
}
