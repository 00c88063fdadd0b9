//! From the contents of a file to a mesh with groups.

use std::collections::BTreeMap;

use super::contents::{Contents, Elements, Owner, Run};
use crate::buckets::Buckets;
use crate::error::{check_cell_count, fail};
use crate::geometry::{Bounds, mean, rounding, show};
use crate::import::{Draft, Import, sorted_set};
use crate::mesh::NONE;
use crate::{Block, Group, Members, Mesh, Point, Result, Shape};

const ENTITIES: [&str; 4] = ["Point", "Curve", "Surface", "Volume"];

/// A coordinate is constant if it varies by less than this fraction of the mesh's size.
const CONSTANT: f64 = 1e-9;

/// Groups multiply the elements of their entities. Real files stay far below this many members for each byte.
const MEMBERS_PER_BYTE: usize = 16;

pub(super) fn assemble(mut contents: Contents, file_size: usize) -> Result<(Mesh, Vec<String>)> {
    if let Some((_, refusal)) = contents.refusal.take() {
        return Err(refusal);
    }
    let present = Shape::ALL.into_iter().filter(|&shape| !contents.elements[shape as usize].tags.is_empty());
    let dimension = present.clone().map(Shape::dimension).max().unwrap_or(0);
    let shapes: Vec<Shape> = present.filter(|shape| shape.dimension() == dimension).collect();
    if dimension == 0 {
        fail!(
            "the file has no lines, surface elements or volume elements; mesh the geometry (gmsh -2 or -3), and put \
             the domain in a Physical Surface or Physical Volume, \
             since Gmsh saves only physical groups if there are any"
        );
    }
    let mut warnings = std::mem::take(&mut contents.warnings);
    if contents.entities.keys().any(|&(higher, _)| higher > dimension) {
        warnings.push(format!("the geometry has more dimensions than its {dimension}D mesh; {}", hint(dimension)));
    }

    let mut draft = Draft { dimension, points: contents.points.clone(), blocks: Vec::new(), higher_nodes: Vec::new() };
    // The draft's cell for each element, by shape, and the element tag of each cell.
    let (mut cells, mut tags): ([Vec<u32>; 6], Vec<u64>) = Default::default();
    for shape in shapes {
        let mut elements = std::mem::take(&mut contents.elements[shape as usize]);
        let indices = if contents.repeats_elements {
            merge_repeats(shape, &mut elements, draft.points.len())
        } else {
            (0..elements.tags.len() as u32).collect()
        };
        cells[shape as usize] = indices.into_iter().map(|index| tags.len() as u32 + index).collect();
        tags.append(&mut elements.tags);
        draft.blocks.push(Block { shape, vertices: elements.vertices });
        draft.higher_nodes.push(elements.higher_nodes);
    }
    check_cell_count(tags.len() as f64, "use a coarser mesh")?;
    flatten(&mut draft)?;
    let import = draft.import(|cell| format!("element {}", tags[cell as usize]))?;
    let new_cells = import.new_cells();

    let mut groups = Vec::new();
    for ((group_dimension, number), runs) in physical_groups(&contents, file_size)? {
        let name = [Some(group_dimension), None].into_iter().find_map(|key| contents.names.get(&(key, number)));
        let entity = ENTITIES[group_dimension];
        let title = name.map_or(format!("Physical {entity} {number}"), |name| format!("Physical {entity} \"{name}\""));
        if runs.iter().all(|(_, run)| run.is_empty()) {
            warnings.push(format!(
                "{title} has no elements; check its entities, and do not use Mesh.SaveAll with format 2.2, \
                 which drops the groups"
            ));
        }
        let elements = runs.into_iter().flat_map(|(shape, run)| run.map(move |index| (shape, index)));
        let members = match dimension.checked_sub(group_dimension) {
            None => continue,
            Some(0) => {
                let cell = |(shape, index): (Shape, usize)| new_cells[cells[shape as usize][index] as usize];
                Members::Cells(sorted_set(elements.map(cell).collect()))
            }
            Some(1) => facets(&contents, &import, elements, &title)?,
            Some(_) => {
                let nodes = elements.flat_map(|element| vertices(&contents, element));
                let mut members = sorted_set(nodes.map(|&node| import.new_vertex[node as usize]).collect());
                if members.pop_if(|last| *last == NONE).is_some() {
                    warnings.push(format!("{title} has nodes that belong to no cell, and they are left out"));
                }
                Members::Vertices(members)
            }
        };
        groups.push(Group { name: name.cloned(), number: Some(number), dimension: group_dimension, members });
    }
    Ok((Mesh { groups, ..import.mesh }, warnings))
}

/// For a mesh that may be only the boundary of what was meant.
fn hint(dimension: usize) -> String {
    let (higher, entity) = (dimension + 1, ENTITIES[dimension + 1]);
    format!(
        "if the domain is {higher}D, mesh it with gmsh -{higher} and add a Physical {entity}, \
         since Gmsh saves only physical groups if there are any"
    )
}

/// Sets the coordinates beyond the mesh's dimension to 0, provided that they are constant.
fn flatten(draft: &mut Draft) -> Result<()> {
    if draft.dimension == 3 {
        return Ok(());
    }
    let nodes = draft.blocks.iter().map(|block| &block.vertices).chain(&draft.higher_nodes).flatten();
    let bounds = Bounds::of(nodes.filter_map(|&node| draft.points.get(node as usize).copied()));
    for axis in draft.dimension..3 {
        if bounds.widths()[axis] > CONSTANT * bounds.size() + rounding([bounds.magnitude(); 3]) {
            let (elements, place) =
                [("lines", "parallel to the x axis"), ("surface elements", "in a plane of constant z")]
                    [draft.dimension - 1];
            fail!(
                "the file has only {elements}, and {} varies over {}; {}; a {}D mesh must lie {place}",
                ["x", "y", "z"][axis],
                show(&[bounds.low[axis], bounds.high[axis]]),
                hint(draft.dimension),
                draft.dimension
            );
        }
    }
    draft.points.iter_mut().for_each(|point: &mut Point| point[draft.dimension..].fill(0.0));
    Ok(())
}

/// Keeps the first of the elements with the same vertices, in any order, and returns where each element is now.
fn merge_repeats(shape: Shape, elements: &mut Elements, node_count: usize) -> Vec<u32> {
    let all = std::mem::take(elements);
    let block = Block { shape, vertices: all.vertices };
    let lowest = block.cells().map(|cell| cell.iter().fold(NONE, |lowest, &vertex| lowest.min(vertex)));
    let buckets = Buckets::new(node_count, lowest.zip(0u32..));
    let (mut indices, mut keys) = (vec![0; block.len()], Vec::new());
    for node in 0..node_count {
        keys.clear();
        keys.extend(buckets.get(node).iter().map(|&element| {
            let mut key = [0; 8];
            key[..shape.vertex_count()].copy_from_slice(block.cell(element as usize));
            key[..shape.vertex_count()].sort_unstable();
            (key, element)
        }));
        keys.sort_unstable();
        for same in keys.chunk_by(|a, b| a.0 == b.0) {
            same.iter().for_each(|&(_, element)| indices[element as usize] = same[0].1);
        }
    }
    let mut higher_nodes = all.higher_nodes.chunks_exact(shape.node_count(2) - shape.vertex_count());
    for element in 0..block.len() {
        let (first, higher) = (indices[element] as usize, higher_nodes.next().unwrap_or_default());
        if first == element {
            indices[element] = elements.tags.len() as u32;
            elements.tags.push(all.tags[element]);
            elements.vertices.extend_from_slice(block.cell(element));
            elements.higher_nodes.extend_from_slice(higher);
        } else {
            indices[element] = indices[first];
        }
    }
    indices
}

/// The elements of each group, by dimension and number. A group that is only named is there too.
fn physical_groups(contents: &Contents, file_size: usize) -> Result<BTreeMap<(usize, i32), Vec<Run>>> {
    let named = contents.names.keys().filter_map(|&(dimension, number)| Some((dimension.filter(|&d| d <= 3)?, number)));
    let mut groups: BTreeMap<_, Vec<Run>> = named.map(|key| (key, Vec::new())).collect();
    let mut budget = file_size.saturating_mul(MEMBERS_PER_BYTE);
    for ((dimension, owner), runs) in &contents.runs {
        let numbers = match owner {
            Owner::Physical(number) => std::slice::from_ref(number),
            Owner::Entity(tag) => contents.entities.get(&(*dimension, *tag)).map_or(&[][..], Vec::as_slice),
        };
        let members = runs.iter().map(|(_, run)| run.len() + 1).sum::<usize>().saturating_mul(numbers.len());
        let Some(rest) = budget.checked_sub(members) else {
            fail!("an entity is in {} physical groups, too many to store; remove those not needed", numbers.len());
        };
        budget = rest;
        numbers.iter().for_each(|&number| groups.entry((*dimension, number)).or_default().extend_from_slice(runs));
    }
    Ok(groups)
}

fn vertices(contents: &Contents, (shape, index): (Shape, usize)) -> &[u32] {
    &contents.elements[shape as usize].vertices[index * shape.vertex_count()..][..shape.vertex_count()]
}

fn facets(
    contents: &Contents,
    Import { mesh, topology, new_vertex, .. }: &Import,
    elements: impl Iterator<Item = (Shape, usize)>,
    title: &str,
) -> Result<Members> {
    let mut facets = Vec::new();
    for (shape, index) in elements {
        let nodes = vertices(contents, (shape, index));
        let renumbered = nodes.iter().map(|&node| new_vertex[node as usize]);
        let in_mesh = renumbered.clone().all(|vertex| vertex != NONE);
        let Some(facet) = in_mesh.then(|| topology.find(mesh, renumbered)).flatten() else {
            let (part, domain) = (ENTITIES[mesh.dimension - 1], ENTITIES[mesh.dimension]);
            fail!(
                "element {} of {title}, at {}, is not {} of any cell; make the {} part of the domain with \
                 BooleanFragments or by embedding it, and check that every {} is in a Physical {domain}",
                contents.elements[shape as usize].tags[index],
                show(&mean(&contents.points, nodes.iter().copied())),
                ["an end", "an edge", "a face"][mesh.dimension - 1],
                part.to_lowercase(),
                domain.to_lowercase()
            );
        };
        facets.push(facet);
    }
    Ok(Members::Facets(sorted_set(facets)))
}
