//! Polygons with holes: a coarse quality triangulation, refined uniformly down to the size asked for.

pub(crate) mod contours;
mod delaunay;
mod smoothing;

use crate::error::{check_cell_count, fail};
use crate::geometry::rounding;
use crate::{Hierarchy, Result, refine};
use contours::Contours;

/// The coarsest level has at least this many cells, and this many for each cell that the polygon's details force.
/// Uniform refinement multiplies the forced cells too, so they must be the smaller part.
const COARSE_CELLS: f64 = 32.0;
const CELLS_PER_FORCED_CELL: f64 = 2.0;

/// Triangles with edges of about `size`, two for each square of that size, and smaller at the polygon's details.
///
/// Corners go round either way, and the first may be repeated at the end. Once `size` resolves the details, halving it
/// refines the same mesh uniformly.
pub fn polygon(outline: &[[f64; 2]], holes: &[Vec<[f64; 2]>], size: f64) -> Result<Hierarchy> {
    let contours = Contours::new(outline, holes)?;
    if !(size > 0.0 && size.is_finite()) {
        fail!("the cell size must be finite and positive, not {size}");
    }
    let (mut size, area) = ((size / contours.unit).min(contours.bounds.size()), contours.area());
    check_cell_count(2.0 * area / (size * size) + contours.perimeter() / size, "ask for fewer cells")?;
    if size <= 100.0 * rounding(contours.bounds.high).max(rounding(contours.bounds.low)) {
        fail!("the cells are too small for the polygon's distance from the origin in double precision; move it nearer");
    }

    // This limit does not depend on `size`, which is what makes the meshes nested.
    let forced = delaunay::triangulate(&contours, contours.bounds.size())?.cell_count() as f64;
    let coarsest_size = (2.0 * area / COARSE_CELLS.max(CELLS_PER_FORCED_CELL * forced)).sqrt();
    let mut levels = 0;
    while 2.0 * size <= coarsest_size {
        (size, levels) = (2.0 * size, levels + 1);
    }
    let mut mesh = delaunay::triangulate(&contours, size)?;
    check_cell_count(mesh.cell_count() as f64 * 4f64.powi(levels), "ask for fewer cells")?;
    smoothing::smooth(&mut mesh);
    mesh.points.iter_mut().for_each(|point| *point = point.map(|x| x * contours.unit));
    refine(mesh.into(), levels as usize)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::*;

    const L_SHAPE: [[f64; 2]; 6] = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0], [1.0, 2.0], [0.0, 2.0]];

    fn square(x: f64, y: f64, side: f64) -> Vec<[f64; 2]> {
        vec![[x, y], [x, y + side], [x + side, y + side], [x + side, y]]
    }

    #[test]
    fn a_polygon_with_a_hole_gets_good_triangles_at_any_scale() {
        for (scale, shift) in [(1.0, 0.0), (1e-60, 0.0), (1e60, 0.0), (1.0, 1e7)] {
            let place = |corners: &[[f64; 2]]| corners.iter().map(|c| c.map(|x| x * scale + shift)).collect::<Vec<_>>();
            let hierarchy = polygon(&place(&L_SHAPE), &[place(&square(0.25, 0.25, 0.5))], 0.05 * scale).unwrap();
            let mesh = &hierarchy.mesh;
            assert_consistent(mesh);
            assert_chained(&hierarchy);
            assert_close(measure(mesh) / (scale * scale), 2.75, 1e-8);
            assert_close(mesh.cell_count() as f64 / (2.0 * 2.75 / 0.0025), 1.0, 0.25);
            assert!(angle_range(mesh).0 > 27.0);
            assert!(place(&L_SHAPE).iter().all(|&[x, y]| mesh.points.contains(&[x, y, 0.0])));
        }
    }

    #[test]
    fn halving_the_size_refines_the_same_mesh() {
        let coarse = polygon(&L_SHAPE, &[], 0.3).unwrap();
        assert_eq!(polygon(&L_SHAPE, &[], 0.075).unwrap(), refine(coarse, 2).unwrap());
    }

    #[test]
    fn many_short_edges_do_not_multiply_the_cells() {
        // The last corner closes the polygon up to rounding.
        let circle: Vec<_> = (0..=200).map(|k| f64::from(k) * TAU / 200.0).map(|t| [t.cos(), t.sin()]).collect();
        let mesh = polygon(&circle, &[], 0.02).unwrap().mesh;
        assert_close(measure(&mesh), 100.0 * (TAU / 200.0).sin(), 1e-11);
        assert_close(mesh.cell_count() as f64 / (TAU / 0.0004), 1.0, 0.3);
    }

    #[test]
    fn sharp_tips_and_narrow_gaps_are_meshed() {
        for width in [1e-2, 1e-5] {
            let needle = polygon(&[[0.0, 0.0], [1.0, 0.0], [0.7, width]], &[], 0.1).unwrap().mesh;
            assert_close(measure(&needle), width / 2.0, 1e-14);
            let frame = polygon(&square(0.0, 0.0, 1.0), &[square(width, 0.23, 0.5)], 0.1).unwrap().mesh;
            assert_close(measure(&frame), 0.75, 1e-12);
            assert!(needle.cell_count() < 1000 && frame.cell_count() < 2000);
        }
    }

    #[test]
    fn invalid_polygons_are_refused_by_edge_or_hole() {
        let outline = |corners: &[[f64; 2]]| polygon(corners, &[], 0.5);
        assert_refused(outline(&[]), &["fewer than 3"]);
        assert_refused(outline(&[[0.0, 0.0], [1.0, 1.0], [0.0, 0.0]]), &["fewer than 3"]);
        assert_refused(outline(&[[0.0, 0.0], [1.0, 1.0], [3.0, 3.0]]), &["zero area"]);
        assert_refused(outline(&[[0.0, 0.0], [1.0, f64::NAN], [3.0, 3.0]]), &["corner 1", "finite"]);
        assert_refused(outline(&[[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 1.0]]), &["edge 0 of", "edge 2 of"]);
        assert_refused(outline(&[[0.0, 0.0], [2.0, 0.0], [1.0, 0.0], [0.0, 1.0]]), &["edge 0 of", "touch"]);

        let holes = |holes: &[Vec<[f64; 2]>]| polygon(&L_SHAPE, holes, 0.5);
        assert_refused(holes(&[square(1.2, 1.2, 0.5)]), &["hole 0", "outside"]);
        assert_refused(holes(&[square(1e300, 0.0, 1e300)]), &["hole 0", "outside"]);
        assert_refused(holes(&[square(0.0, 0.2, 0.5)]), &["the outline", "hole 0", "strictly inside"]);
        assert_refused(holes(&[square(0.1, 0.1, 0.5), square(0.3, 0.3, 0.5)]), &["hole 0", "hole 1", "cross"]);
        assert_refused(holes(&[square(0.3, 0.3, 0.1), square(0.1, 0.1, 0.5)]), &["hole 0 lies inside hole 1"]);
        assert_refused(polygon(&L_SHAPE, &[], 1e-9), &["fewer cells"]);
        assert_refused(polygon(&L_SHAPE, &[], f64::NAN), &["cell size"]);
    }
}
