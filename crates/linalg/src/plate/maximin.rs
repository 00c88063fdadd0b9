//! Points in the order in which each is as far as possible from those before it, and each one's nearest predecessors.

type Point = [f32; 3];

const LEAF: usize = 12;

/// A node of a k-d tree. Its children follow at 2i + 1 and 2i + 2.
#[derive(Clone, Copy, Default)]
struct Node {
    low: Point,
    high: Point,
    start: usize,
    end: usize,
    /// The point that is farthest from those ranked so far, and its squared distance.
    farthest: (f32, usize),
    least_rank: u32,
}

impl Node {
    fn is_leaf(&self) -> bool {
        self.end - self.start <= LEAF
    }

    fn distance(&self, p: Point) -> f32 {
        (0..3).map(|a| (self.low[a] - p[a]).max(p[a] - self.high[a]).max(0.0).powi(2)).sum()
    }
}

fn distance(p: Point, q: Point) -> f32 {
    (0..3).map(|a| (p[a] - q[a]).powi(2)).sum()
}

pub struct Maximin {
    /// In the tree's order, each with its given number.
    points: Vec<(Point, u32)>,
    nodes: Vec<Node>,
    ranks: Vec<u32>,
}

impl Maximin {
    pub fn new(points: impl Iterator<Item = Point>) -> Maximin {
        let points: Vec<_> = points.zip(0..).collect();
        let n = points.len();
        let nodes = vec![Node::default(); 2 * n.div_ceil(LEAF).next_power_of_two()];
        let mut tree = Maximin { points, nodes, ranks: vec![0; n] };
        tree.split(0, 0, n);
        let mut distances = vec![f32::INFINITY; n];
        for rank in 0..n as u32 {
            let next = tree.nodes[0].farthest.1;
            tree.ranks[next] = rank;
            tree.take(0, next, &mut distances);
        }
        tree
    }

    fn split(&mut self, node: usize, start: usize, end: usize) {
        let points = &mut self.points[start..end];
        let (mut low, mut high) = ([f32::INFINITY; 3], [f32::NEG_INFINITY; 3]);
        for (p, _) in points.iter() {
            (0..3).for_each(|a| (low[a], high[a]) = (low[a].min(p[a]), high[a].max(p[a])));
        }
        self.nodes[node] = Node { low, high, start, end, farthest: (f32::INFINITY, start), least_rank: u32::MAX };
        if self.nodes[node].is_leaf() {
            return;
        }
        let longest = (1..3).fold(0, |best, a| if high[a] - low[a] > high[best] - low[best] { a } else { best });
        let half = points.len() / 2;
        points.select_nth_unstable_by(half, |p, q| p.0[longest].total_cmp(&q.0[longest]));
        self.split(2 * node + 1, start, start + half);
        self.split(2 * node + 2, start + half, end);
    }

    /// Lowers the distances round a point that has just been ranked. Its own becomes negative.
    fn take(&mut self, node: usize, taken: usize, distances: &mut [f32]) {
        let (at, p) = (&mut self.nodes[node], self.points[taken].0);
        if (at.start..at.end).contains(&taken) {
            at.least_rank = at.least_rank.min(self.ranks[taken]);
        } else if at.distance(p) >= at.farthest.0 {
            return;
        }
        let farther = |a: (f32, usize), b: (f32, usize)| if b.0 > a.0 { b } else { a };
        if at.is_leaf() {
            at.farthest.0 = -1.0;
            for (i, least) in (at.start..).zip(&mut distances[at.start..at.end]) {
                *least = if i == taken { -1.0 } else { least.min(distance(p, self.points[i].0)) };
                at.farthest = farther(at.farthest, (*least, i));
            }
            return;
        }
        self.take(2 * node + 1, taken, distances);
        self.take(2 * node + 2, taken, distances);
        self.nodes[node].farthest = farther(self.nodes[2 * node + 1].farthest, self.nodes[2 * node + 2].farthest);
    }

    fn search(&self, node: usize, of: usize, count: usize, found: &mut Vec<(f32, u32)>) {
        let (at, p, rank) = (&self.nodes[node], self.points[of].0, self.ranks[of]);
        let reach = |found: &[(f32, u32)]| found.get(count - 1).map_or(f32::INFINITY, |last| last.0);
        if at.is_leaf() {
            for i in (at.start..at.end).filter(|&i| self.ranks[i] < rank) {
                let entry = (distance(p, self.points[i].0), self.points[i].1);
                if entry.0 < reach(found) {
                    found.truncate(count - 1);
                    found.insert(found.partition_point(|other| other.0 <= entry.0), entry);
                }
            }
            return;
        }
        let [a, b] = [2 * node + 1, 2 * node + 2].map(|child| (self.nodes[child].distance(p), child));
        for (gap, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if self.nodes[child].least_rank < rank && gap < reach(found) {
                self.search(child, of, count, found);
            }
        }
    }

    /// The number of the i-th point of the tree. `found` gets its `count` nearest predecessors, the nearest first.
    pub fn neighbours(&self, i: usize, count: usize, found: &mut Vec<(f32, u32)>) -> u32 {
        found.clear();
        self.search(0, i, count, found);
        self.points[i].1
    }
}
