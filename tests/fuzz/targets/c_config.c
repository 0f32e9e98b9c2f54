/* Creates a layer from arbitrary numbers. If that works, so must a program and a read. */
#undef NDEBUG
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "eccbd.h"
#include "eccbd_crc.h"
#include "lfs.h"

#define LARGEST 8192u

static const uint8_t *input, *input_end;
static uint8_t medium[LARGEST];

static uint8_t byte(void) {
    return input < input_end ? *input++ : 0;
}

static uint64_t bytes(int count) {
    return count ? byte() | bytes(count - 1) << 8 : 0;
}

/* Mostly 0 or a likely size, so that many configurations get past the first rules. */
static uint32_t number(void) {
    uint8_t choice = byte();
    if (choice < 128) return 0;
    if (choice < 224) return 1u << choice % 14;
    return (uint32_t)bytes(choice < 248 ? 1 : 4);
}

/* The driver holds the start of one block, and checks what it is asked for. */
static uint8_t *span(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, lfs_size_t size,
                     lfs_size_t step) {
    assert(!c->block_count || block < c->block_count);
    assert(off % step == 0 && size % step == 0 && size <= c->block_size - off);
    return size <= LARGEST && off <= LARGEST - size ? medium + off : NULL;
}

static int driver_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                       lfs_size_t size) {
    const uint8_t *source = span(c, block, off, size, c->read_size);
    return source && memcpy(buffer, source, size) ? 0 : LFS_ERR_IO;
}

static int driver_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                       const void *buffer, lfs_size_t size) {
    uint8_t *target = span(c, block, off, size, c->prog_size);
    return target && memcpy(target, buffer, size) ? 0 : LFS_ERR_IO;
}

static int driver_erase(const struct lfs_config *c, lfs_block_t block) {
    return memset(span(c, block, 0, 0, 1), 0xFF, LARGEST) ? 0 : LFS_ERR_IO;
}

static void use(eccbd_t *ecc, const struct lfs_config *cfg, uint32_t flags) {
    uint32_t unit = cfg->cache_size;
    assert(unit == cfg->read_size && unit == cfg->prog_size && cfg->block_size % unit == 0);
    uint8_t *written = malloc(unit), *read = malloc(unit);
    memset(written, byte() & 0x7F, unit);
    assert(!cfg->erase(cfg, 0) && !cfg->prog(cfg, 0, 0, written, unit));

    medium[byte() % unit] ^= 1u << byte() % 8;
    int err = cfg->read(cfg, 0, 0, read, unit);
    if (ecc->corrects) {
        assert(!err && !memcmp(read, written, unit));
    } else {
        assert(err == (flags & ECCBD_PASS_UNCORRECTABLE ? 0 : LFS_ERR_CORRUPT));
    }

    uint32_t block = number(), off = number() * (byte() & 1 ? unit : 1);
    cfg->prog(cfg, block, off, written, unit);
    cfg->read(cfg, block, off, read, unit);
    free(written);
    free(read);
}

void try_configuration(const uint8_t *data, size_t size) {
    static const struct eccbd_code *const codes[] = {
        &eccbd_crc32_hd6, &eccbd_crc32_hd8, &eccbd_crc32, &eccbd_crc32c, &eccbd_crc16_hd5,
        &eccbd_rs_4, &eccbd_rs_8, &eccbd_rs_16, &eccbd_rs_32, &eccbd_rs, &eccbd_any_crc, NULL};
    input = data;
    input_end = data + size;

    eccbd_crc_tables_t tables;
    struct eccbd_crc crc = {.tables = &tables};
    struct eccbd_health health = {0};
    struct eccbd_config config = {.code = codes[byte() % (sizeof codes / sizeof *codes)]};
    struct lfs_config cfg = {0};
    struct lfs_config lower = {.read = driver_read, .prog = driver_prog, .erase = driver_erase};
    uint32_t *const fields[] = {
        &lower.read_size, &lower.prog_size, &lower.block_size, &lower.block_count,
        (uint32_t *)&cfg.block_cycles, &cfg.lookahead_size, &config.buffer_size,
        &config.code_size, &config.check_size, (uint32_t *)&config.correction, &config.blank,
        &config.unit_size, &config.flags, &config.verify_tolerance, &config.rereads,
        &cfg.read_size, &cfg.prog_size, &cfg.cache_size, &cfg.block_size, &cfg.block_count,
        &cfg.inline_max, &cfg.metadata_max, &crc.width, &crc.notation, &crc.bit_order};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) *fields[i] = number();
    crc.polynomial = bytes(byte() % 9);
    crc.init = bytes(byte() % 9);
    crc.final_xor = bytes(byte() % 9);
    config.crc = byte() & 1 ? &crc : NULL;
    config.health = byte() & 1 ? &health : NULL;
    config.buffer_size %= LARGEST + 1;
    config.buffer = malloc(config.buffer_size);

    eccbd_t ecc;
    struct lfs_config before = cfg;
    int err = eccbd_create(&ecc, &cfg, &lower, &config);
    if (err) {
        assert(err == LFS_ERR_INVAL && ecc.rule != ECCBD_RULE_NONE && *eccbd_rule_text(ecc.rule));
        assert(cfg.read == before.read && cfg.cache_size == before.cache_size);
    } else {
        use(&ecc, &cfg, config.flags);
    }
    free(config.buffer);
}
