// What depends on the macros that ramcrc32bd.c is compiled with: its tables,
// its allocator and its log. The shim is included, so that they can be watched.

#include <stdio.h>
#include <stdlib.h>

static int debugs, warnings, errors, traces, allocations, is_out_of_memory;

static void *watched_malloc(size_t size) {
    void *memory = is_out_of_memory ? NULL : malloc(size);
    allocations += memory != NULL;
    return memory;
}

static void watched_free(void *memory) {
    allocations -= memory != NULL;
    free(memory);
}

#define COUNT(counter, ...) (counter += snprintf(NULL, 0, __VA_ARGS__) > 0)
#define LFS_DEBUG(...) COUNT(debugs, __VA_ARGS__)
#define LFS_WARN(...) COUNT(warnings, __VA_ARGS__)
#define LFS_ERROR(...) COUNT(errors, __VA_ARGS__)
#define LFS_TRACE(...) COUNT(traces, __VA_ARGS__)
#define LFS_MALLOC(size) watched_malloc(size)
#define LFS_FREE(memory) watched_free(memory)

#include "ramcrc32bd.c"

static ramcrc32bd_t device;
static struct lfs_config cfg;
static uint8_t written[400], read_back[400];

static int create(struct ramcrc32bd_config *config) {
    cfg.context = &device;
    cfg.read_size = cfg.prog_size = cfg.block_size = config->code_size - 4;
    return ramcrc32bd_create(&cfg, config);
}

static void flip(uint32_t bit) {
    device.buffer[bit / 8] ^= 1 << bit % 8;
}

static int read_codeword(void) {
    return ramcrc32bd_read(&cfg, 0, 0, read_back, cfg.read_size);
}

static void the_configuration_keeps_its_field_order(void) {
    struct ramcrc32bd_config config = {1, 2, 3, -4, &device};
    assert(config.code_size == 1 && config.erase_size == 2 && config.erase_count == 3);
    assert(config.error_correction == -4 && config.buffer == &device);
}

static void only_a_missing_buffer_is_allocated_and_it_is_freed_once(void) {
    struct ramcrc32bd_config own = {16, 16, 1, 0, NULL}, given = {16, 16, 1, 0, read_back};
    assert(create(&own) == 0 && allocations == 1);
    assert(ramcrc32bd_destroy(&cfg) == 0 && allocations == 0);
    assert(ramcrc32bd_destroy(&cfg) == 0 && allocations == 0);
    assert(read_codeword() == LFS_ERR_INVAL);
    assert(create(&given) == 0 && ramcrc32bd_destroy(&cfg) == 0 && allocations == 0);

    is_out_of_memory = 1;
    assert(create(&own) == LFS_ERR_NOMEM && read_codeword() == LFS_ERR_INVAL);
    is_out_of_memory = 0;
}

static void corrections_failures_and_calls_are_logged(void) {
    struct ramcrc32bd_config bad = {16, 16, 1, 9, NULL}, config = {16, 16, 1, 1, NULL};
    assert(create(&bad) == LFS_ERR_INVAL && errors == 1);
    assert(create(&config) == 0);
    assert(read_codeword() == 0 && debugs == 0 && warnings == 0);
    flip(127);
    assert(read_codeword() == 0 && debugs == 1 && warnings == 0);
    flip(0);
    traces = 0;
    assert(read_codeword() == LFS_ERR_CORRUPT && debugs == 1 && warnings == 1);
#ifdef RAMCRC32BD_YES_TRACE
    assert(traces == 1);
#else
    assert(traces == 0);
#endif
    ramcrc32bd_destroy(&cfg);
}

// Each bit in turn is flipped, with as many of the codeword's two end bits as are corrected too.
static void each_bit_is_corrected(uint32_t code_size, int flips) {
    struct ramcrc32bd_config config = {code_size, code_size, 1, flips, NULL};
    assert(create(&config) == 0);
    uint32_t size = cfg.read_size, crc = lfs_tole32(lfs_crc(0, written, size));
    for (uint32_t bit = 0; bit < code_size * 8; bit++) {
        assert(ramcrc32bd_prog(&cfg, 0, 0, written, size) == 0);
        assert(!memcmp(device.buffer, written, size) && !memcmp(device.buffer + size, &crc, 4));
        flip(bit);
        if (flips > 1) flip(code_size * 8 - 1);
        if (flips > 2) flip(0);
        assert(read_codeword() == 0 && !memcmp(read_back, written, size));
    }
    ramcrc32bd_destroy(&cfg);
}

int main(void) {
    for (size_t i = 0; i < sizeof written; i++) {
        written[i] = (uint8_t)(i * 157 + 3);
    }
    the_configuration_keeps_its_field_order();
    only_a_missing_buffer_is_allocated_and_it_is_freed_once();
    corrections_failures_and_calls_are_logged();
    for (uint32_t code_size = 5; code_size <= 25; code_size++) {
        for (int flips = 1; flips <= 3; flips++) {
            each_bit_is_corrected(code_size, flips);
        }
    }
    each_bit_is_corrected(375, 2);
    each_bit_is_corrected(376, 1);
    return 0;
}
