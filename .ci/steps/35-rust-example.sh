make rust-example
