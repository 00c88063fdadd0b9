use crate::{Csr, Result};

/// A with the least diffusion added under which advection makes no off-diagonal entry positive. On coarse levels the
/// mesh Péclet number exceeds 1, and Gauss-Seidel would diverge on A itself. Row and column sums are kept.
pub fn upwind(a: &Csr) -> Result<Csr> {
    let transposed = a.transpose();
    // The sums share one pattern, so their rows can be walked together.
    let symmetric = Csr::sum(&[(0.5, a), (0.5, &transposed)])?;
    let skew = Csr::sum(&[(0.5, a), (-0.5, &transposed)])?;
    Csr::from_rows((a.rows(), a.rows()), symmetric.nonzeros(), |i, out| {
        let mut diagonal = 0.0;
        for ((j, m), (_, s)) in symmetric.entries(i).zip(skew.entries(i)) {
            if j == i {
                diagonal += m;
            } else {
                let diffusion = (s.abs() + m.min(0.0)).max(0.0);
                diagonal += diffusion;
                out.push(j, m + s - diffusion);
            }
        }
        out.push(i, diagonal);
    })
}
