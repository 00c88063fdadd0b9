//! Quadrature, Lagrange spaces and assembly.
