// A user of ramcrc32bd.h, which c_archive.rs loads. Each block is one codeword.

#include "ramcrc32bd.h"

static ramcrc32bd_t device;
static struct ramcrc32bd_config config;
static struct lfs_config cfg = {.context = &device};

int bench_create(const uint8_t *codewords, uint32_t code_size, uint32_t count) {
    config.code_size = config.erase_size = code_size;
    config.erase_count = cfg.block_count = count;
    cfg.read_size = cfg.prog_size = cfg.block_size = code_size - 4;
    int err = ramcrc32bd_create(&cfg, &config);
    if (!err) {
        memcpy(device.buffer, codewords, (size_t)code_size * count);
    }
    return err;
}

int bench_read(uint32_t block, uint8_t *data) {
    return ramcrc32bd_read(&cfg, block, 0, data, cfg.read_size);
}
