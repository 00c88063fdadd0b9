//! The sections of versions 4.0 and 4.1: nodes and elements come in blocks, by the entity that carries the groups.

use super::Version;
use super::contents::{Contents, Owner};
use super::scanner::Scanner;
use crate::Result;
use crate::import::sorted_set;

pub(super) fn entities(scanner: &mut Scanner, version: Version, contents: &mut Contents) -> Result<()> {
    let counts = [scanner.size()?, scanner.size()?, scanner.size()?, scanner.size()?];
    for (dimension, count) in counts.into_iter().enumerate() {
        for _ in 0..count {
            let tag = scanner.integer()?;
            scanner.skip_reals(if dimension == 0 && version == Version::V41 { 3 } else { 6 })?;
            // The sign of a physical tag is an orientation.
            let physicals = integers(scanner)?.into_iter().map(i32::saturating_abs);
            contents.entities.insert((dimension, tag), sorted_set(physicals.collect()));
            if dimension > 0 {
                let _bounding_entities = integers(scanner)?;
            }
        }
    }
    Ok(())
}

pub(super) fn nodes(scanner: &mut Scanner, version: Version, contents: &mut Contents) -> Result<()> {
    blocks(scanner, version, |scanner, dimension, _| {
        let (parametric, count) = (scanner.integer()? != 0, scanner.size()?);
        if version == Version::V41 {
            for _ in 0..count {
                contents.node_tags.push(scanner.size()?);
            }
        }
        for _ in 0..count {
            if version == Version::V40 {
                contents.node_tags.push(scanner.narrow_size()?);
            }
            contents.points.push(scanner.point()?);
            scanner.skip_reals(if parametric { dimension } else { 0 })?;
        }
        Ok(count)
    })
}

pub(super) fn elements(scanner: &mut Scanner, version: Version, contents: &mut Contents) -> Result<()> {
    let read_tag = |scanner: &mut Scanner| if version == Version::V41 { scanner.size() } else { scanner.narrow_size() };
    blocks(scanner, version, |scanner, _, entity| {
        let (kind, count) = (contents.read_type(scanner)?, scanner.size()?);
        for _ in 0..count {
            let tag = read_tag(scanner)?;
            contents.read_element(scanner, read_tag, &kind, tag)?;
        }
        contents.assign(&kind, count as usize, Owner::Entity(entity));
        Ok(count)
    })
}

fn integers(scanner: &mut Scanner) -> Result<Vec<i32>> {
    (0..scanner.size()?).map(|_| scanner.integer()).collect()
}

/// Calls `read_block` with the dimension and tag of each block's entity. It returns how many items it has read.
fn blocks(
    scanner: &mut Scanner,
    version: Version,
    mut read_block: impl FnMut(&mut Scanner, usize, i32) -> Result<u64>,
) -> Result<()> {
    let (blocks, announced) = (scanner.size()?, scanner.size()?);
    if version == Version::V41 {
        let _tag_range = (scanner.size()?, scanner.size()?);
    }
    let mut total = 0;
    for _ in 0..blocks {
        let (dimension, entity) = if version == Version::V41 {
            (scanner.dimension()?, scanner.integer()?)
        } else {
            let entity = scanner.integer()?;
            (scanner.dimension()?, entity)
        };
        total += read_block(scanner, dimension, entity)?;
    }
    if total != announced {
        return Err(scanner.damaged(format!("the section announces {announced} items and holds {total}")));
    }
    Ok(())
}
