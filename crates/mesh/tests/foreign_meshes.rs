//! Gmsh files written by other people, against the counts and measures in the `SOURCES.md` beside them.
//!
//! They have their own licences, so they stay outside the project, in `../shared/meshes`.

#[allow(dead_code)]
mod common;

use std::io::Write;
use std::path::Path;

use common::*;
use pontryagin_mesh::{Mesh, Shape, coincident_vertices, read_gmsh, refine};

#[test]
fn every_file_has_its_published_counts_and_measure() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/meshes");
    let Ok(sources) = std::fs::read_to_string(folder.join("SOURCES.md")) else {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "{} is absent", folder.display());
        // Unlike `eprintln!`, this is shown for a test that passes.
        return writeln!(std::io::stderr(), "skipped: {} is absent", folder.display()).unwrap();
    };
    let mut checked = 0;
    for entry in std::fs::read_dir(&folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(".msh") {
            println!("{name}");
            let row = sources.lines().find(|line| line.starts_with(&format!("| {name} "))).unwrap();
            let columns: Vec<&str> = row.split('|').map(str::trim).collect();
            check(&name, &std::fs::read(folder.join(&name)).unwrap(), columns[4], columns[5], columns[6]);
            checked += 1;
        }
    }
    assert_eq!(checked, sources.lines().filter(|line| line.starts_with('|') && line.contains(".msh |")).count());
}

fn check(name: &str, bytes: &[u8], nodes: &str, elements: &str, straight_measure: &str) {
    if elements.contains("tri10") {
        return assert_refused(read_gmsh(bytes), &["third-order 10-node triangle"]);
    }
    let (mesh, warnings) = read_gmsh(bytes).unwrap();
    assert_consistent(&mesh);
    assert_eq!(warnings, [""; 0]);
    assert_eq!(mesh.geometry_points().len().to_string(), nodes);
    let mut cells = 0;
    for (count, kind) in elements.split(", ").map(|item| item.split_once(' ').unwrap()) {
        let shape = Shape::ALL.into_iter().find(|shape| shape.name()[..3] == kind[..3]).unwrap();
        if shape.dimension() == mesh.dimension {
            let block = mesh.blocks.iter().find(|block| block.shape == shape).unwrap();
            assert_eq!(block.len().to_string(), count);
            cells += block.len();
        }
    }
    assert_eq!(mesh.cell_count(), cells);
    if let Ok(expected) = straight_measure.parse::<f64>() {
        assert_close(measure(&Mesh { curved: None, ..mesh.clone() }), expected, 1e-9 * expected);
    }
    assert_eq!(coincident_vertices(&mesh), None);
    check_particulars(name, &mesh);

    let fine = refine(mesh.clone().into(), 1).unwrap().mesh;
    assert_consistent(&fine);
    assert_close(measure(&fine), measure(&mesh), 1e-11 * measure(&mesh));
}

fn check_particulars(name: &str, mesh: &Mesh) {
    let named = |groups: &[(&str, usize)]| groups.iter().for_each(|&(name, n)| assert_eq!(group_size(mesh, name), n));
    let regions = || {
        let regions = mesh.groups.iter().filter(|group| group.dimension == mesh.dimension);
        regions.map(|group| (group.number.unwrap(), size(&group.members))).collect::<Vec<_>>()
    };
    match name {
        "skfem-square.msh" => assert_eq!(mesh.boundary.len(), 32),
        "skfem-box.msh" => named(&[("front", 104), ("back", 104), ("top", 104)]),
        "skfem-annulus.msh" => named(&[("exter", 15), ("inter", 7)]),
        "skfem-oriented_squares.msh" => named(&[("poly_box", 16), ("background", 250), ("poly_exterior_points", 4)]),
        "skfem-tagged_gmsh4.msh" => named(&[("tagged", 8), ("test", 8)]),
        "skfem-internal.msh" => named(&[("internal", 5)]),
        "skfem-cuubat.msh" => named(&[("interface", 66), ("boundary", 66)]),
        "skfem-quadratic_tri.msh" => assert_close(measure(mesh), std::f64::consts::FRAC_PI_4, 2e-5),
        "skfem-quadratic_sphere_tet.msh" => assert_close(measure(mesh), std::f64::consts::FRAC_PI_6, 2e-4),
        "mfem-square_in_square.msh" => assert_eq!(regions(), [(1, 12), (2, 4)]),
        "mfem-nested_cubes.msh" => assert_eq!((regions(), mesh.groups.len()), (vec![(1, 350), (2, 170)], 14)),
        _ => {}
    }
}
