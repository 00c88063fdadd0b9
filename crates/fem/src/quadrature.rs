//! Quadrature rules on the reference cells and their facets. All weights are positive.

use crate::lagrange;
use crate::subdivision::{composite, graded};
use pontryagin_mesh::{Point, Shape};

/// Where an integrand is evaluated in each cell or facet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    /// Exact for polynomials of this degree, in each variable on quadrilaterals and hexahedra. Degree 0 is the centre.
    Gauss(usize),
    /// Gauss rules on equal pieces, `parts` along each edge, for integrands with kinks.
    Composite { degree: usize, parts: usize },
    /// On a line or in a plane, Gauss rules on pieces that shrink towards each vertex, for integrands singular there.
    Graded { degree: usize, layers: usize },
    /// The nodes of the Lagrange element of this degree, with equal weights.
    Nodes(usize),
    /// The Gauss rules of this degree on all facets of a cell, moved a hair inside, where data that jump have the cell's value.
    Rim(usize),
    /// One reference point.
    At(Point),
}

/// Points with their weights.
pub type Quadrature = Vec<(Point, f64)>;

impl Rule {
    /// The rule on a reference cell or one of its facets, in the cell's coordinates.
    pub fn on(self, shape: Shape, facet: Option<usize>) -> Quadrature {
        let Some(facet) = facet else {
            return match self {
                Rule::Gauss(degree) => gauss(shape, degree),
                Rule::Composite { degree, parts } => composite(shape, &gauss(shape, degree), parts),
                Rule::Graded { degree, layers } => graded(shape, degree, layers),
                Rule::Nodes(degree) => {
                    let weight = gauss(shape, 0)[0].1 / lagrange::node_count(shape, degree) as f64;
                    lagrange::nodes(shape, degree).into_iter().map(|xi| (xi, weight)).collect()
                }
                Rule::Rim(degree) => rim(shape, degree),
                Rule::At(xi) => vec![(xi, 1.0)],
            };
        };
        // Reference facets are flat, and parallelograms if not simplices, so the first and last edge span them.
        let corners: Vec<Point> = shape.facets()[facet].iter().map(|&v| shape.nodes(1)[v]).collect();
        let edge = |k: usize| -> Point { std::array::from_fn(|i| corners[k][i] - corners[0][i]) };
        let (u, v) = (edge(1 % corners.len()), edge(corners.len() - 1));
        let dot = |a: Point, b: Point| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
        let measure = [1.0, dot(u, u), dot(u, u) * dot(v, v) - dot(u, v).powi(2)][shape.dimension() - 1].sqrt();
        let embed = |s: Point| std::array::from_fn(|i| corners[0][i] + s[0] * u[i] + s[1] * v[i]);
        self.on(shape.facet_shape(), None).into_iter().map(|(s, weight)| (embed(s), weight * measure)).collect()
    }
}

/// The n-point Gauss rule on [0, 1] for the weight (1 − x)^α, as points and weights.
pub fn gauss_jacobi(n: usize, alpha: u32) -> Vec<(f64, f64)> {
    let a = f64::from(alpha);
    // The Jacobi polynomial Pₙ^(α,0) and its derivative, by the three-term recurrence.
    let jacobi = |x: f64| {
        let (mut old, mut new) = ((1.0, 0.0), (0.5 * (a + (a + 2.0) * x), 0.5 * (a + 2.0)));
        for k in (2..=n).map(|k| k as f64) {
            let s = 2.0 * k + a;
            let scale = 2.0 * k * (k + a) * (s - 2.0);
            let (slope, shift) = ((s - 1.0) * s * (s - 2.0) / scale, (s - 1.0) * a * a / scale);
            let (factor, back) = (slope * x + shift, 2.0 * (k + a - 1.0) * (k - 1.0) * s / scale);
            (old, new) = (new, (factor * new.0 - back * old.0, factor * new.1 + slope * new.0 - back * old.1));
        }
        new
    };
    // Newton's method from Chebyshev points, with the roots found so far divided out.
    let mut roots: Vec<f64> = Vec::with_capacity(n);
    for k in 0..n {
        let chebyshev = -(std::f64::consts::PI * (k as f64 + 0.5) / n as f64).cos();
        let mut x = roots.last().map_or(chebyshev, |last| 0.5 * (last + chebyshev));
        for _ in 0..100 {
            let (value, derivative) = jacobi(x);
            let step = value / (derivative - value * roots.iter().map(|root| 1.0 / (x - root)).sum::<f64>());
            x -= step;
            if step.abs() < 1e-15 {
                break;
            }
        }
        roots.push(x);
    }
    roots.iter().map(|&x| (0.5 * (x + 1.0), 1.0 / ((1.0 - x * x) * jacobi(x).1.powi(2)))).collect()
}

fn gauss(shape: Shape, degree: usize) -> Quadrature {
    symmetric(shape, degree).unwrap_or_else(|| product(shape, degree / 2 + 1))
}

fn rim(shape: Shape, degree: usize) -> Quadrature {
    let centre = shape.center();
    let points = (0..shape.facets().len()).flat_map(|facet| Rule::Gauss(degree).on(shape, Some(facet)));
    points.map(|(xi, weight)| (std::array::from_fn(|i| xi[i] + 1e-9 * (centre[i] - xi[i])), weight)).collect()
}

/// The tensor product of n-point rules; on a simplex, collapsed by Duffy's map.
fn product(shape: Shape, n: usize) -> Quadrature {
    let mut rule = vec![([0.0; 3], 1.0)];
    for axis in 0..shape.dimension() {
        let line = gauss_jacobi(n, if shape.is_simplex() { axis as u32 } else { 0 });
        let extend = |&(point, weight): &(Point, f64), &(x, w): &(f64, f64)| {
            let mut point = point.map(|c| if shape.is_simplex() { c * (1.0 - x) } else { c });
            point[axis] = x;
            (point, weight * w)
        };
        rule = line.iter().flat_map(|node| rule.iter().map(move |old| extend(old, node))).collect();
    }
    rule
}

/// Rules of low degree on simplices that need fewer points than the product rules.
fn symmetric(shape: Shape, degree: usize) -> Option<Quadrature> {
    let d = shape.dimension();
    // The points with all barycentric coordinates equal to a, but one.
    let orbit = |a: f64, weight: f64| -> Quadrature {
        let coordinate = |odd, i| if i == odd { 1.0 - d as f64 * a } else { a };
        (0..=d).map(|odd| (std::array::from_fn(|i| if i < d { coordinate(odd, i) } else { 0.0 }), weight)).collect()
    };
    let root = f64::sqrt;
    let orbits = match (shape, degree) {
        (Shape::Triangle, 2) => vec![orbit(1.0 / 6.0, 1.0 / 6.0)],
        (Shape::Triangle, 3 | 4) => {
            let (a, w) = (root(38.0 - 44.0 * root(0.4)), root(213_125.0 - 53_320.0 * root(10.0)));
            [1.0, -1.0].map(|sign| orbit((8.0 - root(10.0) + sign * a) / 18.0, (620.0 + sign * w) / 7440.0)).into()
        }
        // Dunavant's, with 16 points in place of 25.
        (Shape::Triangle, 8) => {
            let (a, b) = (0.263_112_829_634_638_1, 0.008_394_777_409_957_605);
            let pairs = [(a, b), (b, 1.0 - a - b), (1.0 - a - b, a)];
            vec![
                vec![(shape.center(), 0.072_157_803_838_893_59)],
                orbit(0.459_292_588_292_723_2, 0.047_545_817_133_642_31),
                orbit(0.170_569_307_751_760_2, 0.051_608_685_267_359_12),
                orbit(0.050_547_228_317_030_98, 0.016_229_248_811_599_04),
                pairs
                    .iter()
                    .flat_map(|&(x, y)| [[x, y, 0.0], [y, x, 0.0]])
                    .map(|xi| (xi, 0.013_615_157_087_217_496))
                    .collect(),
            ]
        }
        (Shape::Tetrahedron, 2) => vec![orbit((5.0 - root(5.0)) / 20.0, 1.0 / 24.0)],
        (Shape::Tetrahedron, 4 | 5) => {
            let (a, b) = (0.045_503_704_125_649_65, 0.454_496_295_874_350_35);
            let edges = [[a, a, b], [a, b, a], [b, a, a], [a, b, b], [b, a, b], [b, b, a]];
            vec![
                orbit(0.310_885_919_263_300_6, 0.112_687_925_718_015_85 / 6.0),
                orbit(0.092_735_250_310_891_23, 0.073_493_043_116_361_95 / 6.0),
                edges.map(|point| (point, 0.042_546_020_777_081_47 / 6.0)).into(),
            ]
        }
        _ => return None,
    };
    Some(orbits.concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn monomials_are_integrated_exactly() {
        let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
        for shape in [Shape::Line, Shape::Triangle, Shape::Quadrilateral, Shape::Tetrahedron, Shape::Hexahedron] {
            let d = shape.dimension();
            for degree in 0..=9usize {
                let rule = gauss(shape, degree);
                for code in 0..(degree + 1).pow(d as u32) {
                    let powers: Vec<usize> = (0..d).map(|i| code / (degree + 1).pow(i as u32) % (degree + 1)).collect();
                    let total: usize = powers.iter().sum();
                    let exact = match shape.is_simplex() {
                        true if total > degree => continue,
                        true => powers.iter().map(|&p| factorial(p)).product::<f64>() / factorial(total + d),
                        false => powers.iter().map(|&p| 1.0 / (p + 1) as f64).product(),
                    };
                    let monomial = |x: &Point| (0..d).map(|i| x[i].powi(powers[i] as i32)).product::<f64>();
                    let sum: f64 = rule.iter().map(|(x, weight)| weight * monomial(x)).sum();
                    assert!((sum / exact - 1.0).abs() < 1e-13, "{shape:?}, degree {degree}, powers {powers:?}");
                }
            }
        }
    }
}
