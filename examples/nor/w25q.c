#include "w25q.h"

#include "spi.h"

enum { PROGRAM = 0x02, READ = 0x03, STATUS = 0x05, WRITE_ENABLE = 0x06, ERASE = 0x20 };
enum { IDENTIFY = 0x9F, WAKE = 0xAB };
enum { BUSY = 1, WRITE_ENABLED = 2 };
enum { WINBOND = 0xEF, PAGE = 256, SECTOR = 4096 };

// A poll is 16 clocks, so even at 133 MHz these outlast the 400 ms of the slowest erase.
#define MOST_POLLS 4000000

static void ask(uint8_t command, void *answer, uint32_t size) {
    spi_select();
    spi_send(&command, 1);
    spi_receive(answer, size);
    spi_deselect();
}

static uint8_t status(void) {
    uint8_t bits;
    ask(STATUS, &bits, 1);
    return bits;
}

static int wait(void) {
    for (uint32_t polls = 0; polls < MOST_POLLS; polls++) {
        if (!(status() & BUSY)) return 0;
    }
    return LFS_ERR_IO;
}

static void begin(uint8_t command, uint32_t address) {
    const uint8_t header[] = {command, address >> 16, address >> 8, address};
    spi_select();
    spi_send(header, sizeof header);
}

static int w25q_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     void *buffer, lfs_size_t size) {
    // A chip that is still busy after a time-out ignores a read, and so seems erased.
    if (wait()) return LFS_ERR_IO;
    begin(READ, block * cfg->block_size + offset);
    spi_receive(buffer, size);
    spi_deselect();
    return 0;
}

#ifndef LFS_READONLY
static int change(uint8_t command, uint32_t address, const void *bytes, uint32_t size) {
    // A chip that is asleep or unpowered drops a write in silence. Only the status shows it.
    ask(WRITE_ENABLE, NULL, 0);
    if ((status() & (BUSY | WRITE_ENABLED)) != WRITE_ENABLED) return LFS_ERR_IO;
    begin(command, address);
    spi_send(bytes, size);
    spi_deselect();
    return wait();
}

static int w25q_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     const void *buffer, lfs_size_t size) {
    for (uint32_t done = 0, part; done < size; done += part) {
        // A program wraps round at the end of its page.
        uint32_t address = block * cfg->block_size + offset + done;
        part = lfs_min(size - done, PAGE - address % PAGE);
        if (change(PROGRAM, address, (const uint8_t *)buffer + done, part)) return LFS_ERR_IO;
    }
    return 0;
}

static int w25q_erase(const struct lfs_config *cfg, lfs_block_t block) {
    return change(ERASE, block * cfg->block_size, NULL, 0);
}

static int w25q_sync(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}
#endif

int w25q_open(struct lfs_config *cfg) {
    uint8_t id[3];
    ask(WAKE, NULL, 0);
    // Waking takes some microseconds, and a reset may have left an erase running.
    for (uint32_t polls = 0;; polls++) {
        ask(IDENTIFY, id, sizeof id);
        if (id[0] == WINBOND && id[2] >= 16 && id[2] <= 24) break;
        if (polls == MOST_POLLS) return LFS_ERR_IO;
    }
    cfg->read = w25q_read;
#ifndef LFS_READONLY
    cfg->prog = w25q_prog;
    cfg->erase = w25q_erase;
    cfg->sync = w25q_sync;
#endif
    cfg->read_size = cfg->prog_size = 1;
    cfg->block_size = SECTOR;
    cfg->block_count = (1u << id[2]) / SECTOR;
    return 0;
}
