//! Choosing coarse nodes: the first pass of Ruge and Stüben, "Algebraic multigrid".

use crate::{Csr, Result};

/// The entries of A for which −aᵢⱼ is at least the share `threshold` of the largest −aᵢₖ. A row that its diagonal dominates
/// by far has none: smoothing alone solves it.
pub fn strong_couplings(a: &Csr, threshold: f64) -> Result<Csr> {
    let diagonal = a.diagonal();
    Csr::from_rows((a.rows(), a.rows()), a.nonzeros(), |i, out| {
        let others = a.entries(i).filter(|entry| entry.0 != i);
        let (largest, total) = others.clone().fold((0.0f64, 0.0), |(max, sum), (_, a)| (max.max(-a), sum + a.abs()));
        if largest > 0.0 && total > 0.1 * diagonal[i] {
            others.filter(|entry| -entry.1 >= threshold * largest).for_each(|(j, a)| out.push(j, a));
        }
    })
}

const NONE: u32 = u32::MAX;

/// Undecided nodes in one first-in, first-out list for each measure.
struct Queue {
    /// Previous node, next node and measure, which is `NONE` once the node has left.
    nodes: Vec<[u32; 3]>,
    /// The first and last node of each list.
    ends: Vec<[u32; 2]>,
}

impl Queue {
    fn insert(&mut self, i: usize, measure: u32) {
        if self.ends.len() <= measure as usize {
            self.ends.resize(measure as usize + 1, [NONE; 2]);
        }
        let [first, last] = &mut self.ends[measure as usize];
        self.nodes[i] = [*last, NONE, measure];
        *(if *last == NONE { first } else { &mut self.nodes[*last as usize][1] }) = i as u32;
        *last = i as u32;
    }

    /// Takes a node out and gives its measure, if it was still undecided.
    fn remove(&mut self, i: usize) -> Option<u32> {
        let [previous, next, measure] = self.nodes[i];
        let [first, last] = self.ends.get_mut(measure as usize)?;
        *(if previous == NONE { first } else { &mut self.nodes[previous as usize][1] }) = next;
        *(if next == NONE { last } else { &mut self.nodes[next as usize][0] }) = previous;
        self.nodes[i][2] = NONE;
        Some(measure)
    }

    fn change(&mut self, i: usize, by: i32) {
        if let Some(measure) = self.remove(i) {
            self.insert(i, measure.saturating_add_signed(by));
        }
    }

    fn pop_largest(&mut self) -> Option<usize> {
        while self.ends.last()?[0] == NONE {
            self.ends.pop();
        }
        let i = self.ends.last()?[0] as usize;
        self.remove(i).map(|_| i)
    }
}

/// Which nodes are coarse. The node that most others depend on becomes coarse and those become fine; dependents that
/// are fine already count twice, so the coarse grid grows as a regular front.
pub fn split(strong: &Csr) -> Vec<bool> {
    let n = strong.rows();
    let dependents = strong.transpose();
    let mut queue = Queue { nodes: vec![[NONE; 3]; n], ends: Vec::new() };
    for i in (0..n).filter(|&i| !strong.row(i).0.is_empty()) {
        queue.insert(i, dependents.row(i).0.len() as u32);
    }
    let mut coarse = vec![false; n];
    while let Some(i) = queue.pop_largest() {
        coarse[i] = true;
        for (j, _) in dependents.entries(i) {
            if queue.remove(j).is_some() {
                strong.entries(j).for_each(|(k, _)| queue.change(k, 1));
            }
        }
        strong.entries(i).for_each(|(j, _)| queue.change(j, -1));
    }
    coarse
}
