//! How the ranks' values are combined into one.

#[derive(Clone, Copy)]
pub enum Reduction {
    Sum,
    Max,
}
