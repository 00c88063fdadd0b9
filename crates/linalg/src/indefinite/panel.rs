//! Consecutive columns of L and D, and substitution with them.

use super::front::reserve;
use crate::Result;
use crate::simd::vectorised;

pub enum Panel {
    Dense(Dense),
    Sparse(Columns),
}

impl Panel {
    pub fn nonzeros(&self) -> usize {
        match self {
            Panel::Dense(dense) => dense.lower.len(),
            Panel::Sparse(columns) => columns.entries.len(),
        }
    }

    /// This panel's part of x ← D⁻¹·L⁻¹·x.
    pub fn forward(&self, x: &mut [f64], local: &mut Vec<f64>) {
        match self {
            Panel::Dense(dense) => dense.forward(x, local),
            Panel::Sparse(columns) => columns.forward(x),
        }
    }

    /// This panel's part of x ← L⁻ᵀ·x.
    pub fn backward(&self, x: &mut [f64], local: &mut Vec<f64>) {
        match self {
            Panel::Dense(dense) => dense.backward(x, local),
            Panel::Sparse(columns) => columns.backward(x),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Pivot {
    pub row: u32,
    /// The entries of its column.
    pub count: u32,
    pub inverse: [f64; 2],
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Entry {
    pub row: u32,
    pub value: f64,
}

/// What a run of narrow fronts produced, without the zeros.
#[derive(Default, Clone)]
pub struct Columns {
    pub pivots: Vec<Pivot>,
    pub entries: Vec<Entry>,
}

impl Columns {
    pub fn reserve(&mut self, pivots: usize, entries: usize) -> Result<()> {
        reserve(&mut self.pivots, pivots).and_then(|()| reserve(&mut self.entries, entries))
    }

    pub fn shrink(&mut self) {
        self.pivots.shrink_to_fit();
        self.entries.shrink_to_fit();
    }

    #[inline(always)]
    pub fn push(&mut self, row: u32, inverse: [f64; 2], rows: &[u32], values: &[f64]) -> Result<()> {
        self.reserve(1, values.len())?;
        let (room, mut count) = (self.entries.spare_capacity_mut(), 0);
        // A branch on each zero would be mispredicted too often.
        for (&row, &value) in rows.iter().zip(values) {
            room[count].write(Entry { row, value });
            count += usize::from(value != 0.0);
        }
        // SAFETY: the first `count` spare entries have been written.
        unsafe { self.entries.set_len(self.entries.len() + count) };
        self.pivots.push(Pivot { row, count: count as u32, inverse });
        Ok(())
    }

    fn forward(&self, x: &mut [f64]) {
        let (mut rest, mut carried) = (&self.entries[..], 0.0);
        for (k, &Pivot { row, count, inverse: [diagonal, coupling] }) in self.pivots.iter().enumerate() {
            let (value, (column, later)) = (x[row as usize], rest.split_at(count as usize));
            column.iter().for_each(|entry| x[entry.row as usize] -= value * entry.value);
            let next = self.pivots.get(k + 1).map_or(0.0, |next| x[next.row as usize]);
            x[row as usize] = carried + diagonal * value + coupling * next;
            (rest, carried) = (later, coupling * value);
        }
    }

    fn backward(&self, x: &mut [f64]) {
        let mut rest = &self.entries[..];
        for &Pivot { row, count, .. } in self.pivots.iter().rev() {
            let (earlier, column) = rest.split_at(rest.len() - count as usize);
            // The unknown that was found last comes last, so that the sum need not wait for it.
            x[row as usize] =
                column.iter().rfold(x[row as usize], |sum, entry| sum - entry.value * x[entry.row as usize]);
            rest = earlier;
        }
    }
}

/// What one wide front produced.
pub struct Dense {
    /// The pivots come first.
    pub rows: Vec<u32>,
    /// The columns of L below the diagonal, packed.
    pub lower: Vec<f64>,
    /// The diagonal and the subdiagonal entry of D⁻¹ for each pivot.
    pub inverse: Vec<[f64; 2]>,
}

#[inline(always)]
fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
    let mut partial = [0.0; 4];
    x.iter().zip(y).for_each(|(x, y)| (0..4).for_each(|k| partial[k] += x[k] * y[k]));
    partial.iter().sum::<f64>() + x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum::<f64>()
}

impl Dense {
    fn gather(&self, x: &[f64], local: &mut Vec<f64>) {
        local.clear();
        local.extend(self.rows.iter().map(|&i| x[i as usize]));
    }

    fn forward(&self, x: &mut [f64], local: &mut Vec<f64>) {
        self.gather(x, local);
        vectorised(
            #[inline(always)]
            || {
                let mut start = 0;
                for k in 0..self.inverse.len() {
                    let (value, rest) = (local[k], &mut local[k + 1..]);
                    rest.iter_mut().zip(&self.lower[start..]).for_each(|(x, l)| *x -= value * l);
                    start += rest.len();
                }
            },
        );
        let mut carried = 0.0;
        for (k, &[diagonal, coupling]) in self.inverse.iter().enumerate() {
            let value = local[k];
            local[k] = carried + diagonal * value + local.get(k + 1).map_or(0.0, |next| coupling * next);
            carried = coupling * value;
        }
        self.rows.iter().zip(local).for_each(|(&i, value)| x[i as usize] = *value);
    }

    fn backward(&self, x: &mut [f64], local: &mut Vec<f64>) {
        self.gather(x, local);
        vectorised(
            #[inline(always)]
            || {
                let mut end = self.lower.len();
                for k in (0..self.inverse.len()).rev() {
                    let start = end - (local.len() - k - 1);
                    local[k] -= dot(&self.lower[start..end], &local[k + 1..]);
                    x[self.rows[k] as usize] = local[k];
                    end = start;
                }
            },
        );
    }
}
