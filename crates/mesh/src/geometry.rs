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

pub(crate) fn subtract(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Point, b: Point) -> Point {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

pub(crate) fn max_norm(a: Point) -> f64 {
    a[0].abs().max(a[1].abs()).max(a[2].abs())
}

pub(crate) fn distance(a: Point, b: Point) -> f64 {
    let difference = subtract(a, b);
    dot(difference, difference).sqrt()
}

/// How far rounding may have moved a computed point.
pub(crate) fn rounding(x: Point) -> f64 {
    16.0 * f64::EPSILON * max_norm(x)
}

pub(crate) fn determinant([a, b, c]: Jacobian) -> f64 {
    dot(a, cross(b, c))
}

/// J⁻¹r by Cramer's rule, not finite where J is singular.
pub(crate) fn solve([a, b, c]: Jacobian, r: Point) -> Point {
    let adjugate = [cross(b, c), cross(c, a), cross(a, b)];
    let determinant = dot(a, adjugate[0]);
    std::array::from_fn(|i| dot(adjugate.map(|column| column[i]), r) / determinant)
}

/// A point as a message shows it, to seven digits.
pub(crate) fn show(x: &[f64]) -> String {
    let short = |x: &f64| match format!("{x:.6e}").parse::<f64>().unwrap_or(*x) {
        x if x == 0.0 || (1e-4..1e9).contains(&x.abs()) => format!("{x}"),
        x => format!("{x:e}"),
    };
    format!("({})", x.iter().map(short).collect::<Vec<_>>().join(", "))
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

    pub fn around(points: &[Point], indices: &[u32]) -> Bounds {
        Bounds::of(indices.iter().map(|&index| points[index as usize]))
    }

    pub fn union(self, other: Bounds) -> Bounds {
        // Plain comparisons are single instructions; `min` and `max` also pay for NaN.
        Bounds {
            low: std::array::from_fn(|a| if other.low[a] < self.low[a] { other.low[a] } else { self.low[a] }),
            high: std::array::from_fn(|a| if other.high[a] > self.high[a] { other.high[a] } else { self.high[a] }),
        }
    }

    pub fn widths(&self) -> Point {
        subtract(self.high, self.low)
    }

    /// The longest side.
    pub fn size(&self) -> f64 {
        max_norm(self.widths())
    }

    /// The largest absolute coordinate.
    pub fn magnitude(&self) -> f64 {
        max_norm(self.low).max(max_norm(self.high))
    }

    pub fn contains(&self, x: Point, margin: f64) -> bool {
        (0..3).all(|axis| self.low[axis] - margin <= x[axis] && x[axis] <= self.high[axis] + margin)
    }
}
