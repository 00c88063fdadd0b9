use super::green::green_entry;
use super::*;
use crate::Operator;
use crate::testing::wavy;

const FORM: Form = Form { bending: 0.3, tension: 0.2, mass: 1.0, penalty: 6.0 };

fn boxes() -> [Vec<Axis>; 2] {
    let axis = |cells, spacing, fixed| Axis { cells, spacing, diffusion: 1.0 + spacing, fixed };
    [
        vec![axis(5, 0.2, [true, true]), axis(4, 0.3, [false, true])],
        vec![axis(3, 0.2, [false, false]), axis(1, 0.5, [true, false]), axis(4, 0.1, [true, true])],
    ]
}

#[test]
fn the_inverse_the_transform_and_the_images_give_one_greens_function() {
    for axes in boxes() {
        let (count, symbol) = (vertex_count(&axes), vertex_symbol(&axes, FORM).unwrap());
        let (table, inverse) = (green_table(&axes, &symbol).unwrap(), PlateInverse::new(&axes, FORM).unwrap());
        let node = |i| axes.iter().zip(position(&axes, i)).rev().fold(0, |n, (a, j)| n * (2 * a.cells + 1) + 2 * j);
        let place = |i| position(&axes, i).map(|j| j as u32);
        let (x, mut y) = (wavy(count), vec![0.0; count]);
        VertexGreen::new(&axes, symbol.into(), None).unwrap().apply(&x, &mut y);
        let (mut loads, mut values) = (vec![0.0; inverse.shape().0], vec![0.0; inverse.shape().0]);
        (0..count).for_each(|i| loads[node(i)] = x[i]);
        inverse.apply(&loads, &mut values);
        assert!(crate::vector::norm(&y) > 1e-3);
        for i in 0..count {
            let by_images: f64 = (0..count).map(|j| green_entry(&axes, &table, place(i), place(j)) * x[j]).sum();
            assert!((y[i] - by_images).abs() < 1e-13 && (y[i] - values[node(i)]).abs() < 1e-13);
        }
    }
}

#[test]
fn with_all_neighbours_the_factor_is_exact() {
    let axes = &boxes()[0];
    let chosen: Vec<u32> = (0..24).filter(|i| (1..5).contains(&(i % 6))).collect();
    let symbol = vertex_symbol(axes, FORM).unwrap();
    let factor = inverse_factor(axes, &green_table(axes, &symbol).unwrap(), &chosen, 16).unwrap();
    let (x, mut y, mut z) = (wavy(16), vec![0.0; 16], vec![0.0; 16]);
    VertexGreen::new(axes, symbol.into(), Some(chosen.into())).unwrap().apply(&x, &mut y);
    factor.apply(&y, &mut z);
    factor.transpose().apply(&z, &mut y);
    assert!(x.iter().zip(y).all(|(x, y)| (x - y).abs() < 1e-10));
}
