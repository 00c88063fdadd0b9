//! An elimination with given pivots, written out as a list of operations. For a matrix near the one that chose the pivots it
//! needs no fronts, no search and no work on zeros.

use super::front::NEGLIGIBLE;
use super::panel::{Columns, Entry, Panel, Pivot};
use super::plan::Plan;
use super::{Inertia, Ldlt, balance};
use crate::Result;
use std::rc::Rc;

/// With more updates for each row of the matrix, dense fronts are faster.
const MOST_UPDATES: usize = 100;
/// The multipliers may grow by this factor beyond those that the pivots were chosen with, and a determinant may cancel by it.
const GROWTH: f64 = 1e4;

/// A pivot of order 1 or 2. Slots number the values of the matrix, then a zero, then the fill.
struct Step {
    /// The slots of its lower triangle, by rows.
    first: u32,
    second: Option<[u32; 2]>,
    /// Where its columns of L end, and its updates.
    ends: [usize; 2],
    updates: usize,
}

pub struct Schedule {
    pub(super) plan: Rc<Plan>,
    steps: Vec<Step>,
    /// The pattern of the factors.
    columns: Columns,
    /// For each entry of L, the slots of its row in the pivot's two columns.
    sources: Vec<[u32; 2]>,
    /// A slot, less an entry of L times another slot.
    updates: Vec<[u32; 3]>,
    slots: usize,
    limit: f64,
}

/// The lower triangle of what is left of the matrix: for each column in the pivots' order, the places of its rows and their slots.
struct Remainder {
    columns: Vec<Vec<(u32, u32)>>,
    slots: u32,
}

fn find(column: &[(u32, u32)], place: u32) -> Option<u32> {
    column.iter().find(|entry| entry.0 == place).map(|entry| entry.1)
}

impl Remainder {
    fn slot(&mut self, i: u32, j: u32) -> u32 {
        find(&self.columns[j as usize], i).unwrap_or_else(|| {
            self.columns[j as usize].push((i, self.slots));
            self.slots += 1;
            self.slots - 1
        })
    }
}

impl Schedule {
    /// For the pivots of these factors. None if it would not pay. It costs as much as ten factorisations.
    pub fn new(Ldlt { plan, panels, .. }: &Ldlt) -> Option<Schedule> {
        let [Panel::Sparse(factors)] = &panels[..] else { return None };
        let (pivots, zero) = (&factors.pivots, plan.indices.len() as u32);
        let mut place = vec![0; pivots.len()];
        pivots.iter().zip(0..).for_each(|(pivot, k)| place[pivot.row as usize] = k);
        let lower = |row: usize| {
            let entries = plan.span(row).map(|slot| (place[plan.indices[slot] as usize], slot as u32));
            entries.filter(|entry| entry.0 >= place[row]).collect()
        };
        let mut rest = Remainder { columns: pivots.iter().map(|p| lower(p.row as usize)).collect(), slots: zero + 1 };
        let limit = GROWTH * factors.entries.iter().fold(1.0f64, |most, entry| most.max({ entry.value }.abs()));
        let (steps, columns, sources, updates) = Default::default();
        let mut schedule = Schedule { plan: plan.clone(), steps, columns, sources, updates, slots: 0, limit };
        let mut k = 0;
        while k < pivots.len() {
            let order = 1 + usize::from(pivots[k].inverse[1] != 0.0);
            schedule.eliminate(&mut rest, pivots, k, order, zero);
            if schedule.updates.len() > MOST_UPDATES * pivots.len() {
                return None;
            }
            k += order;
        }
        Some(Schedule { slots: rest.slots as usize, ..schedule })
    }

    fn eliminate(&mut self, rest: &mut Remainder, pivots: &[Pivot], k: usize, order: usize, zero: u32) {
        let mut own = [0, 1].map(|c| if c < order { std::mem::take(&mut rest.columns[k + c]) } else { Vec::new() });
        let diagonal = [0, 1].map(|c| find(&own[c], (k + c) as u32));
        let second = (order == 2).then(|| [find(&own[0], k as u32 + 1), diagonal[1]].map(|slot| slot.unwrap_or(zero)));
        own.iter_mut().for_each(|column| column.retain(|entry| entry.0 as usize >= k + order));
        let mut ends = [0; 2];
        for c in 0..order {
            // A zero on the diagonal of the pivot is one in the opposite corner of its inverse.
            let direct = if order == 1 || diagonal[1 - c].is_some() { &own[c][..] } else { &[] };
            let mut rows: Vec<u32> = direct.iter().chain(&own[1 - c]).map(|entry| entry.0).collect();
            rows.sort_unstable();
            rows.dedup();
            for &i in &rows {
                let entry = self.sources.len() as u32;
                self.sources.push([0, 1].map(|c| find(&own[c], i).unwrap_or(zero)));
                self.columns.entries.push(Entry { row: pivots[i as usize].row, value: 0.0 });
                let reached = own[c].iter().filter(|other| other.0 <= i);
                self.updates.extend(reached.map(|&(j, slot)| [rest.slot(i, j), entry, slot]));
            }
            self.columns.pivots.push(Pivot { row: pivots[k + c].row, count: rows.len() as u32, inverse: [0.0; 2] });
            ends[c..].fill(self.sources.len());
        }
        self.steps.push(Step { first: diagonal[0].unwrap_or(zero), second, ends, updates: self.updates.len() });
    }

    /// As `Ldlt::new`. None if the pivots do not suit these values.
    pub fn factorise(&self, mut values: Vec<f64>, scales: Vec<f64>) -> Result<Option<Ldlt>> {
        let (scales, plan) = (balance(&self.plan, &mut values, scales)?, self.plan.clone());
        let Some((columns, inertia)) = self.run(&values) else { return Ok(None) };
        Ok(Some(Ldlt { plan, scales, values, panels: vec![Panel::Sparse(columns)], inertia }))
    }

    fn run(&self, values: &[f64]) -> Option<(Columns, Inertia)> {
        let mut slots = Vec::with_capacity(self.slots);
        slots.extend_from_slice(values);
        slots.resize(self.slots, 0.0);
        let (mut columns, mut negative, mut is_stable) = (self.columns.clone(), 0, true);
        let (entries, slots) = (&mut columns.entries[..], &mut slots[..]);
        let (mut k, mut start, mut done) = (0, 0, 0);
        for step in &self.steps {
            let p = slots[step.first as usize];
            let [a, b, c] = if let Some([q, r]) = step.second.map(|block| block.map(|slot| slots[slot as usize])) {
                let determinant = p * r - q * q;
                is_stable &= GROWTH * determinant.abs() > q * q;
                negative += if determinant < 0.0 { 1 } else { 2 * usize::from(p < 0.0) };
                columns.pivots[k + 1].inverse = [p / determinant, 0.0];
                [r, -q, p].map(|entry| entry / determinant)
            } else {
                negative += usize::from(p < 0.0);
                [1.0 / p, 0.0, 0.0]
            };
            is_stable &= (a.abs() + b.abs() + c.abs()) * NEGLIGIBLE < 1.0;
            columns.pivots[k].inverse = [a, b];
            for (end, [left, right]) in step.ends.into_iter().zip([[a, b], [b, c]]) {
                for (entry, &[u, v]) in entries[start..end].iter_mut().zip(&self.sources[start..end]) {
                    let value = left * slots[u as usize] + right * slots[v as usize];
                    is_stable &= value.abs() <= self.limit;
                    entry.value = value;
                }
                start = end;
            }
            for &[target, entry, slot] in &self.updates[done..step.updates] {
                // SAFETY: `eliminate` has taken these numbers from the slots and the entries that it made.
                unsafe {
                    let product = entries.get_unchecked(entry as usize).value * slots.get_unchecked(slot as usize);
                    *slots.get_unchecked_mut(target as usize) -= product;
                }
            }
            (k, done) = (k + 1 + usize::from(step.second.is_some()), step.updates);
        }
        is_stable.then_some((columns, Inertia { negative, zero: 0 }))
    }
}
