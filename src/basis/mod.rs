//! The reference element: Gauss-Lobatto-Legendre nodes, weights and operators.

mod gll;
mod interpolant;
mod matrix;
mod real;
mod shape;

pub use gll::{Basis, lagrange, legendre};
pub use interpolant::Interpolant;
pub use matrix::Matrix;
pub use real::{Extended, Real, cast, dot};
pub use shape::{Face, Shape};
