//! Reed-Solomon codes, which correct whole bytes.
