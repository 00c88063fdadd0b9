//! The Galerkin product R·A·P.

use super::{Combination, Csr, Rows, sort_row};
use crate::{Error, Result};

/// The row that was last computed from compact matrices, with the rows of each that went into it.
#[derive(Default)]
struct Template {
    /// Of R: the stored row and its first column.
    restriction: [u32; 2],
    /// Of A and of P: the row's number, the stored row and its first column.
    matrix: Vec<[u32; 3]>,
    prolongation: Vec<[u32; 3]>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Template {
    /// How far the template is to be moved, if row `i` has all the same terms. On a box, most rows do.
    fn shift(&self, i: usize, [r, a, p]: [&[[u32; 2]]; 3]) -> Option<u32> {
        let (step, &[j, _, first]) = (r[i][1].wrapping_sub(self.restriction[1]), self.prolongation.first()?);
        let shift = p.get(j.wrapping_add(step) as usize)?[1].wrapping_sub(first);
        let moved = |sources: &[[u32; 3]], repeats: &[[u32; 2]], by: u32| {
            sources
                .iter()
                .all(|&[j, k, first]| repeats.get(j.wrapping_add(step) as usize) == Some(&[k, first.wrapping_add(by)]))
        };
        let same =
            r[i][0] == self.restriction[0] && moved(&self.matrix, a, step) && moved(&self.prolongation, p, shift);
        same.then_some(shift)
    }

    fn write(&self, shift: u32, out: &mut Rows) {
        out.push_marked(self.columns.iter().zip(&self.values).map(|(j, &a)| (j.wrapping_add(shift) as usize, a, true)));
    }
}

fn list(sources: &mut Vec<[u32; 3]>, rows: impl Iterator<Item = usize>, repeats: &[[u32; 2]]) {
    sources.clear();
    sources.extend(rows.map(|j| [j as u32, repeats[j][0], repeats[j][1]]));
}

impl Csr {
    /// R·A·P. Each row of R·A is formed and used at once, so that no intermediate is stored.
    pub fn galerkin(r: &Csr, a: &Csr, p: &Csr) -> Result<Csr> {
        Error::require(r.columns() == a.rows() && a.columns() == p.rows(), "the sizes in R·A·P must agree")?;
        let (size, repeats) = ((r.rows(), p.columns()), [r, a, p].map(Csr::repeats));
        let compact = r.is_compact() && a.is_compact() && p.is_compact();
        let workspace = || (Combination::new(a.columns()), Combination::new(p.columns()), Template::default());
        let expected = 3 * a.nonzeros().div_ceil(a.rows().max(1)) * r.rows();
        let product = Csr::build(size, expected, a.is_compact(), workspace, |i, (ra, rap, template), out| {
            if let Some(shift) = compact.then(|| template.shift(i, repeats)).flatten() {
                return template.write(shift, out);
            }
            ra.add_rows(a, r.entries(i));
            let (columns, values) = ra.take();
            rap.add_rows(p, columns.iter().zip(&*values).map(|(&j, &a)| (j as usize, a)));
            if compact {
                template.restriction = repeats[0][i];
                list(&mut template.matrix, r.entries(i).map(|entry| entry.0), repeats[1]);
                list(&mut template.prolongation, columns.iter().map(|&j| j as usize), repeats[2]);
            }
            let (columns, values) = rap.take();
            sort_row(columns, values);
            (*columns).clone_into(&mut template.columns);
            (*values).clone_into(&mut template.values);
            template.write(0, out);
        })?;
        product.without_zeros()
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::laplacian;
    use crate::{Csr, multigrid};

    #[test]
    fn moved_rows_equal_computed_ones() {
        // A coefficient that jumps within the lines, and a prolongation whose rows repeat.
        let factors: Vec<f64> = (0..150 * 150).map(|i| if i % 150 > 60 + i / 3000 { 3.0 } else { 1.0 }).collect();
        let (a, p) =
            (laplacian(150, 0.3).scale_rows(&factors).unwrap(), multigrid::coarsen(&laplacian(150, 0.0)).unwrap());
        let plain = [p.transpose(), a, p];
        let compact = plain.clone().map(Csr::compacted);
        assert!(compact.iter().all(Csr::is_compact));
        let [expected, found] = [plain, compact].map(|[r, a, p]| Csr::galerkin(&r, &a, &p).unwrap());
        assert!(expected.parts() == found.parts());
    }
}
