//! The Gmsh reader, on files that Gmsh wrote (see `data/make.sh`) and on variants that it cannot write here.

#[allow(dead_code)]
mod common;

use std::f64::consts::PI;

use common::*;
use pontryagin_mesh::{Locator, Members, Mesh, Result, coincident_vertices, read_gmsh, refine};

fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/data/{name}.msh", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn text(name: &str) -> String {
    String::from_utf8(file(name)).unwrap()
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Mesh {
    let (mesh, warnings) = read_gmsh(bytes.as_ref()).unwrap();
    assert_eq!(warnings, [""; 0]);
    assert_consistent(&mesh);
    mesh
}

/// A file of version 2.2 from nodes as "x y z", and elements as "type physical nodes...".
fn listed(nodes: &[&str], elements: &[&str]) -> Result<(Mesh, Vec<String>)> {
    let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.len());
    text.extend(nodes.iter().zip(1..).map(|(node, tag)| format!("{tag} {node}\n")));
    text += &format!("$EndNodes\n$Elements\n{}\n", elements.len());
    text.extend(elements.iter().zip(1..).map(|(element, tag)| format!("{tag} {}\n", element.replacen(' ', " 1 ", 1))));
    read_gmsh((text + "$EndElements\n").as_bytes())
}

const SQUARE: [&str; 4] = ["0 0 0", "1 0 0", "1 1 0", "0 1 0"];

const PLATES: [&str; 12] = [
    "plate-22",
    "plate-22-parametric",
    "plate-22-binary",
    "plate-22-binary-parametric",
    "plate-22-partitioned",
    "plate-40",
    "plate-40-parametric",
    "plate-41",
    "plate-41-parametric",
    "plate-41-binary",
    "plate-41-binary-parametric",
    "plate-second-order",
];

#[test]
fn every_format_gives_the_same_plate() {
    for name in PLATES {
        println!("{name}");
        let mesh = read(file(name));
        assert_eq!((mesh.dimension, mesh.points.len(), mesh.cell_count(), mesh.boundary.len()), (2, 15, 12, 12));
        assert!(mesh.curved.is_none());
        assert_close(measure(&mesh), 2.0, 1e-12);
        let groups: Vec<_> =
            mesh.groups.iter().map(|g| (g.dimension, g.number.unwrap(), g.name.as_deref(), size(&g.members))).collect();
        let expected = [
            (0, 3, Some("corner"), 1),
            (1, 1, Some("bottom"), 4),
            (1, 7, None, 2),
            (2, 1, Some("left half"), 4),
            (2, 2, Some("all"), 12),
        ];
        assert_eq!(groups, expected);
        assert_groups_in_place(&mesh);
    }
}

fn assert_groups_in_place(plate: &Mesh) {
    let members: Vec<&Members> = plate.groups.iter().map(|group| &group.members).collect();
    let [Members::Vertices(corner), Members::Facets(bottom), Members::Facets(seam), Members::Cells(left), _] =
        members[..]
    else {
        panic!("{members:?}")
    };
    let at = |vertex: u32| plate.points[vertex as usize];
    assert_eq!(at(corner[0]), [2.0, 1.0, 0.0]);
    assert!(bottom.iter().flat_map(|&facet| plate.facet_vertices(facet)).all(|v| at(v)[1] == 0.0));
    assert!(seam.iter().flat_map(|&facet| plate.facet_vertices(facet)).all(|v| at(v)[0] == 1.0));
    assert!(left.iter().flat_map(|&cell| plate.cell(cell).1).all(|&v| at(v)[0] <= 1.0));
}

#[test]
fn a_mixed_mesh_keeps_its_groups_under_refinement() {
    let fine = refine(read(file("plate-41")).into(), 2).unwrap();
    assert_consistent(&fine.mesh);
    assert_chained(&fine);
    assert_groups_in_place(&fine.mesh);
    assert_eq!(fine.mesh.groups.iter().map(|group| size(&group.members)).collect::<Vec<_>>(), [1, 16, 8, 64, 192]);
}

#[test]
fn text_survives_editors() {
    let original = text("plate-41");
    let expected = read(&original);
    assert_eq!(read(original.replace('\n', "\r\n")), expected);
    assert_eq!(read(format!("\u{feff}{original}")), expected);
    assert_eq!(read(format!("$Comments\n$Nodes 5\n$EndComments\n{original}\n$Mine\n$\n$EndMine")), expected);
    assert_eq!(read(original.replace('\n', "\r")), expected);
    for mark in ["", "\u{feff}"] {
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(read(format!("{mark}{original}").encode_utf16().flat_map(unit).collect::<Vec<u8>>()), expected);
        }
    }
    let renamed = original.replace("left half", "Kühlkörper");
    assert_eq!(group_size(&read(&renamed), "Kühlkörper"), 4);
    assert_eq!(group_size(&read(renamed.chars().map(|c| c as u8).collect::<Vec<u8>>()), "Kühlkörper"), 4);
}

#[test]
fn names_of_version_2_0_have_no_dimension() {
    let mesh = read(
        "$MeshFormat\n2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n4 \"sheet\"\n$EndPhysicalNames\n$Nodes\n4\n\
         10 0 0 0\n9000000000 1 0 0\n7 0 1 0\n8 5 5 5\n$EndNodes\n\
         $Elements\n1\n1 2 3 -4 1 0 10 9000000000 7\n$EndElements",
    );
    assert_eq!((mesh.points.len(), group_size(&mesh, "sheet")), (3, 1));
}

/// Encodes the words `i:` (int), `s:` (size) and `d:` (double) as binary, `|` as a line end and `_` as a space.
fn binary(words: &str, big_endian: bool, size_bytes: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    for word in words.split_whitespace() {
        let Some((kind, values)) = word.split_once(':') else {
            bytes.extend(word.replace('|', "\n").replace('_', " ").bytes());
            continue;
        };
        for value in values.split(',') {
            let mut number = match kind {
                "i" => value.parse::<i32>().unwrap().to_le_bytes().to_vec(),
                "s" => value.parse::<u64>().unwrap().to_le_bytes()[..size_bytes].to_vec(),
                _ => value.parse::<f64>().unwrap().to_le_bytes().to_vec(),
            };
            if big_endian {
                number.reverse();
            }
            bytes.extend(number);
        }
    }
    bytes
}

#[test]
fn binary_files_have_either_byte_order_and_width() {
    let v22 = "$MeshFormat|2.2_1_8| i:1 |$EndMeshFormat|$Nodes|3| i:1 d:0,0,0 i:2 d:2,0,0 i:5 d:0,3,0 |$EndNodes|
        $Elements|1| i:2,1,2 i:1,9,4,1,2,5 |$EndElements|$NodeData| i:36,36,10 d:1 |$EndNodeData|";
    let v40 = "$MeshFormat|4_1_8| i:1 |$EndMeshFormat|
        $Entities| s:1,0,1,0 i:1 d:0,0,0,0,0,0 s:0 i:4 d:0,0,0,2,3,0 s:1 i:-9 s:0 |$EndEntities|
        $Nodes| s:1,3 i:4,2,0 s:3 i:1 d:0,0,0 i:2 d:2,0,0 i:5 d:0,3,0 |$EndNodes|
        $Elements| s:1,1 i:4,2,2 s:1 i:1,1,2,5 |$EndElements|";
    let v41 = "$MeshFormat|4.1_1_8| i:1 |$EndMeshFormat|
        $Entities| s:1,0,1,0 i:1 d:0,0,0 s:0 i:4 d:0,0,0,2,3,0 s:1 i:9 s:0 |$EndEntities|
        $Nodes| s:1,3,1,5 i:2,4,0 s:3 s:1,2,5 d:0,0,0,2,0,0,0,3,0 |$EndNodes|
        $Elements| s:1,1,1,1 i:2,4,2 s:1 s:1,1,2,5 |$EndElements|";
    for (words, size_bytes) in [(v22, 8), (v40, 8), (v41, 8), (&v41.replace("1_8", "1_4"), 4)] {
        for big_endian in [false, true] {
            let mesh = read(binary(words, big_endian, size_bytes));
            assert_eq!((measure(&mesh), mesh.groups[0].number), (3.0, Some(9)));
        }
    }
}

#[test]
fn curved_cells_follow_their_arcs() {
    // Archimedes: a parabolic segment has 2/3 of its chord times its height.
    let (sine, cosine) = (PI / 8.0).sin_cos();
    let area = 2.0 * (4.0 - 1.0) * (sine * cosine + 4.0 / 3.0 * sine * (1.0 - cosine));
    for name in ["tri6", "quad8", "quad9", "tet10", "hex20", "hex27"] {
        println!("{name}");
        let mesh = read(file(&format!("sector-{name}")));
        assert_close(measure(&mesh), area, if name == "tet10" { 2e-2 } else { 1e-7 });
        let fine = refine(mesh.clone().into(), 1).unwrap().mesh;
        assert_consistent(&fine);

        // The children cover their parent exactly, and each of their nodes is found again.
        let locator = Locator::new(&mesh);
        assert_close(measure(&fine), measure(&mesh), 1e-12);
        for &x in fine.geometry_points() {
            let location = locator.locate(&mesh, x, |_| true).unwrap();
            assert_eq!(location.outside, 0.0);
            (0..3).for_each(|axis| assert_close(mesh.map(location.cell, location.xi).0[axis], x[axis], 1e-12));
        }
    }
}

#[test]
fn serendipity_cells_gain_the_nodes_that_gmsh_gives_complete_ones() {
    for (serendipity, complete) in [("sector-quad8", "sector-quad9"), ("sector-hex20", "sector-hex27")] {
        let [a, b] = [serendipity, complete].map(|name| read(file(name)).curved.unwrap());
        assert_eq!(a.cells, b.cells);
        a.points.iter().flatten().zip(b.points.iter().flatten()).for_each(|(&a, &b)| assert_close(a, b, 1e-7));
    }
}

#[test]
fn points_are_the_facets_of_a_line_mesh() {
    let (mesh, warnings) = read_gmsh(&file("rod")).unwrap();
    assert_consistent(&mesh);
    assert_eq!((mesh.dimension, mesh.bounding_box()), (1, ([0.0; 3], [3.0, 0.0, 0.0])));
    assert!(matches!(&mesh.groups[0].members, Members::Facets(start) if start[..] == mesh.boundary[..1]));
    assert_eq!(group_size(&mesh, "joint"), 1);
    assert!(matches!(&warnings[..], [warning] if warning.contains("$Periodic")));
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    assert_refused(read_gmsh(&file("sector-tri10")), &["type 21", "third-order 10-node triangle", "ElementOrder"]);
    assert_refused(read_gmsh(&file("sector-prism")), &["6-node prism", "Recombine"]);
    assert_refused(read_gmsh(&file("plate-41-partitioned")), &["$PartitionedEntities", "msh22"]);
    assert_refused(read_gmsh(&file("plate-lines")), &["only lines", "Physical Surface"]);
    assert_refused(read_gmsh(text("plate-41").replace("4.1 0 8", "3 0 8").as_bytes()), &["line 2", "version 3"]);
    assert_refused(read_gmsh(b"Point(1) = {0, 0, 0};"), &["not a Gmsh mesh"]);
    assert_refused(listed(&SQUARE, &["77 0 1 2 3"]), &["line 13, in $Elements", "type 77"]);
    assert_refused(listed(&["0 0 0", "1 0 0", "0 1 1"], &["2 0 1 2 3"]), &["z varies", "Physical Volume"]);
    assert_refused(listed(&SQUARE, &["15 1 1"]), &["no lines", "Physical Surface"]);
}

#[test]
fn invalid_meshes_are_refused_with_the_element() {
    assert_refused(listed(&SQUARE, &["2 0 1 2 9"]), &["line 13", "element 1 uses node 9"]);
    assert_refused(listed(&["0 0 0", "nan 0 0"], &["1 0 1 2"]), &["line 7, in $Nodes", "NaN"]);
    assert_refused(listed(&SQUARE, &["3 0 1 3 2 4"]), &["element 1 at (0.5, 0.5)", "tangled"]);
    assert_refused(listed(&["0 0 0", "1 0 0", "0.3 0.3 0", "0 1 0"], &["3 0 1 2 3 4"]), &["tangled", "convex"]);
    assert_refused(listed(&SQUARE, &["3 0 1 2 3 3"]), &["same vertex twice"]);
    assert_refused(listed(&SQUARE, &["3 0 1 2 3 4", "1 5 1 3"]), &["element 2 of Physical Curve 5", "not an edge"]);
    let bent = ["0 0 0", "1 0 0", "0 1 0", "0.5 0.6 0", "0.5 0.5 0", "0 0.5 0"];
    assert_refused(listed(&bent, &["9 0 1 2 3 4 5 6"]), &["tangled", "HighOrderOptimize"]);
    let house = [&SQUARE[..], &["0 0 1", "1 0 1", "1 1 1", "0 1 1", "0.5 0.5 2"]].concat();
    let cells = ["5 0 1 2 3 4 5 6 7 8", "4 0 5 6 7 9", "4 0 5 7 8 9"];
    assert_refused(listed(&house, &cells), &["hexahedron, element 1", "tetrahedra"]);
}

#[test]
fn a_corner_of_180_degrees_is_allowed() {
    assert!(listed(&["0 0 0", "1 0 0", "0.7 0.3 0", "0 1 0"], &["3 0 1 2 3 4"]).is_ok());
}

#[test]
fn doubtful_groups_and_seams_are_reported() {
    let nodes = [&SQUARE[..], &["1 1 0"]].concat();
    let (mesh, warnings) = listed(&nodes, &["3 0 1 2 3 4", "15 2 5"]).unwrap();
    assert!(warnings[0].contains("Physical Point 2") && coincident_vertices(&mesh).is_none());
    let (mesh, _) = listed(&nodes, &["2 0 1 2 3", "2 0 1 5 4"]).unwrap();
    assert_eq!(coincident_vertices(&mesh), Some([1.0, 1.0, 0.0]));
    let (mesh, warnings) = read_gmsh(text("plate-41").replace("2 1 \"left", "2 8 \"left").as_bytes()).unwrap();
    assert!(warnings[0].contains("\"left half\" has no elements") && group_size(&mesh, "left half") == 0);
}

#[test]
fn a_file_cut_at_any_byte_is_refused() {
    for name in ["plate-22", "plate-22-binary", "plate-40", "plate-41", "plate-41-binary"] {
        let bytes = file(name);
        for length in 0..bytes.trim_ascii_end().len() {
            assert!(read_gmsh(&bytes[..length]).is_err(), "{name} was read from {length} bytes");
        }
    }
    assert_refused(read_gmsh(&file("plate-41-binary")[..2200]), &["byte 219", "in $", "cut short"]);
}

#[test]
fn a_corrupt_file_gives_an_error_or_a_valid_mesh() {
    for name in ["plate-22", "plate-22-binary", "plate-40", "plate-41", "plate-41-binary", "sector-quad8"] {
        let original = file(name);
        let replacements: [&[u8]; 5] = [b"0", b"3", b"\xff", b"\x02", b"4000000000"];
        for position in 0..original.len() {
            for replacement in [replacements[position % 5], replacements[(position + 2) % 5]] {
                let bytes = [&original[..position], replacement, &original[position + 1..]].concat();
                if let Ok((mesh, _)) = read_gmsh(&bytes) {
                    mesh.check().unwrap();
                }
            }
        }
    }
}
