// A pretend NAND chip in RAM. Each command returns its status register.

#ifndef CHIP_H
#define CHIP_H

#include <setjmp.h>
#include <stdint.h>

#define PAGE_SIZE 2048
#define SPARE_SIZE 64
#define PAGES_PER_BLOCK 16
#define BLOCK_COUNT 100

#define ERASE_FAILED 0x04
#define PROGRAM_FAILED 0x08

// Whose correction and status bits it has.
enum part { NO_CORRECTION, W25N01GV, MT29F1G01ABAFD };

uint8_t chip_read(uint32_t block, uint32_t page, uint8_t *buffer);
uint8_t chip_program(uint32_t block, uint32_t page, const uint8_t *buffer);
uint8_t chip_erase(uint32_t block);

// Makes it a new chip, whose block 0 is marked bad.
void chip_replace(enum part part);
// Flips `count` more bits in each 512 bytes of each block, until that block is erased.
void chip_age(uint8_t count);
// The block of the next program fails for good.
void chip_wear_out(void);
// Cuts the power early in the next program, and jumps to `reset`.
void chip_cut_power(jmp_buf *reset);

#endif
