//! Patch recovery in the manner of Zienkiewicz and Zhu: a continuous function from a piecewise constant one.

use super::fit::Fit;
use super::simplex::{Simplex, centre_from, require_simplices};
use super::{dot, fill_rows};
use crate::Region;
use crate::error::{Result, require};
use pontryagin_mesh::{Mesh, Point};

/// A fit that magnifies the values by more than this is all but singular.
const MAGNIFICATION: f64 = 8.0;

/// The value at a point of the polynomial that fits the cells' values at their barycentres, weighted with their sizes.
/// It has the first `terms` of 1, x, y and z.
fn fitted(mesh: &Mesh, point: Point, cells: &[u32], values: &[f64], terms: usize) -> Option<f64> {
    let roots: Vec<f64> = cells.iter().map(|&cell| Simplex::new(mesh, cell).determinant.sqrt()).collect();
    let mut fit = Fit::default();
    fit.entries.extend(&roots);
    for axis in 0..terms - 1 {
        fit.entries.extend(cells.iter().zip(&roots).map(|(&cell, root)| root * centre_from(mesh, cell, point)[axis]));
    }
    if cells.len() < terms || !fit.invert(cells.len()) {
        return None;
    }
    let shares: Vec<f64> = fit.entries.iter().zip(&roots).map(|(share, root)| share * root).collect();
    let own: Vec<f64> = cells.iter().map(|&cell| values[cell as usize]).collect();
    (shares.iter().map(|share| share.abs()).sum::<f64>() <= MAGNIFICATION).then(|| dot(&shares, &own))
}

/// From a value in each cell of the mesh to one at each vertex. Only the region's cells count; beyond them it is zero.
pub fn recover(region: &Region, values: &[f64]) -> Result<Vec<f64>> {
    let mesh: &Mesh = region.mesh();
    require_simplices(mesh)?;
    require(values.len() == mesh.cell_count(), "a recovery needs one value for each cell")?;
    let mut around = vec![Vec::new(); mesh.points.len()];
    for (vertices, cell) in mesh.blocks[0].cells().zip(0..).filter(|&(_, cell)| region.touches(cell)) {
        vertices.iter().for_each(|&vertex| around[vertex as usize].push(cell));
    }
    let mut nodal = vec![0.0; mesh.points.len()];
    fill_rows(&mut nodal, 1, &|vertex, out| {
        let (cells, linear) = (&around[vertex], mesh.dimension + 1);
        let fit = |cells: &[u32], terms| fitted(mesh, mesh.points[vertex], cells, values, terms);
        // As at a corner: all cells that share a vertex with the few there.
        let wider = || {
            let vertices = cells.iter().flat_map(|&cell| mesh.blocks[0].cell(cell as usize));
            let mut wider: Vec<u32> = vertices.flat_map(|&v| &around[v as usize]).copied().collect();
            wider.sort_unstable();
            wider.dedup();
            fit(&wider, linear)
        };
        out[0] = fit(cells, linear).or_else(wider).or_else(|| fit(cells, 1)).unwrap_or(0.0);
    });
    Ok(nodal)
}
