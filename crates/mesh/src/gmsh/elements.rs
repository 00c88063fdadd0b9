//! Gmsh's element types: those that are read, and the names of the commoner ones that are not.

use crate::Shape;

#[derive(Clone, Copy)]
pub(super) struct ElementType {
    number: i32,
    pub nodes: usize,
    pub dimension: usize,
    name: &'static str,
    order: usize,
    /// `None` if the type is not supported.
    pub shape: Option<Shape>,
}

/// Name, dimension, and the number, order and node count of each type.
type Family = (&'static str, usize, &'static [(i32, usize, usize)]);

#[rustfmt::skip]
const FAMILIES: [Family; 8] = [
    ("triangle", 2, &[
        (2, 1, 3), (9, 2, 6), (20, 3, 9), (21, 3, 10), (22, 4, 12), (23, 4, 15), (24, 5, 15), (25, 5, 21),
    ]),
    ("tetrahedron", 3, &[(4, 1, 4), (11, 2, 10), (137, 3, 16), (29, 3, 20), (30, 4, 35), (31, 5, 56)]),
    ("quadrilateral", 2, &[(3, 1, 4), (16, 2, 8), (10, 2, 9), (39, 3, 12), (36, 3, 16), (37, 4, 25), (38, 5, 36)]),
    ("hexahedron", 3, &[(5, 1, 8), (17, 2, 20), (12, 2, 27), (99, 3, 32), (92, 3, 64), (93, 4, 125), (94, 5, 216)]),
    ("line", 1, &[(1, 1, 2), (8, 2, 3), (26, 3, 4), (27, 4, 5), (28, 5, 6)]),
    ("point", 0, &[(15, 1, 1)]),
    ("prism", 3, &[(6, 1, 6), (18, 2, 15), (13, 2, 18), (90, 3, 40)]),
    ("pyramid", 3, &[(7, 1, 5), (19, 2, 13), (14, 2, 14), (118, 3, 30)]),
];

impl ElementType {
    pub fn new(number: i32) -> Option<ElementType> {
        FAMILIES.iter().find_map(|&(name, dimension, types)| {
            let &(_, order, nodes) = types.iter().find(|entry| entry.0 == number)?;
            let shape = Shape::from_name(name).filter(|_| order <= 2);
            Some(ElementType { number, nodes, dimension, name, order, shape })
        })
    }

    pub fn refusal(&self) -> String {
        let ElementType { number, nodes, name, order, .. } = self;
        let ordinal = ["first", "second", "third", "fourth", "fifth"][order - 1];
        let remedy = if Shape::from_name(name).is_some() {
            "mesh again with Mesh.ElementOrder = 2 or 1 (gmsh -order 2)"
        } else {
            "mesh with tetrahedra alone by removing Recombine, or with hexahedra alone by recombining every surface"
        };
        format!("element type {number}, the {ordinal}-order {nodes}-node {name}, is not supported; {remedy}")
    }
}

/// For each node of degree 2 after the vertices, in VTK's order, its place in Gmsh's.
pub(super) fn higher_node_places(shape: Shape) -> &'static [usize] {
    match shape {
        Shape::Point => &[],
        Shape::Line => &[2],
        Shape::Triangle => &[3, 4, 5],
        Shape::Quadrilateral => &[4, 5, 6, 7, 8],
        Shape::Tetrahedron => &[4, 5, 6, 7, 9, 8],
        Shape::Hexahedron => &[8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26],
    }
}
