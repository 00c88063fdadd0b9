//! The outline and holes of a polygon, checked to bound one domain.

use crate::error::fail;
use crate::geometry::{Bounds, add_scaled, cross, distance, dot, rounding, show, subtract};
use crate::{Point, Result};

/// Corners and edges nearer than this fraction of the polygon's size touch.
const TOUCHING: f64 = 1e-10;

/// The outline and then the holes, in multiples of `unit`.
pub(crate) struct Contours {
    pub loops: Vec<Vec<Edge>>,
    /// A power of two near the largest coordinate, so that scaling is exact and products cannot overflow.
    pub unit: f64,
    pub bounds: Bounds,
}

#[derive(Clone, Copy)]
pub(crate) struct Edge {
    pub from: Point,
    pub to: Point,
    /// The index of `from` in the caller's list.
    corner: usize,
}

fn name(contour: usize) -> String {
    if contour == 0 { "the outline".into() } else { format!("hole {}", contour - 1) }
}

impl Contours {
    pub fn new(outline: &[[f64; 2]], holes: &[Vec<[f64; 2]>]) -> Result<Contours> {
        let lists = || std::iter::once(outline).chain(holes.iter().map(Vec::as_slice)).enumerate();
        for (contour, corners) in lists() {
            if let Some(k) = corners.iter().position(|corner| !corner.iter().all(|x| x.is_finite())) {
                fail!("corner {k} of {} is {}; coordinates must be finite", name(contour), show(&corners[k]));
            }
        }
        let magnitude = outline.iter().flatten().fold(f64::MIN_POSITIVE, |largest, x| largest.max(x.abs()));
        let unit = f64::from_bits(magnitude.to_bits() >> 52 << 52);
        let scaled = |&[x, y]: &[f64; 2]| [x / unit, y / unit, 0.0];
        let bounds = Bounds::of(outline.iter().map(scaled));
        let tolerance = TOUCHING * bounds.size() + rounding([bounds.magnitude(); 3]);

        let mut loops = Vec::new();
        for (contour, corners) in lists() {
            if let Some(k) = corners.iter().position(|corner| !bounds.contains(scaled(corner), bounds.size())) {
                let (name, corner) = (name(contour), show(&corners[k]));
                fail!("corner {k} of {name}, at {corner}, lies outside the outline; move the hole inside or remove it");
            }
            let edges = edges(corners.iter().map(scaled), tolerance);
            if edges.len() < 3 {
                fail!("{} has fewer than 3 different corners; a polygon needs at least 3", name(contour));
            }
            let longest = edges.iter().fold(edges[0], |a, &b| if b.length() > a.length() { b } else { a });
            if edges.iter().all(|edge| longest.side(edge.from).abs() <= tolerance * longest.length()) {
                fail!("{} has zero area: its corners lie on one line; check their coordinates", name(contour));
            }
            loops.push(edges);
        }
        let contours = Contours { loops, unit, bounds };
        contours.check_crossings(tolerance)?;
        contours.check_nesting()?;
        Ok(contours)
    }

    pub fn area(&self) -> f64 {
        let enclosed = |edges: &Vec<Edge>| 0.5 * edges.iter().map(|edge| edge.side(edges[0].from)).sum::<f64>().abs();
        enclosed(&self.loops[0]) - self.loops[1..].iter().map(enclosed).sum::<f64>()
    }

    pub fn perimeter(&self) -> f64 {
        self.loops.iter().flatten().map(Edge::length).sum()
    }

    /// Sweeps along the longer axis, comparing only edges whose boxes overlap.
    fn check_crossings(&self, tolerance: f64) -> Result<()> {
        let widths = self.bounds.widths();
        let (along, across) = if widths[0] >= widths[1] { (0, 1) } else { (1, 0) };
        let mut swept = Vec::new();
        for (contour, edges) in self.loops.iter().enumerate() {
            swept.extend(edges.iter().enumerate().map(|(k, edge)| (Bounds::of([edge.from, edge.to]), (contour, k))));
        }
        swept.sort_by(|a, b| a.0.low[along].total_cmp(&b.0.low[along]));
        for (k, (a, first)) in swept.iter().enumerate() {
            for (b, second) in swept[k + 1..].iter().take_while(|(b, _)| b.low[along] <= a.high[along] + tolerance) {
                if b.low[across] <= a.high[across] + tolerance && a.low[across] <= b.high[across] + tolerance {
                    self.check_pair(*first.min(second), *first.max(second), tolerance)?;
                }
            }
        }
        Ok(())
    }

    fn check_pair(&self, (first, i): (usize, usize), (second, j): (usize, usize), tolerance: f64) -> Result<()> {
        let (a, b) = (self.loops[first][i], self.loops[second][j]);
        let follows = |i: usize, j: usize| first == second && (i + 1) % self.loops[first].len() == j;
        let touches = |edge: Edge, x: Point| edge.distance_to(x) <= tolerance;
        // Neighbours share one corner, and only their other ends count.
        let meet = (!follows(i, j) && (touches(a, b.from) || touches(b, a.to)))
            || (!follows(j, i) && (touches(a, b.to) || touches(b, a.from)))
            || (a.separates(b) && b.separates(a));
        if !meet {
            return Ok(());
        }
        let describe = |edge: Edge, contour: usize| {
            let [from, to] = [edge.from, edge.to].map(|x| show(&[x[0] * self.unit, x[1] * self.unit]));
            format!("edge {} of {}, from {from} to {to},", edge.corner, name(contour))
        };
        let remedy = if first == second {
            "list the corners in order round a polygon that does not intersect itself"
        } else if first == 0 {
            "a hole must lie strictly inside, so make a notch part of the outline"
        } else {
            "move the holes apart or join them into one"
        };
        fail!("{} and {} cross or touch; {remedy}", describe(a, first), describe(b, second))
    }

    /// No edges cross, so one corner tells where a whole hole lies.
    fn check_nesting(&self) -> Result<()> {
        let boxes: Vec<Bounds> = self.loops.iter().map(|edges| Bounds::of(edges.iter().map(|e| e.from))).collect();
        let encloses = |contour: usize, x: Point| {
            let crosses_ray = |edge: &&Edge| {
                let (starts_below, ends_below) = (edge.from[1] <= x[1], edge.to[1] <= x[1]);
                starts_below != ends_below && (edge.side(x) > 0.0) == starts_below
            };
            boxes[contour].contains(x, 0.0) && self.loops[contour].iter().filter(crosses_ray).count() % 2 == 1
        };
        for hole in 1..self.loops.len() {
            let x = self.loops[hole][0].from;
            if !encloses(0, x) {
                fail!("{} lies outside the outline; move it inside or remove it", name(hole));
            }
            if let Some(outer) = (1..self.loops.len()).find(|&outer| outer != hole && encloses(outer, x)) {
                fail!("{} lies inside {}; remove one of them", name(hole), name(outer));
            }
        }
        Ok(())
    }
}

/// Skips a corner that repeats the one before, as a closing corner computed from the angle 2π nearly does.
fn edges(corners: impl Iterator<Item = Point>, tolerance: f64) -> Vec<Edge> {
    let mut kept: Vec<(usize, Point)> = corners.enumerate().collect();
    kept.dedup_by(|next, previous| distance(next.1, previous.1) <= tolerance);
    while kept.len() > 1 && distance(kept[0].1, kept[kept.len() - 1].1) <= tolerance {
        kept.pop();
    }
    kept.iter().zip(kept.iter().cycle().skip(1)).map(|(&(corner, from), &(_, to))| Edge { from, to, corner }).collect()
}

impl Edge {
    pub fn length(&self) -> f64 {
        distance(self.from, self.to)
    }

    /// Twice the area of the triangle with `x`, positive on the left.
    fn side(&self, x: Point) -> f64 {
        cross(subtract(self.to, self.from), subtract(x, self.from))[2]
    }

    /// Whether the other edge's ends lie on opposite sides of this edge's line, by more than rounding explains.
    fn separates(&self, other: Edge) -> bool {
        let (a, b) = (self.side(other.from), self.side(other.to));
        let margin = rounding([self.length(); 3]) * distance(self.from, other.from).max(distance(self.from, other.to));
        a.min(b) < -margin && a.max(b) > margin
    }

    fn distance_to(&self, x: Point) -> f64 {
        let (direction, offset) = (subtract(self.to, self.from), subtract(x, self.from));
        let t = (dot(offset, direction) / dot(direction, direction)).clamp(0.0, 1.0);
        distance(add_scaled([0.0; 3], t, direction), offset)
    }
}
