//! Quadrature rules on pieces of a cell, for integrands with kinks or singular points.

use crate::quadrature::{Quadrature, gauss_jacobi};
use pontryagin_mesh::{Point, Shape};

const PERMUTATIONS: [[usize; 3]; 6] = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];

/// A copy of `rule` on each of the partsᵈ equal pieces of a cell.
pub(crate) fn composite(shape: Shape, rule: &Quadrature, parts: usize) -> Quadrature {
    let d = shape.dimension();
    let (count, width) = (parts.pow(d as u32), 1.0 / parts as f64);
    let mut all = Vec::with_capacity(count * rule.len());
    for code in 0..count {
        let corner: Point = std::array::from_fn(|i| (code / parts.pow(i as u32) % parts) as f64);
        if !shape.is_simplex() {
            let place = |xi: &Point| std::array::from_fn(|i| (corner[i] + xi[i]) * width);
            all.extend(rule.iter().map(|(xi, weight)| (place(xi), weight / count as f64)));
            continue;
        }
        // Freudenthal: in the coordinates xᵢ = ξᵢ + ξᵢ₊₁ + …, the cell is 1 ≥ x₀ ≥ x₁ ≥ … ≥ 0, and its pieces are
        // those simplices of Kuhn's cut of a grid that lie in it.
        for order in &PERMUTATIONS[..[1, 1, 2, 6][d]] {
            let place = |xi: &Point| -> Point {
                let mut x = corner;
                (0..d).for_each(|i| x[order[i]] += xi[i..d].iter().sum::<f64>());
                std::array::from_fn(|i| (x[i] - x.get(i + 1).unwrap_or(&0.0)) * width)
            };
            if place(&shape.center()).iter().all(|&xi| xi >= 0.0) {
                all.extend(rule.iter().map(|(xi, weight)| (place(xi), weight / count as f64)));
            }
        }
    }
    all
}

/// Gauss rules on pieces that shrink by a factor 4 towards each vertex of a line or a plane cell.
pub(crate) fn graded(shape: Shape, degree: usize, layers: usize) -> Quadrature {
    let edge = |layer: usize| if layer > layers { 0.0 } else { 0.25f64.powi(layer as i32) };
    let line = gauss_jacobi(degree / 2 + 1, 0);
    let (vertices, centre) = (shape.nodes(1), shape.center());
    let mut all = Vec::new();
    for layer in 0..=layers {
        let (start, width) = (edge(layer + 1), edge(layer) - edge(layer + 1));
        for (r, radial) in line.iter().map(|(x, weight)| (start + width * x, width * weight)) {
            if shape.dimension() == 1 {
                all.extend([0.5 * r, 1.0 - 0.5 * r].map(|x| ([x, 0.0, 0.0], 0.5 * radial)));
                continue;
            }
            // Duffy's map of the triangles between a vertex, the middle of an edge and the centre.
            for (k, vertex) in vertices.iter().enumerate() {
                for neighbour in [k + 1, k + vertices.len() - 1].map(|j| vertices[j % vertices.len()]) {
                    let a: Point = std::array::from_fn(|i| 0.5 * (neighbour[i] - vertex[i]));
                    let b: Point = std::array::from_fn(|i| centre[i] - vertex[i]);
                    let place = |s: f64| std::array::from_fn(|i| vertex[i] + r * (a[i] + s * (b[i] - a[i])));
                    let measure = r * radial * (a[0] * b[1] - a[1] * b[0]).abs();
                    all.extend(line.iter().map(|&(s, weight)| (place(s), measure * weight)));
                }
            }
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use crate::Rule;
    use pontryagin_mesh::{Point, Shape};

    fn integral(rule: Rule, shape: Shape, f: impl Fn(&Point) -> f64) -> f64 {
        rule.on(shape, None).iter().map(|(x, weight)| weight * f(x)).sum()
    }

    #[test]
    fn a_kink_between_the_pieces_is_integrated_exactly() {
        // ∫ max(x − ⅓, 0) = (⅔)ᵈ⁺¹/(d + 1)! on a simplex, and (⅔)²/2 on a box.
        for (shape, exact) in [
            (Shape::Line, 2.0 / 9.0),
            (Shape::Triangle, 4.0 / 81.0),
            (Shape::Tetrahedron, 2.0 / 243.0),
            (Shape::Quadrilateral, 2.0 / 9.0),
            (Shape::Hexahedron, 2.0 / 9.0),
        ] {
            for axis in 0..shape.dimension() {
                let sum = integral(Rule::Composite { degree: 2, parts: 3 }, shape, |x| (x[axis] - 1.0 / 3.0).max(0.0));
                assert!((sum - exact).abs() < 1e-15, "{shape:?}, axis {axis}: {sum}");
            }
        }
    }

    #[test]
    fn the_graded_rule_integrates_powers_at_all_vertices() {
        let rule = Rule::Graded { degree: 19, layers: 15 };
        let sum = integral(rule, Shape::Line, |[x, ..]| x.powf(0.1) + (1.0 - x).sqrt());
        assert!((sum - (1.0 / 1.1 + 2.0 / 3.0)).abs() < 1e-10);
        let sum = integral(rule, Shape::Triangle, |[x, y, _]| (x + y).powf(-0.5) + 1.0 / (1.0 - y));
        assert!((sum - (2.0 / 3.0 + 1.0)).abs() < 1e-8);
        let sum = integral(rule, Shape::Quadrilateral, |[x, y, _]| 1.0 / (1.0 - x).hypot(*y));
        assert!((sum - 2.0 * 1f64.asinh()).abs() < 1e-8);
    }
}
