//! Sparse matrices, Krylov methods, multigrid and expression tapes.
