//! A formula at many fixed points, again and again.
//!
//! Its parts that depend on position alone are computed once, and those that depend on time alone
//! once for each time. Only what mixes the two is left for every point and time.

use glam::DVec3;

use super::{Node, Operation};
use crate::parallel;

/// The points that pass through each operation together.
const BLOCK: usize = 128;
/// Fewer blocks than this are not worth another thread.
const BATCH: usize = 16;

/// The point and the pressure for nodes that need neither.
const NOWHERE: (DVec3, f64) = (DVec3::NAN, f64::NAN);

/// Each node's values at one block of points.
type Registers = Vec<[f64; BLOCK]>;

pub struct Bound {
    nodes: Vec<Node>,
    points: usize,
    /// The nodes that depend on position alone and are needed later.
    kept: Vec<usize>,
    /// Their values, for each block.
    blocks: Vec<Registers>,
}

impl Bound {
    pub fn new(nodes: &[Node], points: &[DVec3], pressures: &[f64]) -> Self {
        let read_later = nodes.iter().flat_map(|node| match node.operation {
            Operation::Apply(_, operands) if node.in_time => operands.to_vec(),
            _ => Vec::new(),
        });
        let mut kept: Vec<_> = read_later.chain([nodes.len() - 1]).collect();
        kept.retain(|&node| nodes[node].in_space && !nodes[node].in_time);
        kept.sort_unstable();
        kept.dedup();
        let block = |registers: &mut Registers, block: usize| {
            let points = &points[block * BLOCK..points.len().min((block + 1) * BLOCK)];
            let pressure = |lane| pressures.get(block * BLOCK + lane).copied().unwrap_or(f64::NAN);
            let steady = |node: &Node| node.in_space && !node.in_time;
            run(nodes, steady, registers, points.len(), |lane| (points[lane], pressure(lane)), 0.0);
            kept.iter().map(|&node| registers[node]).collect()
        };
        let blocks =
            parallel::tabulate_with(points.len().div_ceil(BLOCK), || uniform(nodes, 0.0), block);
        Self { nodes: nodes.to_vec(), points: points.len(), kept, blocks }
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        let block = |registers: &mut Registers, (values, kept): (&mut [f64], &Registers)| {
            self.kept.iter().zip(kept).for_each(|(&node, kept)| registers[node] = *kept);
            let mixed = |node: &Node| node.in_space && node.in_time;
            run(&self.nodes, mixed, registers, values.len(), |_| NOWHERE, time);
            values.copy_from_slice(&registers[self.nodes.len() - 1][..values.len()]);
        };
        let mut values = vec![0.0; self.points];
        parallel::map(
            values.chunks_mut(BATCH * BLOCK).zip(self.blocks.chunks(BATCH)),
            |(values, kept)| {
                let mut registers = uniform(&self.nodes, time);
                values.chunks_mut(BLOCK).zip(kept).for_each(|pair| block(&mut registers, pair));
            },
        );
        values
    }
}

/// Registers that hold all nodes which are the same at every point.
fn uniform(nodes: &[Node], time: f64) -> Registers {
    let mut registers = vec![[0.0; BLOCK]; nodes.len()];
    run(nodes, |node| !node.in_space, &mut registers, 1, |_| NOWHERE, time);
    registers.iter_mut().for_each(|register| *register = [register[0]; BLOCK]);
    registers
}

/// Computes the wanted nodes in the first few lanes.
fn run(
    nodes: &[Node],
    wanted: impl Fn(&Node) -> bool,
    registers: &mut Registers,
    lanes: usize,
    point: impl Fn(usize) -> (DVec3, f64),
    time: f64,
) {
    for (index, node) in nodes.iter().enumerate().filter(|(_, node)| wanted(node)) {
        let (earlier, rest) = registers.split_at_mut(index);
        let results = rest[0].iter_mut().zip(0..lanes);
        match node.operation {
            Operation::Number(value) => results.for_each(|(result, _)| *result = value),
            Operation::Time => results.for_each(|(result, _)| *result = time),
            Operation::Coordinate(of) => results.for_each(|(result, k)| *result = of(point(k).0)),
            Operation::Pressure => results.for_each(|(result, k)| *result = point(k).1),
            Operation::Apply(function, operands) => {
                let [a, b, c] = operands.map(|operand| &earlier[operand]);
                results.for_each(|(result, k)| *result = function(a[k], b[k], c[k]));
            }
        }
    }
}
