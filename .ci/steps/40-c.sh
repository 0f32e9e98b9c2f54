scripts/install-packages g++ python3-toml zlib1g-dev
make vendor lib
make -j2 test-c
make test-littlefs-suite
