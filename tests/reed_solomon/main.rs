//! Reed-Solomon codes: alone, under the layer, and from C.

mod codewords;
mod words;
