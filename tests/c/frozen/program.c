/*
 * A program as it was written for release 0.1, with that release's headers in include/. Every
 * later release must link with those headers, and must compile it with its own. Never edit either:
 * add another program instead.
 */
#include <string.h>

#include "../check.h"
#include "eccbd.h"
#include "eccbd_crc.h"
#ifdef WITH_LITTLEFS
#include "eccbd_scrub.h"
#endif

#define BLOCK_SIZE 512
#define BLOCK_COUNT 8

static uint8_t cells[BLOCK_COUNT][BLOCK_SIZE];
static uint8_t scratch[128];
static struct eccbd_event last_event;

/* The library must stay inside the structs that this program's headers describe. */
static eccbd_t *ecc;
static eccbd_codec_t *codec;
static struct eccbd_health *health;
static eccbd_crc_tables_t *tables;
#define GUARDED(pointer) CHECK((pointer = calloc(1, sizeof *pointer)) != NULL)

static int read_cells(void *context, uint32_t block, uint32_t offset, void *buffer, uint32_t size) {
    CHECK(context == cells);
    memcpy(buffer, &cells[block][offset], size);
    return 0;
}

static int prog_cells(void *context, uint32_t block, uint32_t offset, const void *buffer,
                      uint32_t size) {
    CHECK(context == cells);
    memcpy(&cells[block][offset], buffer, size);
    return 0;
}

static int erase_cells(void *context, uint32_t block) {
    CHECK(context == cells);
    memset(cells[block], 0xFF, BLOCK_SIZE);
    return 0;
}

static int failing_sync(void *context) {
    CHECK(context == cells);
    return -1000;
}

static void remember(void *context, const struct eccbd_event *event) {
    *(struct eccbd_event *)context = *event;
}

static void the_layer(void) {
    const struct eccbd_device device = {
        cells, read_cells, prog_cells, erase_cells, failing_sync, 1, 8, BLOCK_SIZE, BLOCK_COUNT};
    struct eccbd_config config = {
        .code = &eccbd_crc32_hd6, .code_size = 64, .check_size = 4, .correction = 2,
        .blank = ECCBD_BLANK_ONES, .buffer = scratch, .buffer_size = 64, .unit_size = 128,
        .flags = ECCBD_VERIFY, .verify_tolerance = 1, .rereads = 1, .health = health,
        .on_event = remember, .event_context = &last_event};
    CHECK(eccbd_create_plain(ecc, &device, &config) == -22 && ecc->rule == 12 && ecc->hint == 128);
    CHECK(strstr(eccbd_rule_text(ecc->rule), "buffer_size"));
    config.buffer_size = sizeof scratch;
    CHECK(eccbd_create_plain(ecc, &device, &config) == 0 && ecc->context == cells);
    CHECK(ecc->corrects == 2 && ecc->detects == 3);
    CHECK(ecc->unit_data_size == 120 && ecc->block_data_size == 480);

    uint8_t written[120] = "frozen", data[120];
    CHECK(eccbd_erase(ecc, 3) == 0 && eccbd_prog(ecc, 3, 0, written, 120) == 0);
    CHECK(eccbd_sync(ecc) == -1000);
    cells[3][64] ^= 0x03;
    CHECK(eccbd_read(ecc, 3, 0, data, 120) == 0 && !memcmp(data, written, 120));
    CHECK(last_event.kind == 1 && last_event.block == 3);
    CHECK(last_event.offset == 64 && last_event.bits == 2);
    cells[3][64] ^= 0x04;
    CHECK(eccbd_read(ecc, 3, 0, data, 120) == -84 && last_event.kind == 3);
    CHECK(health->corrected_codewords == 1 && health->corrected_bits == 2);
    CHECK(health->uncorrectable_codewords == 1 && health->torn_or_last == 1);
}

/* Whether `config` gives "123456789" these check bytes, and mends a flip. */
static int stores(struct eccbd_config config, const char *check, uint32_t check_size) {
    char data[] = "123456789", stored[32];
    config.code_size = 9 + check_size;
    config.blank = ECCBD_BLANK_ZEROS;
    if (eccbd_codec_create(codec, &config) || eccbd_encode(codec, data, stored)) return 0;
    data[8] = '8';
    return codec->data_size == 9 && codec->check_size == check_size &&
           eccbd_decode(codec, data, stored) == 1 && data[8] == '9' &&
           (!check || !memcmp(stored, check, check_size));
}

static uint32_t plain_crc32(uint32_t crc, const uint8_t *data, uint32_t size) {
    for (uint32_t bit = 0; bit < size * 8; bit++) {
        crc = crc >> 1 ^ ((crc ^ data[bit / 8] >> bit % 8) & 1 ? 0xEDB88320 : 0);
    }
    return crc;
}

static uint32_t inverting_crc32(uint32_t crc, const uint8_t *data, uint32_t size) {
    return ~plain_crc32(~crc, data, size);
}

static uint64_t hooked_crc32(void *context, const uint8_t *data, uint32_t size) {
    return context == cells ? plain_crc32(0, data, size) : 0;
}

static void codes_and_engines(void) {
    const struct {
        const struct eccbd_code *code;
        uint32_t check_size;
    } codes[] = {{&eccbd_crc32_hd6, 4}, {&eccbd_crc32_hd8, 4}, {&eccbd_crc32c, 4},
                 {&eccbd_crc16_hd5, 2}, {&eccbd_rs_4, 4},      {&eccbd_rs_8, 8},
                 {&eccbd_rs_16, 16},    {&eccbd_rs_32, 32},    {&eccbd_rs, 6}};
    for (size_t i = 0; i < sizeof codes / sizeof *codes; i++) {
        struct eccbd_config config = {.code = codes[i].code, .check_size = codes[i].check_size};
        CHECK(stores(config, NULL, codes[i].check_size));
    }

    const struct eccbd_crc ibm_3740 = {
        .tables = tables, .width = 16, .notation = ECCBD_NOTATION_KOOPMAN, .polynomial = 0x8810,
        .init = 0xFFFF, .final_xor = 0, .bit_order = ECCBD_MSB_FIRST, .unchecked_limits = {100}};
    CHECK(stores((struct eccbd_config){.code = &eccbd_any_crc, .crc = &ibm_3740}, "\x29\xB1", 2));

    struct eccbd_routine plain = {plain_crc32}, inverting = {inverting_crc32};
    struct eccbd_hook hook = {hooked_crc32, cells};
    uint32_t no_unit[8] = {0};
    const struct {
        const struct eccbd_engine *engine;
        void *context;
    } engines[] = {{NULL, NULL},
                   {&eccbd_plain_routine, &plain},
                   {&eccbd_inverting_routine, &inverting},
                   {&eccbd_hook_engine, &hook},
                   {&eccbd_stm32_fixed, no_unit},
                   {&eccbd_stm32_programmable, no_unit}};
    for (size_t i = 0; i < sizeof engines / sizeof *engines; i++) {
        struct eccbd_config config = {.code = &eccbd_crc32, .engine = engines[i].engine,
                                      .engine_context = engines[i].context};
        int works = stores(config, "\x88\x2D\xFD\x2D", 4);
        CHECK(engines[i].context == no_unit ? codec->rule == ECCBD_RULE_ENGINE : works);
    }
}

#ifdef WITH_LITTLEFS
static int lower_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    return read_cells(c->context, block, offset, buffer, size);
}

static int lower_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t offset,
                      const void *buffer, lfs_size_t size) {
    return prog_cells(c->context, block, offset, buffer, size);
}

static int lower_erase(const struct lfs_config *c, lfs_block_t block) {
    return erase_cells(c->context, block);
}

static void littlefs_and_scrub(void) {
    const struct lfs_config flash = {
        .context = cells, .read = lower_read, .prog = lower_prog, .erase = lower_erase,
        .read_size = 1, .prog_size = 8, .block_size = BLOCK_SIZE, .block_count = BLOCK_COUNT};
    const struct eccbd_config config = {
        .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};
    struct lfs_config cfg = {.block_cycles = 500, .lookahead_size = 16};
    lfs_t lfs;
    memset(cells, 0xFF, sizeof cells);
    CHECK(eccbd_create(ecc, &cfg, &flash, &config) == 0);
    CHECK(lfs_format(&lfs, &cfg) == 0 && lfs_mount(&lfs, &cfg) == 0);
    cells[0][8] ^= 0x30;

    eccbd_scrub_t scrub;
    char buffer[100];
    const struct eccbd_scrub_config options = {
        .buffer = buffer, .buffer_size = sizeof buffer, .threshold = 2,
        .flags = ECCBD_SCRUB_ACCEPT_ROLLBACK};
    CHECK(eccbd_scrub_start(&scrub, &lfs, ecc, &options) == 0);
    CHECK(eccbd_scrub_step(&scrub) == ECCBD_SCRUB_REFRESHED);
    CHECK(!strcmp(scrub.path, "/") && scrub.worst_bits == 2);
    CHECK(eccbd_scrub_step(&scrub) == 0 && lfs_unmount(&lfs) == 0);
    CHECK(scrub.refreshed == 1 && scrub.skipped == 0 && scrub.unsaved == 0);
}
#endif

int main(void) {
    GUARDED(ecc);
    GUARDED(codec);
    GUARDED(health);
    GUARDED(tables);
    the_layer();
    codes_and_engines();
#ifdef WITH_LITTLEFS
    littlefs_and_scrub();
#endif
    return 0;
}
