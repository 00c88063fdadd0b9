//! The parts of the interface that are not built yet.

use crate::error::fail;
use crate::{Hierarchy, Mesh, Point, Result};

pub fn polygon(_outline: &[[f64; 2]], _holes: &[Vec<[f64; 2]>], _size: f64) -> Result<Hierarchy> {
    fail!("polygons are not supported yet")
}

pub fn disc(_center: [f64; 2], _radius: f64, _size: f64, _curved: bool) -> Result<Hierarchy> {
    fail!("discs are not supported yet")
}

pub fn from_simplices(
    _dimension: usize,
    _points: &[f64],
    _cells: &[u32],
    _regions: Vec<(String, Vec<u32>)>,
) -> Result<Mesh> {
    fail!("inline meshes are not supported yet")
}

pub fn read_gmsh(_bytes: &[u8]) -> Result<(Mesh, Vec<String>)> {
    fail!("Gmsh files are not supported yet")
}

pub fn refine(_hierarchy: Hierarchy, _times: usize) -> Result<Hierarchy> {
    fail!("refinement is not supported yet")
}

pub fn coincident_vertices(_mesh: &Mesh) -> Option<Point> {
    None
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Location {
    pub cell: u32,
    pub xi: Point,
    pub outside: f64,
}

pub struct Locator;

impl Locator {
    pub fn new(_mesh: &Mesh) -> Locator {
        Locator
    }

    pub fn locate(&self, _mesh: &Mesh, _x: Point, _accept: impl Fn(u32) -> bool) -> Option<Location> {
        None
    }
}
