//! The reference element: Gauss-Lobatto-Legendre nodes, weights and operators.

mod extended;
mod gll;
mod interpolant;
mod matrix;
mod real;
mod shape;

pub use extended::Extended;
pub use gll::{Basis, lagrange, legendre, legendre_pair};
pub use interpolant::Interpolant;
pub use matrix::Matrix;
pub use real::{Real, are_zero, cast, distinct, dot, range_of};
pub use shape::{Face, Shape};
