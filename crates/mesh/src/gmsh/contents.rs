//! What a file holds, whatever its version.

use std::collections::BTreeMap;
use std::ops::Range;

use super::elements::{ElementType, higher_node_places};
use super::scanner::Scanner;
use crate::error::{check_cell_count, fail};
use crate::mesh::NONE;
use crate::{MAX_NODES, MeshError, Point, Result, Shape};

/// The elements of one shape.
#[derive(Default)]
pub(super) struct Elements {
    pub tags: Vec<u64>,
    pub vertices: Vec<u32>,
    /// As in `Draft`, up to the last element of second order.
    pub higher_nodes: Vec<u32>,
}

/// Consecutive elements of one shape.
pub(super) type Run = (Shape, Range<usize>);

/// What a run of elements belongs to: in version 2 a physical group, and in version 4 an entity that may be in several.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Owner {
    Physical(i32),
    Entity(i32),
}

/// From tags to indices: a table where the tags are dense enough, and a sorted list otherwise.
enum NodeIndex {
    Table { first: u64, indices: Vec<u32> },
    Sorted(Vec<(u64, u32)>),
}

impl Default for NodeIndex {
    fn default() -> Self {
        NodeIndex::Sorted(Vec::new())
    }
}

#[derive(Default)]
pub(super) struct Contents {
    pub node_tags: Vec<u64>,
    pub points: Vec<Point>,
    node_index: NodeIndex,
    /// By `Shape as usize`.
    pub elements: [Elements; 6],
    /// By dimension and owner.
    pub runs: BTreeMap<(usize, Owner), Vec<Run>>,
    /// The physical groups of each entity, by dimension and tag.
    pub entities: BTreeMap<(usize, i32), Vec<i32>>,
    /// By dimension, where the file gives it, and number.
    pub names: BTreeMap<(Option<usize>, i32), String>,
    /// Whether an element is listed once for each of its physical groups.
    pub repeats_elements: bool,
    /// The unsupported type of the highest dimension, which is the one that the user thinks of as the cells'.
    pub refusal: Option<(usize, MeshError)>,
    pub warnings: Vec<String>,
}

impl Contents {
    pub fn index_nodes(&mut self) -> Result<()> {
        let tags = std::mem::take(&mut self.node_tags);
        if tags.len() >= NONE as usize {
            fail!("there are more nodes than 32 bits can count; use a coarser mesh");
        }
        let (first, last) = (tags.iter().copied().min().unwrap_or(0), tags.iter().copied().max().unwrap_or(0));
        let repeated;
        if last - first <= 8 * tags.len() as u64 {
            let mut indices = vec![NONE; (last - first) as usize + 1];
            let mut taken = |tag: u64, index| std::mem::replace(&mut indices[(tag - first) as usize], index) != NONE;
            repeated = tags.into_iter().zip(0..).find(|&(tag, index)| taken(tag, index));
            self.node_index = NodeIndex::Table { first, indices };
        } else {
            let mut sorted: Vec<(u64, u32)> = tags.into_iter().zip(0..).collect();
            sorted.sort_unstable();
            repeated = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0]);
            self.node_index = NodeIndex::Sorted(sorted);
        }
        match repeated {
            Some((tag, _)) => fail!("node {tag} is defined twice; give each node its own tag"),
            None => Ok(()),
        }
    }

    fn node(&self, tag: u64) -> Option<u32> {
        match &self.node_index {
            NodeIndex::Table { first, indices } => {
                indices.get(usize::try_from(tag.checked_sub(*first)?).ok()?).copied().filter(|&index| index != NONE)
            }
            NodeIndex::Sorted(sorted) => sorted.binary_search_by_key(&tag, |entry| entry.0).ok().map(|k| sorted[k].1),
        }
    }

    /// Reads an element type's number. Reading goes on past an unsupported type as long as its node count is known.
    pub fn read_type(&mut self, scanner: &mut Scanner) -> Result<ElementType> {
        let number = scanner.integer()?;
        let Some(kind) = ElementType::new(number) else {
            return Err(self.refusal.take().map(|(_, error)| error).unwrap_or_else(|| {
                scanner.error(format!(
                    "element type {number} is not supported; mesh with lines, triangles, quadrilaterals, tetrahedra \
                     or hexahedra, and Mesh.ElementOrder = 2 or 1"
                ))
            }));
        };
        if kind.shape.is_none() && self.refusal.as_ref().is_none_or(|&(dimension, _)| dimension < kind.dimension) {
            self.refusal = Some((kind.dimension, scanner.error(kind.refusal())));
        }
        Ok(kind)
    }

    /// Reads the node tags of one element, each by `read_tag`.
    pub fn read_element<'a>(
        &mut self,
        scanner: &mut Scanner<'a>,
        read_tag: impl Fn(&mut Scanner<'a>) -> Result<u64>,
        kind: &ElementType,
        tag: u64,
    ) -> Result<()> {
        let Some(shape) = kind.shape else { return (0..kind.nodes).try_for_each(|_| read_tag(scanner).map(drop)) };
        let mut nodes = [NONE; MAX_NODES];
        for node in &mut nodes[..kind.nodes] {
            let node_tag = read_tag(scanner)?;
            let missing = || scanner.damaged(format!("element {tag} uses node {node_tag}, which $Nodes does not have"));
            *node = self.node(node_tag).ok_or_else(missing)?;
        }
        let elements = &mut self.elements[shape as usize];
        if kind.nodes > shape.vertex_count() {
            let places = higher_node_places(shape);
            elements.higher_nodes.resize(elements.tags.len() * places.len(), NONE);
            elements.higher_nodes.extend(places.iter().map(|&place| nodes[place]));
        }
        elements.vertices.extend_from_slice(&nodes[..shape.vertex_count()]);
        elements.tags.push(tag);
        check_cell_count(elements.tags.len() as f64, "use a coarser mesh")
    }

    /// Gives the last `count` elements of a type to an owner.
    pub fn assign(&mut self, kind: &ElementType, count: usize, owner: Owner) {
        let Some(shape) = kind.shape else { return };
        let end = self.elements[shape as usize].tags.len();
        let runs = self.runs.entry((kind.dimension, owner)).or_default();
        match runs.last_mut() {
            Some((last, run)) if *last == shape && run.end == end - count => run.end = end,
            _ => runs.push((shape, end - count..end)),
        }
    }
}
