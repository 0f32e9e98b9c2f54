make minimum-rust
