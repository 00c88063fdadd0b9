use crate::declare::{choice, operations, record};
use crate::failure::{Failure, Result, require};
use crate::handles::{Locator, Matrix, Mesh, Region, Vector};
use crate::wire::{Bytes, Float64s, Uint32s};
use pontryagin_fem as fem;
use pontryagin_linalg::Csr;
use pontryagin_mesh::{self as mesh, Block, Facet, Group, Hierarchy, Interpolation, Members, Nodes, Point, Shape};
use std::rc::Rc;
use std::sync::Arc;

choice! {
    pub enum CellShape { Simplex, Crossed, Box }
}

choice! {
    pub enum SetOperation { Union, Intersection, Difference }
}

record! {
    pub struct GroupLabel {
        name: Option<String>,
        number: Option<i32>,
        dimension: usize,
    }
}

record! {
    pub struct MeshInfo {
        dimension: usize,
        vertices: usize,
        /// The shapes that occur, with their numbers of cells.
        shapes: Vec<(String, usize)>,
        curved: bool,
        /// The corners of the bounding box.
        low: Vec<f64>,
        high: Vec<f64>,
        groups: Vec<GroupLabel>,
    }
}

record! {
    pub struct MeshLevels {
        mesh: Mesh,
        /// Of degree 1, from the finest pair of levels to the coarsest.
        interpolations: Vec<Matrix>,
        warnings: Vec<String>,
    }
}

record! {
    /// A mesh outside Rust. Points have `dimension` coordinates, and a facet is a cell and a local number.
    pub struct MeshData {
        dimension: usize,
        points: Float64s,
        blocks: Vec<(String, Uint32s)>,
        boundary: Uint32s,
        groups: Vec<(GroupLabel, Uint32s)>,
        /// The points and, per block, the cells of second-order geometry.
        curved: Option<(Float64s, Vec<Uint32s>)>,
    }
}

pub fn matrix(Interpolation { columns, offsets, indices, weights }: Interpolation) -> Result<Matrix> {
    Ok(Csr::new(columns, offsets, indices, weights)?.compacted().into())
}

impl From<CellShape> for mesh::CellShape {
    fn from(shape: CellShape) -> Self {
        match shape {
            CellShape::Simplex => mesh::CellShape::Simplex,
            CellShape::Crossed => mesh::CellShape::Crossed,
            CellShape::Box => mesh::CellShape::Box,
        }
    }
}

fn levels(Hierarchy { mesh, interpolations }: Hierarchy, warnings: Vec<String>) -> Result<MeshLevels> {
    let interpolations = interpolations.into_iter().map(matrix).collect::<Result<_>>()?;
    Ok(MeshLevels { mesh: mesh.into(), interpolations, warnings })
}

pub fn pairs(list: Vec<(f64, f64)>) -> Vec<[f64; 2]> {
    list.into_iter().map(Into::into).collect()
}

fn label(group: &Group) -> GroupLabel {
    GroupLabel { name: group.name.clone(), number: group.number, dimension: group.dimension }
}

pub fn flatten(points: &[Point], dimension: usize) -> Float64s {
    let mut flat = Vec::with_capacity(points.len() * dimension);
    points.iter().for_each(|point| flat.extend(point.iter().take(dimension)));
    Float64s(flat)
}

pub fn point(coordinates: &[f64]) -> Point {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

fn flatten_facets(facets: &[Facet]) -> Uint32s {
    Uint32s(facets.iter().flat_map(|facet| [facet.cell, facet.local.into()]).collect())
}

fn facets(flat: &[u32]) -> Vec<Facet> {
    flat.as_chunks().0.iter().map(|&[cell, local]| Facet { cell, local: local.min(255) as u8 }).collect()
}

operations!(
    fn box_mesh(ranges: Vec<(f64, f64)>, cells: Vec<usize>, shape: CellShape) -> Result<MeshLevels> {
        levels(mesh::box_mesh(&pairs(ranges), &cells, shape.into())?, vec![])
    }

    /// As `boxMesh`, with no interpolations.
    fn single_box_mesh(ranges: Vec<(f64, f64)>, cells: Vec<usize>, shape: CellShape) -> Result<MeshLevels> {
        levels(mesh::single_box_mesh(&pairs(ranges), &cells, shape.into())?, vec![])
    }

    fn polygon_mesh(outline: Vec<(f64, f64)>, holes: Vec<Vec<(f64, f64)>>, size: f64) -> Result<MeshLevels> {
        levels(mesh::polygon(&pairs(outline), &holes.into_iter().map(pairs).collect::<Vec<_>>(), size)?, vec![])
    }

    fn disc_mesh(center: (f64, f64), radius: f64, size: f64, curved: bool) -> Result<MeshLevels> {
        levels(mesh::disc(center.into(), radius, size, curved)?, vec![])
    }

    /// `sizes` has the number of nodes of each cell, or is empty for simplices. `facets` list their vertices.
    fn inline_mesh(
        dimension: usize,
        points: Float64s,
        cells: Uint32s,
        sizes: Uint32s,
        regions: Vec<(String, Uint32s)>,
        facets: Vec<(String, Uint32s)>,
    ) -> Result<MeshLevels> {
        let [regions, facets] = [regions, facets].map(|parts| parts.into_iter().map(|(name, x)| (name, x.0)).collect());
        let listing = mesh::Listing { dimension, points: &points.0, cells: &cells.0, sizes: &sizes.0, regions, facets };
        levels(listing.into_mesh()?.into(), vec![])
    }

    fn gmsh_mesh(file: Bytes) -> Result<MeshLevels> {
        let (mesh, warnings) = mesh::read_gmsh(&file.0)?;
        levels(mesh.into(), warnings)
    }

    /// The interpolations lead back to the mesh given.
    fn refine_mesh(coarse: Mesh, times: usize) -> Result<MeshLevels> {
        levels(mesh::refine((*coarse).clone().into(), times)?, vec![])
    }

    /// The interpolation of degree 2 to a mesh from the one that it refines uniformly, once.
    fn quadratic_interpolation(coarse: Mesh, fine: Mesh) -> Result<Matrix> {
        matrix(mesh::quadratic_interpolation(&coarse, &fine)?)
    }

    /// Bisects each simplex as often as the most that `generations` has at its vertices, and others for conformity.
    /// `labels` are those that came with the mesh from its own bisection, or else empty.
    fn bisect_mesh(coarse: Mesh, labels: Uint32s, generations: Vector) -> Result<(MeshLevels, Uint32s)> {
        require(generations.len() == coarse.points.len(), "each vertex needs its number of generations")?;
        let most = |cell: &[u32]| cell.iter().map(|&v| generations[v as usize] as u8).max().unwrap_or(0);
        let generations: Vec<u8> = coarse.cells().map(|(_, cell)| most(cell)).collect();
        let fine = mesh::bisect(&coarse, &labels.0, &generations)?;
        Ok((levels(fine.hierarchy, vec![])?, Uint32s(fine.labels)))
    }

    /// The mesh of a refined disc, with its boundary nodes moved onto the circle.
    fn fit_to_circle(disc: Mesh, center: (f64, f64), radius: f64) -> Result<Mesh> {
        let mut fitted = (*disc).clone();
        mesh::fit_to_circle(&mut fitted, center.into(), radius);
        Ok(fitted.into())
    }

    /// A place where two boundary vertices coincide.
    fn seam(mesh: Mesh) -> Result<Option<Vec<f64>>> {
        Ok(mesh::coincident_vertices(&mesh).map(Vec::from))
    }

    fn mesh_info(mesh: Mesh) -> Result<MeshInfo> {
        let ((low, high), dimension) = (mesh.bounding_box(), mesh.dimension);
        Ok(MeshInfo {
            dimension,
            vertices: mesh.points.len(),
            shapes: mesh.blocks.iter().map(|block| (block.shape.name().into(), block.len())).collect(),
            curved: mesh.curved.is_some(),
            low: low[..dimension].into(),
            high: high[..dimension].into(),
            groups: mesh.groups.iter().map(label).collect(),
        })
    }

    fn export_mesh(mesh: Mesh) -> Result<MeshData> {
        let members = |group: &Group| match &group.members {
            Members::Cells(members) | Members::Vertices(members) => Uint32s(members.clone()),
            Members::Facets(members) => flatten_facets(members),
        };
        let curved = |nodes: &Nodes| {
            (flatten(&nodes.points, mesh.dimension), nodes.cells.iter().cloned().map(Uint32s).collect())
        };
        Ok(MeshData {
            dimension: mesh.dimension,
            points: flatten(&mesh.points, mesh.dimension),
            blocks: mesh.blocks.iter().map(|b| (b.shape.name().into(), Uint32s(b.vertices.clone()))).collect(),
            boundary: flatten_facets(&mesh.boundary),
            groups: mesh.groups.iter().map(|group| (label(group), members(group))).collect(),
            curved: mesh.curved.as_ref().map(curved),
        })
    }

    fn import_mesh(data: MeshData) -> Result<Mesh> {
        let d = data.dimension;
        require((1..=3).contains(&d), "a mesh has 1 to 3 dimensions")?;
        let points = |flat: Float64s| flat.0.chunks_exact(d).map(point).collect();
        let block = |(name, vertices): (String, Uint32s)| {
            let shape = Shape::from_name(&name).ok_or_else(|| Failure::internal("unknown shape"))?;
            Ok(Block { shape, vertices: vertices.0 })
        };
        let group = |(GroupLabel { name, number, dimension }, Uint32s(members))| {
            let members = match d.saturating_sub(dimension) {
                0 => Members::Cells(members),
                1 => Members::Facets(facets(&members)),
                _ => Members::Vertices(members),
            };
            Group { name, number, dimension, members }
        };
        let nodes = |(flat, cells): (_, Vec<Uint32s>)| Nodes {
            points: points(flat),
            cells: cells.into_iter().map(|c| c.0).collect(),
        };
        let mesh = mesh::Mesh {
            dimension: d,
            points: points(data.points),
            blocks: data.blocks.into_iter().map(block).collect::<Result<_>>()?,
            boundary: facets(&data.boundary.0),
            groups: data.groups.into_iter().map(group).collect(),
            curved: data.curved.map(nodes),
        };
        mesh.check()?;
        Ok(mesh.into())
    }

    fn whole_region(mesh: Mesh) -> Result<Region> {
        Ok(fem::Region::whole(&mesh).into())
    }

    fn boundary_region(mesh: Mesh) -> Result<Region> {
        Ok(fem::Region::of_facets(&mesh, &mesh.boundary).into())
    }

    /// The cells or facets of the group at this place in the mesh's list.
    fn group_region(mesh: Mesh, index: usize) -> Result<Region> {
        match mesh.groups.get(index).map(|group| &group.members) {
            Some(Members::Cells(cells)) => Ok(fem::Region::of_cells(&mesh, cells).into()),
            Some(Members::Facets(facets)) => Ok(fem::Region::of_facets(&mesh, facets).into()),
            _ => Err(Failure::internal("the group has neither cells nor facets")),
        }
    }

    /// Facets may be cut by cells, which stand for all of their facets.
    fn combine_regions(a: Region, operation: SetOperation, b: Region) -> Result<Region> {
        Ok(Rc::new(match operation {
            SetOperation::Union => a.combine(&b, |a, b| a | b),
            SetOperation::Intersection => a.combine(&b, |a, b| a & b),
            SetOperation::Difference => a.combine(&b, |a, b| a & !b),
        }?))
    }

    /// The members whose entry, in the order of `sample`, is not zero.
    fn filter_region(region: Region, keep: Vector) -> Result<Region> {
        Ok(region.filter(&keep)?.into())
    }

    fn locator(mesh: Mesh) -> Result<Locator> {
        Ok(Rc::new((mesh.clone(), mesh::Locator::new(&mesh))))
    }

    /// The nearest cell that touches the region, the point's reference coordinates, and how far outside the cell it lies,
    /// in cell sizes.
    fn locate(locator: Locator, region: Region, x: Vec<f64>) -> Result<Option<(u32, Vec<f64>, f64)>> {
        require(Arc::ptr_eq(&locator.0, region.mesh()), "the region belongs to another mesh")?;
        let found = locator.1.locate(&locator.0, point(&x), |cell| region.touches(cell));
        Ok(found.map(|location| (location.cell, location.xi.into(), location.outside)))
    }
);
