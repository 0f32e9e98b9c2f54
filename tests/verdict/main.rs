//! The verdict on a pair, rule by rule, on blocks that are drawn as text.

mod logs;
mod picture;
mod searches;
mod spares;
