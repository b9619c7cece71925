//! All calls to MPI that a run makes.

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;

use super::cores;
use super::exchange::Channel;
use crate::Result;
use crate::error::require;
use crate::mesh::{Halo, Partition};

/// A communicator of our own, on which no message of a host can be taken for ours.
pub struct Duplicate(Option<SimpleCommunicator>);

// SAFETY: a communicator is only a handle. A run makes one call at a time, and `Duplicate::of` has
// checked that MPI lets those come from any thread.
#[allow(unsafe_code)]
unsafe impl Send for Duplicate {}
// SAFETY: as above.
#[allow(unsafe_code)]
unsafe impl Sync for Duplicate {}

fn place_in(group: &SimpleCommunicator) -> Partition {
    Partition { rank: group.rank() as usize, ranks: group.size() as usize }
}

impl Duplicate {
    pub fn of(communicator: &impl Communicator) -> Result<Self> {
        require!(
            mpi::environment::threading_support() >= mpi::Threading::Serialized,
            "a run calls MPI from threads of its own, one at a time: start MPI with \
             MPI_THREAD_SERIALIZED or more"
        );
        Ok(Self(Some(communicator.duplicate())))
    }

    fn group(&self) -> &SimpleCommunicator {
        self.0.as_ref().expect("it is there until the drop")
    }

    pub fn place(&self) -> Partition {
        place_in(self.group())
    }

    /// This rank's place among those on its machine, and its share of the `usable` cores there.
    pub fn on_node(&self, usable: usize) -> (Partition, usize) {
        let (node, own) = (self.group().split_shared(self.group().rank()), cores::own_mask());
        let mut all = vec![own; node.size() as usize];
        node.all_gather_into(&own[..], all.as_flattened_mut());
        (place_in(&node), cores::share(&own, &all, usable))
    }

    fn reduce(&self, value: f64, operation: SystemOperation) -> f64 {
        let mut result = value;
        self.group().all_reduce_into(&value, &mut result, operation);
        result
    }
}

impl Channel for Duplicate {
    fn max(&self, value: f64) -> f64 {
        self.reduce(value, SystemOperation::max())
    }

    fn sum(&self, value: f64) -> f64 {
        self.reduce(value, SystemOperation::sum())
    }

    fn gather(&self, mut values: Vec<f64>) -> Vec<f64> {
        let group = self.group();
        if group.rank() > 0 {
            group.process_at_rank(0).send(&values[..]);
            return Vec::new();
        }
        for rank in 1..group.size() {
            values.extend(group.process_at_rank(rank).receive_vec::<f64>().0);
        }
        values
    }

    fn sleep_until_all_come(&self) {
        let mut all_here = self.group().immediate_barrier();
        while let Err(pending) = all_here.test() {
            all_here = pending;
            std::thread::sleep(std::time::Duration::from_micros(100));
        }
    }

    fn broadcast(&self, sender: usize, mut bytes: Vec<u8>) -> Vec<u8> {
        self.sleep_until_all_come();
        let (sender, mut length) = (self.group().process_at_rank(sender as i32), bytes.len());
        sender.broadcast_into(&mut length);
        bytes.resize(length, 0);
        // MPI counts in 32 bits.
        bytes.chunks_mut(1 << 30).for_each(|piece| sender.broadcast_into(piece));
        bytes
    }

    fn exchange(
        &self,
        halo: &Halo,
        mut packed: &[u8],
        mut ghosts: &mut [u8],
        meanwhile: Box<dyn FnOnce() + '_>,
    ) {
        let packets: usize = halo.peers.iter().map(|peer| peer.sent.len() + peer.received).sum();
        let width = (packed.len() + ghosts.len()) / packets;
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for peer in &halo.peers {
                let process = self.group().process_at_rank(peer.rank as i32);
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

    fn first_text(&self, text: Option<&str>) -> Option<String> {
        let group = self.group();
        let first = -self.max(-f64::from(text.map_or(group.size(), |_| group.rank()))) as i32;
        let bytes = text.unwrap_or_default().as_bytes().to_vec();
        let bytes = (first < group.size()).then(|| self.broadcast(first as usize, bytes))?;
        Some(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Drop for Duplicate {
    /// A host may end MPI before it drops its simulation. Nothing can be freed then.
    fn drop(&mut self) {
        if mpi::environment::is_finalized() {
            std::mem::forget(self.0.take());
        }
    }
}

impl std::fmt::Debug for Duplicate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.place().fmt(f)
    }
}
