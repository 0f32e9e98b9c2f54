# One image at each point, so that `make campaign` is known to run to its end.
scripts/install-libclang
mkdir -p target
cargo run -q --locked --example evidence -- target/campaign.svg 1
