//! A rank's fair share of its machine's cores.

/// A bit for each core that a process may run on.
pub type Mask = [u64; 64];

/// All bits, where the system does not tell.
pub fn own_mask() -> Mask {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let Some(digits) = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed:")) else {
        return [u64::MAX; 64];
    };
    let mut mask = [0; 64];
    for (place, digit) in digits.chars().rev().filter_map(|c| c.to_digit(16)).take(1024).enumerate()
    {
        mask[place / 16] |= u64::from(digit) << (4 * (place % 16));
    }
    mask
}

/// Each of a rank's cores is split among the ranks that may run on it. `usable` can be fewer than
/// its cores, under a quota that all of them share.
pub fn share(own: &Mask, all: &[Mask], usable: usize) -> usize {
    let has = |mask: &Mask, core: usize| mask[core / 64] >> (core % 64) & 1 == 1;
    let cores: Vec<_> = (0..64 * own.len()).filter(|&core| has(own, core)).collect();
    let part = |&core: &usize| 1.0 / all.iter().filter(|mask| has(mask, core)).count() as f64;
    let share = (cores.iter().map(part).sum::<f64>() + 1e-9) as usize;
    if usable < cores.len() { share.min(usable / all.len()) } else { share }.max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_ranks_on_the_same_cores_divide_them() {
        let threads = |masks: &[u64], usable| {
            let all: Vec<Mask> = masks
                .iter()
                .map(|&low| std::array::from_fn(|k| if k == 0 { low } else { 0 }))
                .collect();
            share(&all[0], &all, usable)
        };
        // Unbound, bound to cores, bound to sockets, under a quota, and oversubscribed.
        assert_eq!(threads(&[0xffff; 4], 16), 4);
        assert_eq!(threads(&[0xf, 0xf0, 0xf00, 0xf000], 4), 4);
        assert_eq!(threads(&[0xff, 0xff, 0xff00, 0xff00], 8), 4);
        assert_eq!(threads(&[0xffff; 4], 8), 2);
        assert_eq!(threads(&[0x3; 3], 2), 1);
        let usable = std::thread::available_parallelism().unwrap().get();
        assert_eq!(share(&own_mask(), &[own_mask()], usable), usable);
    }
}
