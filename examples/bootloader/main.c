// A bootloader that never writes: it loads /app.bin from a protected littlefs, and starts it.

#include "../nor/w25q.h"
#include "eccbd_mount.h"

#define CACHE_SIZE 64
#define APP ((uint32_t *)APP_START)
#define APP_ROOM (256 * 1024)

// The code and the sizes of codeword and unit must be the application's. The caches need not be.
static uint8_t scratch[64];
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};

static bool load(void) {
    static uint8_t read_cache[CACHE_SIZE], prog_cache[CACHE_SIZE], file_cache[CACHE_SIZE];
    static const struct lfs_file_config file_config = {.buffer = file_cache};
    static uint64_t lookahead;
    static struct lfs_config cfg;
    static eccbd_fs_t fs;
    static lfs_t lfs;
    static lfs_file_t file;

    cfg.block_cycles = -1;
    cfg.cache_size = CACHE_SIZE;
    cfg.lookahead_size = sizeof lookahead;
    cfg.read_buffer = read_cache;
    cfg.prog_buffer = prog_cache;
    cfg.lookahead_buffer = &lookahead;
    if (w25q_open(&cfg) || eccbd_mount(&fs, &lfs, &cfg, &config)) return false;
    if (lfs_file_opencfg(&lfs, &file, "app.bin", LFS_O_RDONLY, &file_config)) return false;
    lfs_ssize_t size = lfs_file_read(&lfs, &file, APP, APP_ROOM);
    return size > 0 && size == lfs_file_size(&lfs, &file);
}

// A product would start its fallback image. This has QEMU exit with status 1, by semihosting.
static void give_up(void) {
    __asm__ volatile("movs r0, #0x18; movs r1, #0; bkpt 0xAB" ::: "r0", "r1");
}

extern char data_load[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

void reset(void) {
    memcpy(data_start, data_load, data_end - data_start);
    memset(bss_start, 0, bss_end - bss_start);
    if (!load()) give_up();
    // An image opens with its vector table: the stack's top, and then the entry point.
    *(volatile uint32_t *)0xE000ED08 = APP_START;  // VTOR
    __asm__ volatile("dsb; isb; msr msp, %0; bx %1" ::"r"(APP[0]), "r"(APP[1]) : "memory");
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[3])(void);  // Reset, NMI and HardFault
} vectors = {stack_top, {reset, give_up, give_up}};
