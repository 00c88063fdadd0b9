//! Points, 3 × 3 matrices and axis-aligned boxes.

/// A position or a vector. Coordinates beyond the dimension are 0.
pub type Point = [f64; 3];

/// `J[i][j]` = ∂xᵢ/∂ξⱼ, with the identity in the dimensions not in use.
pub type Jacobian = [[f64; 3]; 3];

/// The mean of some of the points.
pub(crate) fn mean(points: &[Point], indices: impl ExactSizeIterator<Item = u32>) -> Point {
    let weight = 1.0 / indices.len() as f64;
    indices.fold([0.0; 3], |sum, i| add_scaled(sum, weight, points[i as usize]))
}

/// a + s·b
pub(crate) fn add_scaled(a: Point, s: f64, b: Point) -> Point {
    [a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]]
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub const EMPTY: Bounds = Bounds { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] };

    pub fn of(points: impl IntoIterator<Item = Point>) -> Bounds {
        points.into_iter().fold(Bounds::EMPTY, |bounds, x| bounds.union(Bounds { low: x, high: x }))
    }

    pub fn union(mut self, other: Bounds) -> Bounds {
        for axis in 0..3 {
            self.low[axis] = self.low[axis].min(other.low[axis]);
            self.high[axis] = self.high[axis].max(other.high[axis]);
        }
        self
    }
}
