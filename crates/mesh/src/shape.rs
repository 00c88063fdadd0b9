//! Reference cells, the unit simplex and [0, 1]ᵈ, with their Lagrange bases of degree 1 and 2.
//!
//! Nodes are in VTK's order, vertices first. A `degree` above 1 means 2.

use crate::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
}

/// The most nodes that a cell has, for buffers on the stack.
pub const MAX_NODES: usize = 27;

type Lists = &'static [&'static [usize]];

struct Reference {
    name: &'static str,
    nodes: &'static [Point],
    parents: Lists,
    facets: Lists,
    quadratic_facets: Lists,
    normals: &'static [Point],
}

/// 1/√2 and 1/√3
const R2: f64 = std::f64::consts::FRAC_1_SQRT_2;
const R3: f64 = 0.577_350_269_189_625_8;

const POINT: Reference =
    Reference { name: "point", nodes: &[[0.0; 3]], parents: &[&[0]], facets: &[], quadratic_facets: &[], normals: &[] };

const LINE: Reference = Reference {
    name: "line",
    nodes: &[[0., 0., 0.], [1., 0., 0.], [0.5, 0., 0.]],
    parents: &[&[0], &[1], &[0, 1]],
    facets: &[&[0], &[1]],
    quadratic_facets: &[&[0], &[1]],
    normals: &[[-1., 0., 0.], [1., 0., 0.]],
};

const TRIANGLE: Reference = Reference {
    name: "triangle",
    nodes: &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0.5, 0., 0.], [0.5, 0.5, 0.], [0., 0.5, 0.]],
    parents: &[&[0], &[1], &[2], &[0, 1], &[1, 2], &[2, 0]],
    facets: &[&[0, 1], &[1, 2], &[2, 0]],
    quadratic_facets: &[&[0, 1, 3], &[1, 2, 4], &[2, 0, 5]],
    normals: &[[0., -1., 0.], [R2, R2, 0.], [-1., 0., 0.]],
};

#[rustfmt::skip]
const QUADRILATERAL: Reference = Reference {
    name: "quadrilateral",
    nodes: &[
        [0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.],
        [0.5, 0., 0.], [1., 0.5, 0.], [0.5, 1., 0.], [0., 0.5, 0.],
        [0.5, 0.5, 0.],
    ],
    parents: &[&[0], &[1], &[2], &[3], &[0, 1], &[1, 2], &[2, 3], &[3, 0], &[0, 1, 2, 3]],
    facets: &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
    quadratic_facets: &[&[0, 1, 4], &[1, 2, 5], &[2, 3, 6], &[3, 0, 7]],
    normals: &[[0., -1., 0.], [1., 0., 0.], [0., 1., 0.], [-1., 0., 0.]],
};

#[rustfmt::skip]
const TETRAHEDRON: Reference = Reference {
    name: "tetrahedron",
    nodes: &[
        [0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.],
        [0.5, 0., 0.], [0.5, 0.5, 0.], [0., 0.5, 0.], [0., 0., 0.5], [0.5, 0., 0.5], [0., 0.5, 0.5],
    ],
    parents: &[&[0], &[1], &[2], &[3], &[0, 1], &[1, 2], &[2, 0], &[0, 3], &[1, 3], &[2, 3]],
    facets: &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
    quadratic_facets: &[&[0, 2, 1, 6, 5, 4], &[0, 1, 3, 4, 8, 7], &[1, 2, 3, 5, 9, 8], &[0, 3, 2, 7, 9, 6]],
    normals: &[[0., 0., -1.], [0., -1., 0.], [R3, R3, R3], [-1., 0., 0.]],
};

#[rustfmt::skip]
const HEXAHEDRON: Reference = Reference {
    name: "hexahedron",
    nodes: &[
        [0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.],
        [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.],
        [0.5, 0., 0.], [1., 0.5, 0.], [0.5, 1., 0.], [0., 0.5, 0.],
        [0.5, 0., 1.], [1., 0.5, 1.], [0.5, 1., 1.], [0., 0.5, 1.],
        [0., 0., 0.5], [1., 0., 0.5], [1., 1., 0.5], [0., 1., 0.5],
        [0., 0.5, 0.5], [1., 0.5, 0.5], [0.5, 0., 0.5], [0.5, 1., 0.5], [0.5, 0.5, 0.], [0.5, 0.5, 1.],
        [0.5, 0.5, 0.5],
    ],
    parents: &[
        &[0], &[1], &[2], &[3], &[4], &[5], &[6], &[7],
        &[0, 1], &[1, 2], &[2, 3], &[3, 0], &[4, 5], &[5, 6], &[6, 7], &[7, 4], &[0, 4], &[1, 5], &[2, 6], &[3, 7],
        &[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7],
        &[0, 1, 2, 3, 4, 5, 6, 7],
    ],
    facets: &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]],
    quadratic_facets: &[
        &[0, 4, 7, 3, 16, 15, 19, 11, 20], &[1, 2, 6, 5, 9, 18, 13, 17, 21],
        &[0, 1, 5, 4, 8, 17, 12, 16, 22], &[3, 7, 6, 2, 19, 14, 18, 10, 23],
        &[0, 3, 2, 1, 11, 10, 9, 8, 24], &[4, 5, 6, 7, 12, 13, 14, 15, 25],
    ],
    normals: &[[-1., 0., 0.], [1., 0., 0.], [0., -1., 0.], [0., 1., 0.], [0., 0., -1.], [0., 0., 1.]],
};

/// Compiles a block once for each shape, so that its loops over the shape's tables are unrolled.
macro_rules! specialize {
    ($shape:ident, $body:block) => {
        specialize!($shape, $body, Point Line Triangle Quadrilateral Tetrahedron Hexahedron)
    };
    ($shape:ident, $body:block, $($variant:ident)*) => {
        match $shape {
            $($crate::Shape::$variant => {
                let $shape = $crate::Shape::$variant;
                $body
            })*
        }
    };
}
pub(crate) use specialize;

impl Shape {
    pub const ALL: [Shape; 6] =
        [Shape::Point, Shape::Line, Shape::Triangle, Shape::Quadrilateral, Shape::Tetrahedron, Shape::Hexahedron];

    #[inline]
    const fn reference(self) -> &'static Reference {
        [&POINT, &LINE, &TRIANGLE, &QUADRILATERAL, &TETRAHEDRON, &HEXAHEDRON][self as usize]
    }

    /// The simplex of a dimension up to 3.
    pub const fn simplex(dimension: usize) -> Shape {
        [Shape::Point, Shape::Line, Shape::Triangle, Shape::Tetrahedron][dimension]
    }

    /// The cube [0, 1]ᵈ of a dimension up to 3.
    pub const fn cube(dimension: usize) -> Shape {
        [Shape::Point, Shape::Line, Shape::Quadrilateral, Shape::Hexahedron][dimension]
    }

    pub const fn dimension(self) -> usize {
        [0, 1, 2, 2, 3, 3][self as usize]
    }

    pub const fn is_simplex(self) -> bool {
        !matches!(self, Shape::Quadrilateral | Shape::Hexahedron)
    }

    pub const fn vertex_count(self) -> usize {
        [1, 2, 3, 4, 4, 8][self as usize]
    }

    pub const fn node_count(self, degree: usize) -> usize {
        if degree > 1 { [1, 3, 6, 9, 10, 27][self as usize] } else { self.vertex_count() }
    }

    /// The reference coordinates of the nodes.
    pub fn nodes(self, degree: usize) -> &'static [Point] {
        &self.reference().nodes[..self.node_count(degree)]
    }

    /// For each node of degree 2, the vertices whose mean it is. Those of a face go round it.
    #[inline]
    pub fn node_parents(self) -> &'static [&'static [usize]] {
        self.reference().parents
    }

    /// The centroid of the reference cell.
    pub fn center(self) -> Point {
        let value = if self.is_simplex() { 1.0 / self.vertex_count() as f64 } else { 0.5 };
        std::array::from_fn(|axis| if axis < self.dimension() { value } else { 0.0 })
    }

    pub const fn facet_shape(self) -> Shape {
        match self {
            Shape::Point | Shape::Line => Shape::Point,
            Shape::Triangle | Shape::Quadrilateral => Shape::Line,
            Shape::Tetrahedron => Shape::Triangle,
            Shape::Hexahedron => Shape::Quadrilateral,
        }
    }

    /// The local vertices of each facet, counterclockwise seen from outside.
    #[inline]
    pub fn facets(self) -> &'static [&'static [usize]] {
        self.reference().facets
    }

    /// The local nodes on a facet, in the node order of [`Shape::facet_shape`].
    pub fn facet_nodes(self, degree: usize, facet: usize) -> &'static [usize] {
        if degree > 1 { self.reference().quadratic_facets[facet] } else { self.facets()[facet] }
    }

    /// The outward unit normal of a facet of the reference cell.
    pub fn facet_normal(self, facet: usize) -> Point {
        self.reference().normals[facet]
    }

    pub fn name(self) -> &'static str {
        self.reference().name
    }

    pub fn from_name(name: &str) -> Option<Shape> {
        Shape::ALL.into_iter().find(|shape| shape.name() == name)
    }

    /// Writes the Lagrange functions and their reference gradients at `xi` into the first `node_count(degree)` places.
    pub fn basis(self, degree: usize, xi: Point, values: &mut [f64], gradients: &mut [Point]) {
        if self.is_simplex() {
            self.simplex_basis(degree, xi, values, gradients);
        } else {
            self.tensor_basis(degree, xi, values, gradients);
        }
    }

    /// In barycentric coordinates: λᵢ, or λᵢ(2λᵢ − 1) at vertices and 4λᵢλⱼ on edges.
    fn simplex_basis(self, degree: usize, xi: Point, values: &mut [f64], gradients: &mut [Point]) {
        let mut lambda = [1.0, xi[0], xi[1], xi[2]];
        let mut slope = [[0.0; 3]; 4];
        for axis in 0..self.dimension() {
            lambda[0] -= xi[axis];
            slope[0][axis] = -1.0;
            slope[axis + 1][axis] = 1.0;
        }
        for (node, parents) in self.node_parents()[..self.node_count(degree)].iter().enumerate() {
            let (i, j) = (parents[0], parents[parents.len() - 1]);
            (values[node], gradients[node]) = if degree <= 1 {
                (lambda[i], slope[i])
            } else if i == j {
                (lambda[i] * (2.0 * lambda[i] - 1.0), slope[i].map(|s| (4.0 * lambda[i] - 1.0) * s))
            } else {
                let gradient = std::array::from_fn(|a| 4.0 * (lambda[i] * slope[j][a] + lambda[j] * slope[i][a]));
                (4.0 * lambda[i] * lambda[j], gradient)
            };
        }
    }

    fn tensor_basis(self, degree: usize, xi: Point, values: &mut [f64], gradients: &mut [Point]) {
        // Per axis, the value and derivative of the functions that belong to 0, ½ and 1.
        let mut factors = [[(1.0, 0.0); 3]; 3];
        for axis in 0..self.dimension() {
            let t = xi[axis];
            factors[axis] = if degree <= 1 {
                [(1.0 - t, -1.0), (0.0, 0.0), (t, 1.0)]
            } else {
                [
                    ((1.0 - t) * (1.0 - 2.0 * t), 4.0 * t - 3.0),
                    (4.0 * t * (1.0 - t), 4.0 - 8.0 * t),
                    (t * (2.0 * t - 1.0), 4.0 * t - 1.0),
                ]
            };
        }
        for (node, position) in self.nodes(degree).iter().enumerate() {
            let [(x, dx), (y, dy), (z, dz)] = std::array::from_fn(|a| factors[a][(2.0 * position[a]) as usize]);
            values[node] = x * y * z;
            gradients[node] = [dx * y * z, x * dy * z, x * y * dz];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{add_scaled, cross, dot, mean, subtract};
    use crate::testing::*;

    #[test]
    fn bases_are_nodal_and_their_gradients_match_differences() {
        for (shape, degree) in Shape::ALL.into_iter().flat_map(|shape| [(shape, 1), (shape, 2)]) {
            let at = |xi: Point| {
                let (mut values, mut gradients) = ([0.0; MAX_NODES], [[0.0; 3]; MAX_NODES]);
                shape.basis(degree, xi, &mut values, &mut gradients);
                (values, gradients)
            };
            for (node, &xi) in shape.nodes(degree).iter().enumerate() {
                assert_eq!(at(xi).0, std::array::from_fn(|k| f64::from(k == node)));
                for axis in 0..3 {
                    // Central differences are exact for degree 2.
                    let (xi, step) = ([0.2, 0.3, 0.15], std::array::from_fn(|a| f64::from(a == axis)));
                    let difference = at(add_scaled(xi, 0.5, step)).0[node] - at(add_scaled(xi, -0.5, step)).0[node];
                    assert_close(at(xi).1[node][axis], difference, 1e-14);
                }
            }
        }
    }

    #[test]
    fn the_tables_agree_with_each_other() {
        for shape in Shape::ALL {
            assert_eq!(Shape::from_name(shape.name()), Some(shape));
            let nodes = shape.nodes(2);
            for (&node, parents) in nodes.iter().zip(shape.node_parents()) {
                assert_eq!(node, mean(nodes, parents.iter().map(|&p| p as u32)));
            }
            for (facet, vertices) in shape.facets().iter().enumerate() {
                let (normal, origin) = (shape.facet_normal(facet), nodes[vertices[0]]);
                assert_close(dot(normal, normal), 1.0, 1e-15);
                assert!(dot(normal, subtract(shape.center(), origin)) < 0.0);
                for (&node, parents) in shape.facet_nodes(2, facet).iter().zip(shape.facet_shape().node_parents()) {
                    assert_eq!(nodes[node], mean(nodes, parents.iter().map(|&p| vertices[p] as u32)));
                    assert_close(dot(normal, subtract(nodes[node], origin)), 0.0, 1e-15);
                }
                if shape.dimension() == 3 {
                    let [a, b] = [1, 2].map(|k| subtract(nodes[vertices[k]], origin));
                    assert!(dot(normal, cross(a, b)) > 0.0);
                }
            }
        }
    }
}
