// The nested-loop baseline. Only its read is real: its flash has no program and no checks.

#include "subject.h"

int baseline_read(const uint8_t *codeword, void *data, size_t size, uint32_t most);

static int read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        void *buffer, lfs_size_t size) {
    (void)cfg, (void)block;
    return baseline_read(medium + off / size * CODE_SIZE, buffer, size, CORRECTS);
}

static int prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        const void *buffer, lfs_size_t size) {
    (void)cfg, (void)block;
    uint8_t *codeword = medium + off / size * CODE_SIZE;
    uint32_t crc = lfs_tole32(lfs_crc(0, buffer, size));
    memcpy(codeword, buffer, size);
    memcpy(codeword + size, &crc, sizeof crc);
    return 0;
}

static int erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg, (void)block;
    return 0;
}

struct lfs_config subject = {
    .read = read, .prog = prog, .erase = erase, .read_size = CODE_SIZE - 4};

const size_t subject_ram = 0;

int subject_create(void) {
    return 0;
}
