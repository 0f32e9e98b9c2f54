// littlefs on ramcrc32bd.h: store a file, flip two bits in every codeword, and read it back.
//
//   make lib vendor
//   cc -Icsrc -Ivendor/littlefs examples/c/ramcrc32bd.c csrc/ramcrc32bd.c
//       vendor/littlefs/lfs.c vendor/littlefs/lfs_util.c target/lib/host/libeccbd.a

#include "ramcrc32bd.h"

#include <stdio.h>
#include <stdlib.h>

static ramcrc32bd_t ram;

// Physical sizes: each codeword is 60 bytes of data and 4 check bytes.
static const struct ramcrc32bd_config ram_config = {
    .code_size = 64,
    .erase_size = 1024,
    .erase_count = 16,
};

// Logical sizes, which leave the check bytes out.
static const struct lfs_config cfg = {
    .context = &ram,
    .read = ramcrc32bd_read,
    .prog = ramcrc32bd_prog,
    .erase = ramcrc32bd_erase,
    .sync = ramcrc32bd_sync,
    .read_size = 60,
    .prog_size = 60,
    .cache_size = 60,
    .block_size = 960,
    .block_count = 16,
    .block_cycles = -1,
    .lookahead_size = 16,
};

static void check(int result, const char *step) {
    if (result < 0) {
        fprintf(stderr, "%s failed: %d\n", step, result);
        exit(1);
    }
}

int main(void) {
    static const char message[] = "Every codeword took two flips, and this file is whole.";
    char text[sizeof message] = "";
    lfs_t lfs;
    lfs_file_t file;

    check(ramcrc32bd_create(&cfg, &ram_config), "create");
    check(lfs_format(&lfs, &cfg), "format");
    check(lfs_mount(&lfs, &cfg), "mount");
    check(lfs_file_open(&lfs, &file, "note", LFS_O_WRONLY | LFS_O_CREAT), "open");
    check(lfs_file_write(&lfs, &file, message, sizeof message), "write");
    check(lfs_file_close(&lfs, &file), "close");
    check(lfs_unmount(&lfs), "unmount");

    for (lfs_size_t at = 0; at < ram_config.erase_size * ram_config.erase_count; at += 32) {
        ram.buffer[at + at / 32 % 31] ^= 0x20;
    }

    check(lfs_mount(&lfs, &cfg), "remount");
    check(lfs_file_open(&lfs, &file, "note", LFS_O_RDONLY), "reopen");
    check(lfs_file_read(&lfs, &file, text, sizeof text), "read");
    check(lfs_file_close(&lfs, &file), "close");
    check(lfs_unmount(&lfs), "unmount");
    check(ramcrc32bd_destroy(&cfg), "destroy");

    check(memcmp(text, message, sizeof message) ? -1 : 0, "comparison");
    puts(text);
    return 0;
}
