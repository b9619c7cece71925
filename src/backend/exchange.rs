//! Talking to other ranks. With one rank, or without the `mpi` feature, every call is trivial.

use bytemuck::Pod;
#[cfg(feature = "mpi")]
use mpi::{collective::SystemOperation, topology::SimpleCommunicator, traits::*};

use crate::mesh::{Halo, Partition};

/// This process's place among those that share a run.
#[derive(Clone, Copy, Debug)]
pub struct World {
    pub partition: Partition,
    /// Its place among the ranks on its own machine.
    pub on_node: Partition,
    /// Its share of that machine's cores, if it has to share them.
    cores: Option<usize>,
}

/// The records that other ranks read, peer after peer.
pub fn pack<T: Copy>(halo: &Halo, records: &[T], width: usize) -> Vec<T> {
    let mut packed = Vec::new();
    for record in halo.peers.iter().flat_map(|peer| &peer.sent) {
        packed.extend_from_slice(&records[record * width..][..width]);
    }
    packed
}

impl World {
    pub const SOLO: Self =
        Self { partition: Partition::WHOLE, on_node: Partition::WHOLE, cores: None };

    pub fn cores(self) -> usize {
        self.cores.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn is_root(self) -> bool {
        self.partition.rank == 0
    }

    pub fn ranks(self) -> usize {
        self.partition.ranks
    }

    pub fn max(self, value: f64) -> f64 {
        self.reduce(value, true)
    }

    pub fn min(self, value: f64) -> f64 {
        -self.max(-value)
    }

    pub fn sum(self, value: f64) -> f64 {
        self.reduce(value, false)
    }

    /// The sum of all ranks' terms, with the same bits however they are shared out. Each term is cut
    /// into three whole numbers of 20 bits, whose sums are exact.
    pub fn total(self, terms: &[f64]) -> f64 {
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

#[cfg(not(feature = "mpi"))]
#[allow(clippy::unused_self)]
impl World {
    pub fn exchange<T: Pod>(self, _: &Halo, _: &[T], _: &mut [T], meanwhile: impl FnOnce()) {
        meanwhile();
    }

    pub fn gather(self, values: Vec<f64>) -> Vec<f64> {
        values
    }

    fn reduce(self, value: f64, _largest: bool) -> f64 {
        value
    }
}

#[cfg(feature = "mpi")]
impl World {
    /// All ranks that were started together. MPI must be initialised.
    pub fn everyone() -> Self {
        let place = |group: &SimpleCommunicator| Partition {
            rank: group.rank() as usize,
            ranks: group.size() as usize,
        };
        let world = SimpleCommunicator::world();
        let (node, own) = (world.split_shared(world.rank()), super::cores::own_mask());
        let mut all = vec![own; node.size() as usize];
        node.all_gather_into(&own[..], all.as_flattened_mut());
        let cores = Some(super::cores::share(&own, &all, Self::SOLO.cores()));
        Self { partition: place(&world), on_node: place(&node), cores }
    }

    /// Sends [`pack`]ed records and fills the ghosts, with one non-blocking message each way for
    /// each peer. `meanwhile` runs while they travel.
    pub fn exchange<T: Pod>(
        self,
        halo: &Halo,
        packed: &[T],
        ghosts: &mut [T],
        meanwhile: impl FnOnce(),
    ) {
        if halo.peers.is_empty() {
            return meanwhile();
        }
        let world = SimpleCommunicator::world();
        let mut packed: &[u8] = bytemuck::cast_slice(packed);
        let mut ghosts: &mut [u8] = bytemuck::cast_slice_mut(ghosts);
        let records: usize = halo.peers.iter().map(|peer| peer.sent.len() + peer.received).sum();
        let width = (packed.len() + ghosts.len()) / records;
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for peer in &halo.peers {
                let process = world.process_at_rank(peer.rank as i32);
                let inbox = ghosts.split_off_mut(..peer.received * width).filter(|b| !b.is_empty());
                let outbox = packed.split_off(..peer.sent.len() * width).filter(|b| !b.is_empty());
                requests.extend(inbox.map(|inbox| process.immediate_receive_into(scope, inbox)));
                requests.extend(outbox.map(|outbox| process.immediate_send(scope, outbox)));
            }
            meanwhile();
            for request in requests {
                request.wait_without_status();
            }
        });
    }

    /// On the root, every rank's values in order. Other ranks get nothing.
    pub fn gather(self, mut values: Vec<f64>) -> Vec<f64> {
        if !self.is_root() {
            SimpleCommunicator::world().process_at_rank(0).send(&values[..]);
            return Vec::new();
        }
        for rank in 1..self.ranks() as i32 {
            values.extend(SimpleCommunicator::world().process_at_rank(rank).receive_vec::<f64>().0);
        }
        values
    }

    fn reduce(self, value: f64, largest: bool) -> f64 {
        let mut result = value;
        if self.ranks() > 1 {
            let operation = if largest { SystemOperation::max() } else { SystemOperation::sum() };
            SimpleCommunicator::world().all_reduce_into(&value, &mut result, operation);
        }
        result
    }
}
