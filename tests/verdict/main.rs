//! The table that judges a pair, on blocks that are drawn as text.

mod picture;
mod rows;
mod searches;
