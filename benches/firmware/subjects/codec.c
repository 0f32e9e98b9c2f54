// A code alone, as for NAND's steps of 512 bytes. CODE names the descriptor.

#include "eccbd_nand.h"
#include "subject.h"

#define STEP 512

static eccbd_codec_t codec;
static uint8_t check[CODE_SIZE - STEP];

static int read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        void *buffer, lfs_size_t size) {
    (void)cfg, (void)block, (void)size;
    const uint8_t *codeword = medium + off / STEP * CODE_SIZE;
    copy(buffer, codeword, STEP);
    copy(check, codeword + STEP, sizeof check);
    int bits = eccbd_decode(&codec, buffer, check);
    return bits < 0 ? bits : 0;
}

static int prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        const void *buffer, lfs_size_t size) {
    (void)cfg, (void)block, (void)size;
    uint8_t *codeword = medium + off / STEP * CODE_SIZE;
    copy(codeword, buffer, STEP);
    return eccbd_encode(&codec, buffer, codeword + STEP);
}

static int erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg, (void)block;
    memset(medium, 0xFF, MEDIUM_SIZE);
    return 0;
}

struct lfs_config subject = {.read = read, .prog = prog, .erase = erase, .read_size = STEP};

const size_t subject_ram = sizeof codec;

int subject_create(void) {
    static const struct eccbd_config config = {.code = &CODE, .code_size = CODE_SIZE};
    return eccbd_codec_create(&codec, &config);
}
