#include "driver.h"

#include "chip.h"

static int read_raw(void *context, uint32_t block, uint32_t page, void *buffer) {
    (void)context;
    chip_read(block, page, buffer);
    return 0;
}

static int w25n01gv_report(uint8_t status) {
    switch (status >> 4 & 3) {
    case 0: return 0;
    case 1: return 1;
    default: return ECCBD_ERR_CORRUPT;
    }
}

static int mt29f_report(uint8_t status) {
    switch (status >> 4 & 7) {
    case 0: return 0;
    case 1: return 3;  // 1 to 3 bits
    case 3: return 6;  // 4 to 6
    case 5: return 8;  // 7 or 8
    default: return ECCBD_ERR_CORRUPT;
    }
}

static int read_w25n01gv(void *context, uint32_t block, uint32_t page, void *buffer) {
    (void)context;
    return w25n01gv_report(chip_read(block, page, buffer));
}

static int read_mt29f(void *context, uint32_t block, uint32_t page, void *buffer) {
    (void)context;
    return mt29f_report(chip_read(block, page, buffer));
}

static int prog(void *context, uint32_t block, uint32_t page, const void *buffer) {
    (void)context;
    return chip_program(block, page, buffer) & PROGRAM_FAILED ? ECCBD_ERR_CORRUPT : 0;
}

static int erase(void *context, uint32_t block) {
    (void)context;
    return chip_erase(block) & ERASE_FAILED ? ECCBD_ERR_CORRUPT : 0;
}

#define THE_REST                                                                    \
    .prog = prog, .erase = erase, .page_size = PAGE_SIZE, .spare_size = SPARE_SIZE, \
    .pages_per_block = PAGES_PER_BLOCK, .block_count = BLOCK_COUNT

const struct eccbd_nand_chip raw_nand = {.read = read_raw, THE_REST};
const struct eccbd_nand_chip w25n01gv = {.read = read_w25n01gv, THE_REST};
const struct eccbd_nand_chip mt29f = {.read = read_mt29f, THE_REST};
