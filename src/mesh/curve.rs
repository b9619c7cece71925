//! A Z-order space-filling curve through a grid of any size: halve the longest side, and recurse.

/// The cell at a position along the curve.
pub fn cell(counts: [usize; 3], position: usize) -> [usize; 3] {
    descend(counts, |_, _, lower_cells, passed| position >= passed + lower_cells).0
}

/// The position of a cell along the curve.
pub fn position(counts: [usize; 3], cell: [usize; 3]) -> usize {
    descend(counts, |axis, middle, _, _| cell[axis] >= middle).1
}

/// Narrows the grid to one cell. `in_upper_half` sees the axis and coordinate of the cut, the
/// number of cells below it, and the number of cells that the curve has already passed.
fn descend(
    mut counts: [usize; 3],
    in_upper_half: impl Fn(usize, usize, usize, usize) -> bool,
) -> ([usize; 3], usize) {
    let (mut corner, mut passed) = ([0; 3], 0);
    while let Some(axis) = (0..3).filter(|&a| counts[a] > 1).max_by_key(|&a| counts[a]) {
        let half = counts[axis] / 2;
        let lower_cells = half * counts[(axis + 1) % 3] * counts[(axis + 2) % 3];
        if in_upper_half(axis, corner[axis] + half, lower_cells, passed) {
            corner[axis] += half;
            counts[axis] -= half;
            passed += lower_cells;
        } else {
            counts[axis] = half;
        }
    }
    (corner, passed)
}
