/*
 * eccbd: an error-correcting layer between littlefs and any block device.
 *
 * Start with eccbd_mount.h. This header has three other ways in, which take the same struct eccbd_config:
 *
 *   eccbd_create        wraps the lfs_config of your driver. Compile eccbd.c with the flags
 *                       that you give littlefs.
 *   eccbd_create_plain  wraps plain callbacks, for software other than littlefs.
 *   eccbd_codec_create  encodes and decodes lone codewords. Neither of these needs eccbd.c.
 *
 * Link libeccbd.a with --gc-sections, and you pay only for the codes that you name. Nothing
 * allocates, asserts or keeps global state. One eccbd_t serves one call at a time.
 *
 * A "physical" size counts bytes on the medium; a "data" size leaves the check bytes out.
 * Zero means "default" in every optional field, so start each struct from zeros.
 */
#ifndef ECCBD_H
#define ECCBD_H

#include <stddef.h>
#include <stdint.h>

/* The release, as 10000 * major + 100 * minor + patch. Shims and archive must be of the same. */
#define ECCBD_VERSION 300

/* Define ECCBD_LFS2 where littlefs's names start with lfs2_, as in MicroPython and Mbed. */
#ifdef ECCBD_LFS2
#define ECCBD_LFS(name) lfs2_##name
#include "lfs2.h"
#else
#define ECCBD_LFS(name) lfs_##name
#ifdef __has_include
#if __has_include("lfs.h")
#include "lfs.h"
#endif
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The layer's own errors, which have littlefs's numbers. A driver's pass up unchanged. */
enum eccbd_error {
    /* A bad configuration or argument. */
    ECCBD_ERR_INVAL = -22,
    /* A read met an uncorrectable codeword, or a program would not be safe in its block. */
    ECCBD_ERR_CORRUPT = -84
};

/* ---- Codes ---- */

struct eccbd_code;

/* The code to use by default. Four check bytes correct 2 flips and detect 3 in codewords of
 * up to 4 KiB, and correct 3 in up to 38 bytes. */
extern const struct eccbd_code eccbd_crc32_hd6;
/* Four check bytes correct 3 flips and detect 4 in codewords of up to 128 bytes. */
extern const struct eccbd_code eccbd_crc32_hd8;
/* The polynomial of littlefs and ramcrc32bd. littlefs can't see a miscorrection of it. */
extern const struct eccbd_code eccbd_crc32;
/* Castagnoli's polynomial. */
extern const struct eccbd_code eccbd_crc32c;
/* Two check bytes correct 2 flips in codewords of up to 31 bytes. */
extern const struct eccbd_code eccbd_crc16_hd5;

/* The same codes with a table of 256 entries, in place of 16. That takes about 1 KiB more flash,
 * and halves the CRC's time. They store the same bytes. */
extern const struct eccbd_code eccbd_crc32_hd6_fast;
extern const struct eccbd_code eccbd_crc32_hd8_fast;
extern const struct eccbd_code eccbd_crc32_fast;
extern const struct eccbd_code eccbd_crc32c_fast;

/* Reed-Solomon, for bursts. N check bytes correct N / 2 damaged bytes in codewords of up to 255
 * bytes, and an "error" below is then a byte. These codes take no engine. */
extern const struct eccbd_code eccbd_rs_4;
extern const struct eccbd_code eccbd_rs_8;
extern const struct eccbd_code eccbd_rs_16;
extern const struct eccbd_code eccbd_rs_32;
/* Any N: set check_size to it, from 1 to 254. It works in 508 bytes of stack, not in 2 * N. */
extern const struct eccbd_code eccbd_rs;

/* eccbd_crc.h has any other CRC, and ways to compute CRCs other than in software. */
struct eccbd_crc;
struct eccbd_engine;

/* How an erased medium is treated. This is part of the stored format. */
enum eccbd_blank {
    /* All-0xFF is a valid codeword. For flash. */
    ECCBD_BLANK_ONES = 0,
    /* Check bytes are stored as computed. For RAM, and for data that already has a CRC. */
    ECCBD_BLANK_ZEROS = 1,
    /* As ZEROS, but an invalid word near all-0xFF reads as erased. Its guarantee fails for a
     * few data values, so keep it for media that a page-CRC driver has already written. */
    ECCBD_BLANK_EXEMPT = 2
};

/* For eccbd_config.correction. */
#define ECCBD_DETECT_ONLY (-1)

/* ---- The mirror ---- */

/* For eccbd_config.mirror, under littlefs: every block is stored in both halves of the driver's
 * blocks, which may be two chips. littlefs gets one half, less a block. It needs the driver's
 * block_count, a unit of at least 16 bytes, and a buffer that is one unit longer. */
#define ECCBD_MIRROR (&eccbd_private_mirror)
struct eccbd_mirror;
extern const struct eccbd_mirror eccbd_private_mirror;

/* The lower side has the first half of the blocks. */
enum eccbd_sides {
    ECCBD_UNMIRRORED = 0,
    ECCBD_LOWER_SIDE = 1,
    ECCBD_UPPER_SIDE = 2,
    ECCBD_BOTH_SIDES = 3
};

/* What is known of a mirror since the mount began. Without one, only `sides` has meaning. */
struct eccbd_mirror_state {
    /* An enum eccbd_sides: those in use. The mirror is whole if both are. */
    uint32_t sides;
    /* For the lower side and the upper, the codewords that were read in which it had an error. */
    uint32_t flaws[2];
    /* The blocks that a scrub has brought up to date, of a side that is not in use. */
    uint32_t rebuilt_blocks;
    /* 1 if each side had been written without the other. One's writes have been given up. */
    unsigned char was_split;
    unsigned char reserved[3];
    void *opaque[20];
};

/* ---- Health ---- */

enum eccbd_event_kind {
    /* A read corrected a codeword. */
    ECCBD_EVENT_CORRECTED = 1,
    /* Uncorrectable, and a read failed on it. */
    ECCBD_EVENT_DAMAGE = 2,
    /* Uncorrectable, behind a directory's last commit, as a write that a power cut tore is. */
    ECCBD_EVENT_TORN_OR_LAST = 3,
    /* Uncorrectable, and not needed: the directory's other block or a mirror's other side stood in,
     * or the block is free. */
    ECCBD_EVENT_UNREADABLE_BLOCK = 4,
    /* A program was refused because it did not read back within the tolerance. */
    ECCBD_EVENT_VERIFY_FAILED = 5,
    /* A program was refused because it would have built on a unit that needs correction. */
    ECCBD_EVENT_APPEND_REFUSED = 6,
    /* The event before this one was of a mirror's side, which is in `bits`. */
    ECCBD_EVENT_FLAW_ON_SIDE = 7,
    /* A mirror has dropped a side, or is whole again. `bits` has the sides in use. */
    ECCBD_EVENT_SIDES_IN_USE = 8
};

struct eccbd_event {
    /* An enum eccbd_event_kind. Ignore values that you don't know. */
    uint32_t kind;
    /* The erase block. */
    uint32_t block;
    /* The physical offset in the block of the codeword, or of the refused unit. */
    uint32_t offset;
    /* Bits corrected; an enum eccbd_sides; or 0. */
    uint32_t bits;
};

/* Counts of events. A codeword counts each time it is read, and counts stop at UINT32_MAX.
 * The layer only ever adds to them: read or zero them between calls. */
struct eccbd_health {
    uint32_t corrected_codewords;
    uint32_t corrected_bits;
    /* The most bits corrected in one codeword. */
    uint32_t worst_codeword_bits;
    /* The sum of the next three. */
    uint32_t uncorrectable_codewords;
    /* ECCBD_EVENT_DAMAGE. */
    uint32_t damaged;
    /* ECCBD_EVENT_TORN_OR_LAST. */
    uint32_t torn_or_last;
    /* ECCBD_EVENT_UNREADABLE_BLOCK. */
    uint32_t in_unreadable_blocks;
    /* ECCBD_EVENT_VERIFY_FAILED and ECCBD_EVENT_APPEND_REFUSED. */
    uint32_t refused_programs;
};

/* Counts since the start of the last mount. Each is of pairs of directory blocks. */
struct eccbd_findings {
    /* They ended as a power cut leaves them. */
    uint32_t torn;
    /* They had one flip more than the code corrects, and littlefs's own CRC proved the cure. */
    uint32_t mended;
    /* They were damaged, and were mounted under ECCBD_ACCEPT_ROLLBACK. */
    uint32_t rolled_back;
    /* They were damaged, and made the mount or a later call fail with LFS_ERR_IO. */
    uint32_t refusals;
    /* The blocks of the last pair that was rolled back, refused or repaired. */
    uint32_t damaged_pair[2];
    /* One block lacked some of the log, after damage or a power cut, and the other stood in. */
    uint32_t restored;
    /* They were damaged, and a repair has taken out what could not be trusted. */
    uint32_t repaired;
    /* Files, not pairs, whose pointers were lost and that eccbd_create's first read cut down, to
     * keep littlefs writing. eccbd_mount has no need to. */
    uint32_t files_cut;
};

/* ---- Configuration ---- */

enum eccbd_flags {
    /* Refuse a program if a codeword reads back with more than verify_tolerance bits wrong. Under
     * littlefs that is always done, at no extra read, and this only lets you set the tolerance. */
    ECCBD_VERIFY = 1,
    /* Allow programs next to a unit that needs correction, as a power cut can leave one. Only
     * for software that can't recover from a refused program. */
    ECCBD_NO_APPEND_GUARD = 2,
    /* Hand up the raw data of an uncorrectable codeword as a successful read. Damaged file
     * data then looks good to all but health and on_event. For salvage. */
    ECCBD_PASS_UNCORRECTABLE = 4,
    /* For eccbd_create: where `cfg` has no read, program or lookahead buffer, give it that of
     * `lower`. No other mounted filesystem may use them, or each would read the other's data.
     * Beware of a `lower` that is a copy of the lfs_config of a region that you migrate from. */
    ECCBD_REUSE_BUFFERS = 8
};

/* It is read only during creation; what it points to must outlive the eccbd_t. */
struct eccbd_config {
    /* Required: the address of a code, such as &eccbd_crc32_hd6. */
    const struct eccbd_code *code;
    /* Physical bytes in a codeword. It must divide the erase block. 0 means 64. */
    uint32_t code_size;
    /* Check bytes in a codeword, for a code that offers a choice. Otherwise 0, or the number
     * that the code has. */
    uint32_t check_size;
    /* Errors to correct in a codeword: 0 for as many as is proven, or ECCBD_DETECT_ONLY. Each
     * one given up is one more that is always detected. Stored bytes don't depend on it. */
    int32_t correction;
    /* An enum eccbd_blank. */
    uint32_t blank;
    /* Required for eccbd_any_crc, and ignored by other codes. */
    const struct eccbd_crc *crc;
    /* Optional: a CRC unit or ROM routine, and the argument that eccbd_crc.h gives for it. */
    const struct eccbd_engine *engine;
    void *engine_context;

    /* eccbd_codec_create ignores the rest. */

    /* Required: scratch for at least one physical unit, at any alignment that suits the driver.
     * It is the only memory that the driver reads into or programs from. A read takes as many
     * units as it holds in one call of the driver. */
    void *buffer;
    uint32_t buffer_size;
    /* Physical bytes moved at a time: a multiple of code_size and of the driver's read and
     * program sizes that divides the erase block. 0 means the smallest. A larger unit lets
     * littlefs keep larger files inline, but pads each commit more. */
    uint32_t unit_size;
    /* Any of enum eccbd_flags. */
    uint32_t flags;
    /* Wrong bits that ECCBD_VERIFY tolerates in a codeword, up to 255. Without that flag it is 0,
     * and littlefs moves data off any stuck bit, except on NAND. */
    uint32_t verify_tolerance;
    /* Further reads of a unit before it is called uncorrectable or a program is refused, up to
     * 255. */
    uint32_t rereads;
    /* Optional: counters to add to. */
    struct eccbd_health *health;
    /* Optional: called in the middle of a read or program. It must not call littlefs or this
     * eccbd_t. */
    void (*on_event)(void *event_context, const struct eccbd_event *event);
    void *event_context;
    /* Optional: ECCBD_MIRROR. This is part of the stored format. */
    const struct eccbd_mirror *mirror;
};

/* The rule that a configuration broke. The hint that comes with it is 0 unless stated. */
enum eccbd_rule {
    ECCBD_RULE_NONE = 0,
    /* A required pointer or callback is null, or the two lfs_configs are the same one. */
    ECCBD_RULE_POINTER = 1,
    /* The headers and the library come from different releases. */
    ECCBD_RULE_VERSION = 2,
    /* blank, flags, correction, verify_tolerance or rereads has no meaning. */
    ECCBD_RULE_OPTION = 3,
    /* code_size is out of the code's range. Hint: the nearest size within it. */
    ECCBD_RULE_CODE_SIZE = 4,
    /* check_size is out of the code's range. Hint: the nearest size within it. */
    ECCBD_RULE_CHECK_SIZE = 5,
    /* More correction than is proven. Hint: the longest code_size that allows it, or 0. */
    ECCBD_RULE_CORRECTION = 6,
    /* The struct eccbd_crc describes no CRC, or has limits that no polynomial like it has. */
    ECCBD_RULE_CRC = 7,
    /* The engine can't compute this code, or disagrees with software. */
    ECCBD_RULE_ENGINE = 8,
    /* A size of the driver is 0, or its read or program size does not divide its block. */
    ECCBD_RULE_GEOMETRY = 9,
    /* unit_size does not hold whole codewords, reads and programs. Hint: the smallest unit. */
    ECCBD_RULE_UNIT_SIZE = 10,
    /* code_size or unit_size does not divide the erase block. Hint: the erase block's size. */
    ECCBD_RULE_TILING = 11,
    /* buffer_size is less than a unit, or two for a mirror. Hint: the size needed. */
    ECCBD_RULE_BUFFER = 12,
    /* littlefs's cache_size, read_size or prog_size is set, and not to a unit's data. With any
     * other, a power cut can roll back synced data. Hint: a unit's data size. */
    ECCBD_RULE_CACHE_SIZE = 13,
    /* littlefs's block_size is set, and not to a block's data; or a block holds less data than
     * the 128 bytes that littlefs needs. Hint: a block's data size. */
    ECCBD_RULE_BLOCK_SIZE = 14,
    /* littlefs's block_count is above the driver's, or is not a mirror's. Hint: that count. */
    ECCBD_RULE_BLOCK_COUNT = 15,
    /* littlefs would assert. Hint: a value that works for the first that is wrong of
     * metadata_max, inline_max, compact_thresh and lookahead_size. It is 0 if block_cycles or
     * lookahead_size is 0 in both lfs_configs, or if a limit or disk_version is too high. */
    ECCBD_RULE_LITTLEFS = 16,
    /* Under LFS_NO_MALLOC, `cfg` lacks a read, program or lookahead buffer. Give it its own, or
     * set ECCBD_REUSE_BUFFERS. Hint: the bytes that each cache needs. */
    ECCBD_RULE_NO_HEAP = 17,
    /* `cfg` would use a buffer of `lower` that is too small, going by the cache_size or
     * lookahead_size of `lower`. Hint: the bytes that it needs. */
    ECCBD_RULE_REUSED_BUFFER = 18,
    /* Two overlap, of `buffer` and littlefs's read, program and lookahead buffers. */
    ECCBD_RULE_OVERLAP = 19,
    /* For eccbd_mount and eccbd_format: cache_size is less than a unit's data. Hint: that size. */
    ECCBD_RULE_SMALL_CACHE = 20,
    /* For eccbd_format: an erase leaves neither ones nor zeros. Set ECCBD_FILL_ERASED. */
    ECCBD_RULE_ERASE = 21,
    /* For eccbd_nand.h: the chip's sizes or the code do not suit NAND, or eccbd_on_die has no
     * correction or no chip. Hint: the spare bytes needed, if those are too few. */
    ECCBD_RULE_NAND = 22,
    /* A mirror has a block_count below 6, or is used with NAND or a migration. */
    ECCBD_RULE_MIRROR = 23
};

/* A sentence that states a rule. It is never null. */
const char *eccbd_rule_text(uint32_t rule);

/* ---- The layer ---- */

/* What a mount keeps between littlefs's calls. This is no interface. */
struct eccbd_private_link {
    void *ecc, *shown;
    struct eccbd_findings findings;
    uint32_t block_count, last_read;
    unsigned char may_be_walking;
    uint32_t words[44];
    void *pointers[2];
};

/* A layer's state. Don't move, copy or write to it. There is nothing to destroy. */
typedef struct eccbd_state {
    /* After ECCBD_ERR_INVAL from creation: an enum eccbd_rule, and the hint that it states. */
    uint32_t rule;
    uint32_t hint;
    /* Errors in a codeword that are always corrected, and that never yield wrong data. */
    uint32_t corrects;
    uint32_t detects;
    /* Offsets and sizes of reads and programs are multiples of this. A filesystem on top must
     * use exactly this as its read, program and cache size. It is less than buffer_size. */
    uint32_t unit_data_size;
    /* Data bytes in an erase block. */
    uint32_t block_data_size;
    /* The driver's context. After eccbd_create, that is the lower lfs_config. */
    void *context;
    struct eccbd_mirror_state mirror;
    union {
        uint64_t align;
        void *words[80];
    } opaque;
    /* After eccbd_create. */
    struct eccbd_findings findings;
    struct eccbd_private_link link;
} eccbd_t;

struct ECCBD_LFS(config);

/*
 * Puts a layer over the driver in `lower`, and fills in `cfg` for lfs_mount and lfs_format:
 * its context, callbacks, locks and sizes. Returns 0, or LFS_ERR_INVAL with ecc->rule set and
 * `cfg` untouched. It does not touch the medium: littlefs's first read does the work of
 * eccbd_mount, and may write. Call it again if anything else has written the medium since.
 *
 * `lower` has physical sizes, must outlive `ecc`, and is what its callbacks receive.
 *
 * Where `cfg` leaves them 0, it gets the block_count, block_cycles, lookahead_size, name_max,
 * file_max, attr_max and disk_version of `lower`, and with ECCBD_REUSE_BUFFERS its buffers.
 * cache_size, inline_max, metadata_max and compact_thresh are not carried over, because they
 * depend on sizes that change.
 *
 * Each static cache needs ecc->unit_data_size bytes. That includes the buffer in each
 * lfs_file_config, whose size nothing can check.
 */
int eccbd_create(eccbd_t *ecc, struct ECCBD_LFS(config) *cfg,
                 const struct ECCBD_LFS(config) *lower, const struct eccbd_config *config);

/* A driver, in physical sizes. A callback returns 0, or an error that is passed up as it is. */
struct eccbd_device {
    /* The callbacks' first argument. */
    void *context;
    /* Required. */
    int (*read)(void *context, uint32_t block, uint32_t offset, void *buffer, uint32_t size);
    /* Null for a device that is only read: programs and erases then give ECCBD_ERR_INVAL. */
    int (*prog)(void *context, uint32_t block, uint32_t offset, const void *buffer,
                uint32_t size);
    int (*erase)(void *context, uint32_t block);
    /* Null if a program is durable once it returns. */
    int (*sync)(void *context);
    /* Both must divide block_size. */
    uint32_t read_size;
    uint32_t prog_size;
    /* Bytes in an erase block. */
    uint32_t block_size;
    /* 0 if it is not known: the driver must then check block numbers itself. */
    uint32_t block_count;
};

/* For bindings from other languages. From C, call eccbd_create_plain. */
int eccbd_create_plain_sized(eccbd_t *ecc, const struct eccbd_device *device,
                             const struct eccbd_config *config, size_t ecc_size,
                             size_t device_size, size_t config_size);

/* Puts a layer over `device`, which is copied. Returns 0, or ECCBD_ERR_INVAL with ecc->rule
 * set. It does not touch the medium. */
static inline int eccbd_create_plain(eccbd_t *ecc, const struct eccbd_device *device,
                                     const struct eccbd_config *config) {
    return eccbd_create_plain_sized(ecc, device, config, sizeof *ecc, sizeof *device,
                                    sizeof *config);
}

/*
 * The layer as a block device. `offset` and `size` count data bytes, are multiples of
 * ecc->unit_data_size, and stay inside the block. Each returns 0, an enum eccbd_error, or the
 * driver's error.
 *
 * A read never writes back, and one that fails on the medium fills `buffer` with zeros. After
 * ECCBD_ERR_CORRUPT from a program, write the data to a freshly erased block.
 */
int eccbd_read(eccbd_t *ecc, uint32_t block, uint32_t offset, void *buffer, uint32_t size);
int eccbd_prog(eccbd_t *ecc, uint32_t block, uint32_t offset, const void *buffer, uint32_t size);
int eccbd_erase(eccbd_t *ecc, uint32_t block);
int eccbd_sync(eccbd_t *ecc);

/* ---- Lone codewords ---- */

/* A code's state. Don't write to it. There is nothing to destroy. */
typedef struct eccbd_codec {
    /* As in eccbd_t. */
    uint32_t rule;
    uint32_t hint;
    uint32_t corrects;
    uint32_t detects;
    /* The two parts of a codeword, which add up to code_size. */
    uint32_t data_size;
    uint32_t check_size;
    union {
        uint64_t align;
        void *words[40];
    } opaque;
} eccbd_codec_t;

/* For bindings from other languages. From C, call eccbd_codec_create. */
int eccbd_codec_create_sized(eccbd_codec_t *codec, const struct eccbd_config *config,
                             size_t codec_size, size_t config_size);

/* Returns 0, or ECCBD_ERR_INVAL with codec->rule set. */
static inline int eccbd_codec_create(eccbd_codec_t *codec, const struct eccbd_config *config) {
    return eccbd_codec_create_sized(codec, config, sizeof *codec, sizeof *config);
}

/* Computes codec->check_size check bytes from codec->data_size bytes of data. The two must not
 * overlap. Returns 0 or ECCBD_ERR_INVAL. */
int eccbd_encode(eccbd_codec_t *codec, const void *data, void *check);

/* Corrects both parts in place. Returns how many bits it changed; or ECCBD_ERR_CORRUPT or
 * ECCBD_ERR_INVAL, and has then changed nothing. */
int eccbd_decode(eccbd_codec_t *codec, void *data, void *check);

#ifdef __cplusplus
}
#endif

#endif
