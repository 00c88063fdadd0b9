//! The sections of version 2: flat lists, in which each element carries its physical group.

use super::contents::{Contents, Owner};
use super::elements::ElementType;
use super::scanner::Scanner;
use crate::Result;

/// The length of a list is a line of text in binary files too.
fn count(scanner: &mut Scanner) -> Result<u64> {
    let count = scanner.text_size()?;
    if scanner.binary.is_some() {
        scanner.line();
    }
    Ok(count)
}

pub(super) fn nodes(scanner: &mut Scanner, parametric: bool, contents: &mut Contents) -> Result<()> {
    for _ in 0..count(scanner)? {
        contents.node_tags.push(scanner.narrow_size()?);
        contents.points.push(scanner.point()?);
        if parametric {
            // Only curves and surfaces have parameters.
            let (dimension, _entity) = (scanner.dimension()?, scanner.integer()?);
            scanner.skip_reals(dimension % 3)?;
        }
    }
    Ok(())
}

pub(super) fn elements(scanner: &mut Scanner, contents: &mut Contents) -> Result<()> {
    let mut remaining = count(scanner)?;
    while remaining > 0 {
        if scanner.binary.is_some() {
            let (kind, count, labels) = (contents.read_type(scanner)?, scanner.narrow_size()?, scanner.narrow_size()?);
            let excess = || scanner.damaged("there are more elements than the section's first line says");
            remaining = remaining.checked_sub(count).ok_or_else(excess)?;
            for _ in 0..count {
                let tag = scanner.narrow_size()?;
                element(scanner, contents, &kind, tag, labels)?;
            }
        } else {
            let (tag, kind, labels) = (scanner.narrow_size()?, contents.read_type(scanner)?, scanner.narrow_size()?);
            element(scanner, contents, &kind, tag, labels)?;
            remaining -= 1;
        }
    }
    Ok(())
}

/// The first label is the physical group, or 0. The others give the entity and the partitions.
fn element(scanner: &mut Scanner, contents: &mut Contents, kind: &ElementType, tag: u64, labels: u64) -> Result<()> {
    let physical = if labels > 0 { scanner.integer()? } else { 0 };
    for _ in 1..labels {
        scanner.integer()?;
    }
    contents.read_element(scanner, Scanner::narrow_size, kind, tag)?;
    if physical != 0 {
        contents.assign(kind, 1, Owner::Physical(physical.saturating_abs()));
    }
    Ok(())
}
