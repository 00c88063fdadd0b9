//! Uniform grids of boxes that are all cut alike. With constant coefficients, one box gives every row of a matrix.

use crate::error::Result;
use pontryagin_linalg::simd::{LANES, Lanes};
use pontryagin_linalg::{Csr, parallel};
use pontryagin_mesh::Mesh;

/// A position or a count along each axis.
type Index = [usize; 3];

/// The boxes may differ by rounding, up to this share of their size.
const ROUNDING: f64 = 1e-11;

pub(crate) struct Lattice {
    /// Of vertices, numbered with x fastest.
    size: Index,
    /// For each cell of a box, the corners that its vertices lie at.
    cells: Vec<Vec<Index>>,
}

impl Lattice {
    /// Reads the grid off the points and cells, all of which are checked. An interval is left to its stretches.
    pub fn find(mesh: &Mesh) -> Option<Lattice> {
        let ([block], None, 2..) = (&mesh.blocks[..], &mesh.curved, mesh.dimension) else { return None };
        let (points, d) = (&mesh.points, mesh.dimension);
        let (low, high) = (*points.first()?, *points.last()?);
        let line = points.iter().position(|x| x[1] != low[1])?;
        let plane = points.iter().position(|x| x[2] != low[2]).unwrap_or(points.len());
        let size = [line, plane / line, points.len() / plane];
        if size.iter().product::<usize>() != points.len() || size[..d].iter().any(|&count| count < 3) {
            return None;
        }
        let boxes = size.map(|count| (count - 1).max(1));
        let per_box = block.len() / boxes.iter().product::<usize>();
        let corner = |&vertex: &u32| [vertex as usize % line, vertex as usize % plane / line, vertex as usize / plane];
        let cells: Vec<Vec<Index>> =
            block.cells().take(per_box).map(|cell| cell.iter().map(corner).collect()).collect();
        let whole = (1..=LANES).contains(&per_box) && per_box * boxes.iter().product::<usize>() == block.len();
        if !whole || cells.iter().flatten().flatten().any(|&place| place > 1) {
            return None;
        }
        let steps = [0, 1, 2].map(|axis| (high[axis] - low[axis]) / boxes[axis] as f64);
        let slack = [0, 1, 2]
            .map(|axis| (4.0 * f64::EPSILON * low[axis].abs().max(high[axis].abs())).min(ROUNDING * steps[axis].abs()));
        let width = per_box * block.shape.vertex_count();
        let first_line = &block.vertices[..width * boxes[0]];
        // Line by line along x. No early exits, so that the loops vectorise.
        let regular = |number: usize| {
            let (j, k) = (number % size[1], number / size[1]);
            let placed = points[number * line..][..line].iter().zip(0..).fold(true, |all, (x, i)| {
                let near =
                    |axis: usize, at: usize| (x[axis] - low[axis] - at as f64 * steps[axis]).abs() <= slack[axis];
                all & near(0, i) & near(1, j) & near(2, k)
            });
            let shifted = |cells: &[u32], by: usize| {
                cells.iter().zip(first_line).fold(true, |all, (a, b)| all & (a.wrapping_sub(*b) == by as u32))
            };
            let own = || &block.vertices[(j + k * boxes[1]) * first_line.len()..];
            placed
                && (number > 0 || shifted(&first_line[width..], 1))
                && (j == boxes[1] || k == boxes[2] || shifted(own(), number * line))
        };
        let faults = parallel::sum(points.len(), |range| {
            f64::from(u8::from(!(range.start.div_ceil(line)..range.end.div_ceil(line)).all(regular)))
        });
        (faults == 0.0).then_some(Lattice { size, cells })
    }

    pub fn cells_per_box(&self) -> usize {
        self.cells.len()
    }

    /// Along each axis a vertex is first (0), inside (1) or last (2). Its kind has these as digits to the base 3.
    /// Calls `visit(cell, local vertex)` for each cell round a vertex of a kind.
    fn round(&self, kind: usize, mut visit: impl FnMut(usize, usize)) {
        let place = [kind % 3, kind / 3 % 3, kind / 9];
        for (cell, corners) in self.cells.iter().enumerate() {
            for (local, corner) in corners.iter().enumerate() {
                if (0..3).all(|axis| place[axis] == 1 || place[axis] == 2 * corner[axis]) {
                    visit(cell, local);
                }
            }
        }
    }

    /// `entry(number, kind)` for each vertex.
    fn spread<T: Copy + Default + Send>(&self, entry: impl Fn(usize, usize) -> T + Sync) -> Vec<T> {
        let [nx, ny, nz] = self.size;
        let place = |at: usize, count: usize| if at == 0 { 0 } else { 1 + usize::from(at + 1 == count) };
        let mut all = vec![T::default(); nx * ny * nz];
        parallel::fill(&mut all, |range, out| {
            for line in range.start / nx..range.end.div_ceil(nx) {
                let kind = 3 * place(line % ny, ny) + 9 * place(line / ny, nz);
                for number in range.start.max(line * nx)..range.end.min((line + 1) * nx) {
                    out[number - range.start] = entry(number, kind + place(number - line * nx, nx));
                }
            }
        });
        all
    }

    /// From the element vectors of one box.
    pub fn vector(&self, local: &[Lanes]) -> Vec<f64> {
        let mut sums = [0.0; 27];
        (0..27).for_each(|kind| self.round(kind, |cell, i| sums[kind] += local[i][cell]));
        self.spread(|_, kind| sums[kind])
    }

    /// From the element matrices of one box, stored by columns.
    pub fn matrix(&self, local: &[Lanes]) -> Result<Csr> {
        let ([nx, ny, nz], count) = (self.size, self.cells[0].len());
        let (mut offsets, mut indices, mut values, mut reaches) = (vec![0], Vec::new(), Vec::new(), Vec::new());
        for kind in 0..if nz > 1 { 27 } else { 9 } {
            // The neighbours are numbered like the kinds, which is the order of their columns.
            let mut stencil = [0.0; 27];
            self.round(kind, |cell, i| {
                for (j, corner) in self.cells[cell].iter().enumerate() {
                    let [x, y, z] = [0, 1, 2].map(|axis| 1 + corner[axis] - self.cells[cell][i][axis]);
                    stencil[x + 3 * y + 9 * z] += local[j * count + i][cell];
                }
            });
            let distance = |k: usize| k % 3 + nx * (k / 3 % 3 + ny * (k / 9));
            let kept: Vec<_> = (0..27).filter(|&k| !Csr::negligible(stencil[k], stencil[13], stencil[13])).collect();
            let first = kept.first().map_or(distance(13), |&k| distance(k));
            indices.extend(kept.iter().map(|&k| (distance(k) - first) as u32));
            values.extend(kept.iter().map(|&k| stencil[k]));
            offsets.push(indices.len() as u32);
            reaches.push(first.wrapping_sub(distance(13)));
        }
        let repeats = self.spread(|number, kind| [kind as u32, number.wrapping_add(reaches[kind]) as u32]);
        Ok(Csr::from_repeats(Csr::new(nx * ny * nz, offsets, indices, values)?, repeats)?)
    }
}
