/*
 * Any CRC as a code, and CRCs that a hardware unit or a ROM routine computes. Both go into a
 * struct eccbd_config. There is no C file to compile, and what you don't name is not linked.
 */
#ifndef ECCBD_CRC_H
#define ECCBD_CRC_H

#include "eccbd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Any CRC ---- */

/* The code that eccbd_config.crc describes. It corrects one flip wherever the polynomial allows
 * that, which creation proves, and more only as far as the library has on record. Look at
 * ecc->corrects, or set eccbd_config.correction to have anything less refused. */
extern const struct eccbd_code eccbd_any_crc;

enum eccbd_notation {
    /* Bit i is the term x^i, and the highest term is left out: 0x04C11DB7. */
    ECCBD_NOTATION_NORMAL = 0,
    /* The same with its bits reversed: 0xEDB88320. */
    ECCBD_NOTATION_REFLECTED = 1,
    /* Bit i is the term x^(i+1), and the lowest term is left out: 0x82608EDB. */
    ECCBD_NOTATION_KOOPMAN = 2
};

enum eccbd_bit_order {
    /* "Unreflected" in CRC catalogues. The CRC is stored big-endian. */
    ECCBD_MSB_FIRST = 0,
    /* "Reflected" in CRC catalogues. The CRC is stored little-endian. */
    ECCBD_LSB_FIRST = 1
};

/* Room for the tables of one CRC, which creation fills. */
typedef struct eccbd_crc_tables {
    uint64_t opaque[56];
} eccbd_crc_tables_t;

struct eccbd_crc {
    /* Required: it must outlive the layer or codec, and serve no other. */
    eccbd_crc_tables_t *tables;
    /* Required: 8, 16, 24, 32 or 64. */
    uint32_t width;
    /* An enum eccbd_notation: how `polynomial` is written. It does not set the bit order. */
    uint32_t notation;
    /* Required. */
    uint64_t polynomial;
    /* As catalogues give them. They have no effect under ECCBD_BLANK_ONES, so set
     * eccbd_config.blank to match data that you already store. */
    uint64_t init;
    uint64_t final_xor;
    /* An enum eccbd_bit_order. */
    uint32_t bit_order;
    /* Optional: the longest data, in bits, that has each Hamming distance from 3 to 9, as
     * `eccbd crc` prints them. They are taken on trust: limits that are too high make the code
     * return wrong data as good. */
    uint32_t unchecked_limits[7];
};

/*
 * ---- Engines ----
 *
 * Set eccbd_config.engine to one of these, and engine_context as it says. Creation compares the
 * engine with software, and refuses it with ECCBD_RULE_ENGINE if they differ. The stored bytes
 * are the same with any engine or none.
 *
 * The STM32 engines were tested on models of the units, not on chips. Turn the unit's clock on
 * before creation. Other code may use the unit between calls, but not during one.
 */

/* The unit of the STM32F1, F2, F4 and L1, which serves 0x04C11DB7 only, as in eccbd_crc32.
 * Context: the unit's base address. */
extern const struct eccbd_engine eccbd_stm32_fixed;

/* The unit with a polynomial register, as in the STM32L4, which serves any CRC of 8, 16 or 32
 * bits. Of the STM32F0, only the F071, F072, F078, F091 and F098 have one. Each use sets it up
 * afresh and leaves it so. Context: the unit's base address. */
extern const struct eccbd_engine eccbd_stm32_programmable;

/* A routine that continues a CRC of up to 32 bits. The ESP32's esp_rom_crc32_le has this type.
 * For any other, use ECCBD_ROUTINE. */
struct eccbd_routine {
    uint32_t (*update)(uint32_t crc, const uint8_t *data, uint32_t size);
};

/*
 * Defines `name` as a static struct eccbd_routine, for a routine with any prototype. Write `call`
 * in terms of `crc`, `data` and `size`. Use it outside any function:
 *
 *   ECCBD_ROUTINE(by_littlefs, lfs_crc(crc, data, size));
 *   ECCBD_ROUTINE(by_nuttx, crc32part(data, size, crc));
 *   ECCBD_ROUTINE(by_zlib, crc32(crc, data, size));
 */
#define ECCBD_ROUTINE(name, call)                                                            \
    static uint32_t eccbd_routine_##name(uint32_t crc, const uint8_t *data, uint32_t size) { \
        return (uint32_t)(call);                                                             \
    }                                                                                        \
    static struct eccbd_routine name = {eccbd_routine_##name}

/* For a routine that inverts the CRC on the way in and out, as zlib's crc32 and the ESP32's
 * esp_rom_crc32_le do. Context: a struct eccbd_routine, which is only read. */
extern const struct eccbd_engine eccbd_inverting_routine;

/* For one that does not, such as lfs_crc or NuttX's crc32part. Context: the same. */
extern const struct eccbd_engine eccbd_plain_routine;

struct eccbd_hook {
    /* The CRC of `data` under the code's polynomial and bit order, starting from 0 and with no
     * final XOR. `data` may have any size and any alignment. */
    uint64_t (*remainder)(void *context, const uint8_t *data, uint32_t size);
    void *context;
};

/* For any other unit. Context: a struct eccbd_hook, which is only read. */
extern const struct eccbd_engine eccbd_hook_engine;

#ifdef __cplusplus
}
#endif

#endif
