#include "chip.h"

#include <assert.h>
#include <stdbool.h>
#include <string.h>

#define PAGE_LEN (PAGE_SIZE + SPARE_SIZE)

static enum part part;
static bool is_wearing_out;
static jmp_buf *pending_cut;

static struct block {
    uint8_t pages[PAGES_PER_BLOCK][PAGE_LEN];
    bool is_torn[PAGES_PER_BLOCK], has_failed;
    uint8_t flips;
} blocks[BLOCK_COUNT];

uint8_t chip_read(uint32_t block, uint32_t page, uint8_t *buffer) {
    uint8_t flips = blocks[block].flips;
    memcpy(buffer, blocks[block].pages[page], PAGE_LEN);
    if (!blocks[block].is_torn[page]) {
        if (part == W25N01GV && flips <= 1) return flips << 4;
        if (part == MT29F1G01ABAFD && flips <= 8) return "\0\1\1\1\3\3\3\5\5"[flips] << 4;
    }
    for (uint32_t step = 0; step < PAGE_SIZE / 512; step++) {
        for (uint32_t flip = 0; flip < flips; flip++) {
            buffer[512 * step + (page + 11 * step + 37 * flip) % 512] ^= 1 << flip % 8;
        }
    }
    return part == NO_CORRECTION ? 0 : 2 << 4;
}

uint8_t chip_program(uint32_t block, uint32_t page, const uint8_t *buffer) {
    assert(block != 0);
    jmp_buf *reset = pending_cut;
    blocks[block].has_failed |= is_wearing_out;
    blocks[block].is_torn[page] = reset || blocks[block].has_failed;
    is_wearing_out = false;
    pending_cut = NULL;
    for (uint32_t i = 0; i < (blocks[block].is_torn[page] ? 10 : PAGE_LEN); i++) {
        blocks[block].pages[page][i] &= buffer[i];
    }
    if (reset) longjmp(*reset, 1);
    return blocks[block].has_failed ? PROGRAM_FAILED : 0;
}

static void wipe(struct block *block) {
    memset(block, 0, sizeof *block);
    memset(block->pages, 0xFF, sizeof block->pages);
}

uint8_t chip_erase(uint32_t block) {
    assert(block != 0);
    if (blocks[block].has_failed) return ERASE_FAILED;
    wipe(&blocks[block]);
    return 0;
}

void chip_replace(enum part new_part) {
    part = new_part;
    for (int block = 0; block < BLOCK_COUNT; block++) wipe(&blocks[block]);
    blocks[0].pages[0][PAGE_SIZE] = 0;
}

void chip_age(uint8_t count) {
    for (int block = 0; block < BLOCK_COUNT; block++) blocks[block].flips += count;
}

void chip_wear_out(void) {
    is_wearing_out = true;
}

void chip_cut_power(jmp_buf *reset) {
    pending_cut = reset;
}
