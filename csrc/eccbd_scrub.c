/*
 * A step works on a copy of the mounted lfs_t, whose configuration leads back to this file. That
 * shows us what the layer met on each of littlefs's reads, and lets us hold the real lock across
 * several calls. The copy is written back when the step ends.
 */
#include "eccbd_scrub.h"

#ifdef ECCBD_HAS_SCRUB

#include <string.h>

/* From libeccbd.a: sends the layer's counts to `health`, and returns where they went before. */
struct eccbd_health *eccbd_private_swap_health(eccbd_t *ecc, struct eccbd_health *health);
/* Also from there: whether `block`, which littlefs could not read, may be newer than the block
 * that it uses instead, which has `revision`. */
bool eccbd_private_may_be_newer(eccbd_t *ecc, uint32_t block, uint32_t revision);

typedef struct eccbd_scrub_private pass_t;

enum stage { NOT_STARTED, AT_ROOT, ENTER_DIRECTORY, NEXT_SIBLING, OVER };

/* Beside the outcomes: it needs rewriting, and nothing stands in the way. */
#define WORN 100
/* The same, and the rewrite will drop what littlefs has taken for a power cut's trace. */
#define WORN_AND_TORN 101
/* Each half of a metadata pair takes one compaction to replace. */
#define MOST_REWRITES 2
/* A codeword that fails this many reads in a row counts as lost. */
#define MOST_FETCHES 8
#define NO_BLOCK ((lfs_block_t)-1)

/* ---- The device, as the copy sees it ---- */

static void add(uint32_t *counter, uint32_t amount) {
    *counter = *counter + amount < amount ? UINT32_MAX : *counter + amount;
}

static void merge(struct eccbd_health *total, const struct eccbd_health *part) {
    add(&total->corrected_codewords, part->corrected_codewords);
    add(&total->corrected_bits, part->corrected_bits);
    total->worst_codeword_bits = lfs_max(total->worst_codeword_bits, part->worst_codeword_bits);
    add(&total->uncorrectable_codewords, part->uncorrectable_codewords);
    add(&total->damaged, part->damaged);
    add(&total->torn_or_last, part->torn_or_last);
    add(&total->in_unreadable_blocks, part->in_unreadable_blocks);
}

static const struct lfs_config *real(const struct lfs_config *cfg) {
    return ((pass_t *)cfg->context)->mounted->cfg;
}

static int watched_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                        void *buffer, lfs_size_t size) {
    pass_t *pass = (pass_t *)cfg->context;
    memset(&pass->tally, 0, sizeof pass->tally);
    struct eccbd_health *health = eccbd_private_swap_health(pass->ecc, &pass->tally);
    int err = real(cfg)->read(real(cfg), block, offset, buffer, size);
    eccbd_private_swap_health(pass->ecc, health);
    if (health) merge(health, &pass->tally);

    pass->worst_bits = lfs_max(pass->worst_bits, pass->tally.worst_codeword_bits);
    pass->damaged |= pass->tally.damaged;
    /* Even under ECCBD_PASS_UNCORRECTABLE: a copy would give damaged data valid check bytes. */
    if (pass->tally.uncorrectable_codewords) err = LFS_ERR_CORRUPT;
    if (err == LFS_ERR_CORRUPT) pass->uncorrectable = 1;
    /* littlefs marked its cache valid before it asked. */
    if (err) pass->lfs.rcache.block = NO_BLOCK;
    return err;
}

static int real_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     const void *buffer, lfs_size_t size) {
    return real(cfg)->prog(real(cfg), block, offset, buffer, size);
}

static int real_erase(const struct lfs_config *cfg, lfs_block_t block) {
    return real(cfg)->erase(real(cfg), block);
}

static int real_sync(const struct lfs_config *cfg) {
    return real(cfg)->sync(real(cfg));
}

#ifdef LFS_THREADSAFE
static int already_locked(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}
#endif

static int accepts_rollback(const pass_t *pass) {
    return pass->flags & ECCBD_SCRUB_ACCEPT_ROLLBACK;
}

static void borrow_filesystem(pass_t *pass) {
    pass->cfg = *pass->mounted->cfg;
    pass->cfg.context = pass;
    pass->cfg.read = watched_read;
    pass->cfg.prog = real_prog;
    pass->cfg.erase = real_erase;
    pass->cfg.sync = real_sync;
#ifdef LFS_THREADSAFE
    pass->cfg.lock = pass->cfg.unlock = already_locked;
#endif
    /* To move a pair for wear levelling is to write to its parent, which may be damaged. */
    if (pass->result && !accepts_rollback(pass)) pass->cfg.block_cycles = -1;
    pass->lfs = *pass->mounted;
    pass->lfs.cfg = &pass->cfg;
    pass->lfs.rcache.block = NO_BLOCK;
}

/* Leaves `cfg` unwritten, because other threads read it to find the lock. */
static void return_filesystem(pass_t *pass) {
    size_t before = offsetof(lfs_t, cfg), after = before + sizeof pass->lfs.cfg;
    memcpy(pass->mounted, &pass->lfs, before);
    memcpy((char *)pass->mounted + after, (char *)&pass->lfs + after, sizeof(lfs_t) - after);
}

/* ---- Looking ---- */

static void forget_reads(pass_t *pass) {
    pass->worst_bits = pass->uncorrectable = pass->damaged = 0;
}

/* Reads `block` up to its first uncorrectable unit. Returns how far that is, or an error. */
static lfs_ssize_t scan(pass_t *pass, lfs_block_t block) {
    lfs_size_t unit = pass->cfg.cache_size;
    lfs_off_t offset = 0;
    pass->lfs.rcache.block = NO_BLOCK;
    for (; offset < pass->cfg.block_size; offset += unit) {
        int err = watched_read(&pass->cfg, block, offset, pass->lfs.rcache.buffer, unit);
        if (err == LFS_ERR_CORRUPT) break;
        if (err) return err;
    }
    return (lfs_ssize_t)offset;
}

/* Whether what was read needs rewriting. Uncorrectable bytes that nothing uses do too: they
 * would be reported at each mount. */
static int is_worn(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    scrub->worst_bits = lfs_max(scrub->worst_bits, pass->worst_bits);
    return pass->worst_bits >= pass->threshold || pass->uncorrectable;
}

static int same_state(const lfs_mdir_t *a, const lfs_mdir_t *b) {
    return a->pair[0] == b->pair[0] && a->off == b->off;
}

/*
 * Loads pass->dir.m from the pair at pass->dir.head. littlefs stops at an uncorrectable codeword,
 * and a rewrite would drop all that follows, so make sure that it does not read well at times.
 */
static int fetch_pair(pass_t *pass) {
    int varies = 0;
    for (int attempt = 0; attempt < MOST_FETCHES; attempt++) {
        lfs_mdir_t previous = pass->dir.m;
        forget_reads(pass);
        pass->lfs.rcache.block = NO_BLOCK;
        int err = lfs_dir_rewind(&pass->lfs, &pass->dir);
        if (err || !pass->uncorrectable) return err;
        varies |= attempt > 0 && !same_state(&previous, &pass->dir.m);
    }
    return varies ? ECCBD_SCRUB_HELD : 0;
}

/* Fetches a pair, and judges both of its blocks. */
static int examine_pair(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    int outcome = fetch_pair(pass);
    if (outcome) return outcome;
    /* Damage that littlefs never came to has cost nothing. */
    uint32_t fetch_failed = pass->uncorrectable, rolled_back = pass->damaged;

    for (int half = 0; half < 2; half++) {
        lfs_ssize_t readable = scan(pass, pass->dir.m.pair[half]);
        if (readable < 0) return readable;
        if (!fetch_failed || (lfs_size_t)readable == pass->cfg.block_size) continue;
        if (pass->tally.torn_or_last) continue;
        /* No erase was torn in the block in use, so a power cut spoils only the end of its log. */
        rolled_back |= half == 0 ||
                       eccbd_private_may_be_newer(pass->ecc, pass->dir.m.pair[1], pass->dir.m.rev);
    }
    int worn = is_worn(scrub);
    if (rolled_back) return ECCBD_SCRUB_DAMAGED;
    return fetch_failed ? WORN_AND_TORN : worn ? WORN : ECCBD_SCRUB_CLEAN;
}

/*
 * Returns ECCBD_SCRUB_HELD if any directory has rolled back, or else 0 or an error. What it has
 * lost lies in blocks that look free, and a rename that it has lost looks half done.
 */
static int hold_for_rollback(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    if (accepts_rollback(pass)) return 0;
    uint32_t worst_bits = scrub->worst_bits;
    /* The tails link all pairs, from the superblock on. */
    pass->dir.head[0] = 0;
    pass->dir.head[1] = 1;
    int found = 0;
    for (lfs_size_t pairs = 0; !found && pass->dir.head[0] != NO_BLOCK; pairs++) {
        found = pairs > pass->lfs.block_count ? LFS_ERR_CORRUPT : fetch_pair(pass);
        if (!found && pass->uncorrectable) found = examine_pair(scrub);
        if (found == ECCBD_SCRUB_CLEAN || found >= WORN) found = 0;
        memcpy(pass->dir.head, pass->dir.m.tail, sizeof pass->dir.head);
    }
    scrub->worst_bits = worst_bits;
    return found > 0 || found == LFS_ERR_CORRUPT ? ECCBD_SCRUB_HELD : found;
}

/* Judges each block of the open file, and finds its first byte in a worn one. */
static int examine_file(eccbd_scrub_t *scrub, lfs_off_t *first_worn) {
    pass_t *pass = &scrub->opaque;
    lfs_file_t *file = &pass->file;
    int outcome = ECCBD_SCRUB_CLEAN;
    if (file->flags & LFS_F_INLINE) return outcome;

    for (lfs_off_t position = 0; position < file->ctz.size;) {
        /* Reading a byte makes littlefs find its block. */
        uint8_t byte;
        lfs_ssize_t result = lfs_file_seek(&pass->lfs, file, (lfs_soff_t)position, LFS_SEEK_SET);
        if (result >= 0) result = lfs_file_read(&pass->lfs, file, &byte, 1);
        if (result < 0) return result;
        lfs_off_t start = file->off - 1;
        lfs_size_t size = lfs_min(pass->cfg.block_size - start, file->ctz.size - position);

        forget_reads(pass);
        result = scan(pass, file->block);
        if (result < 0) return result;
        int worn = is_worn(scrub);
        if ((lfs_size_t)result < start + size) return LFS_ERR_CORRUPT;
        if (worn && outcome != WORN) {
            outcome = WORN;
            *first_worn = position;
        }
        position += size;
    }
    return outcome;
}

static int same_pair(const lfs_block_t a[2], const lfs_block_t b[2]) {
    return a[0] == b[0] || a[0] == b[1];
}

/* Whether the application has a handle on the file that we have open. A rename parts a handle
 * from its entry, but not from its blocks. */
static int is_open_elsewhere(const pass_t *pass) {
    const lfs_file_t *ours = &pass->file;
    for (const struct lfs_mlist *node = pass->lfs.mlist; node; node = node->next) {
        if (node->type != LFS_TYPE_REG || (const void *)node == ours) continue;
        if (node->id == ours->id && same_pair(node->m.pair, ours->m.pair)) return 1;
        if (((const lfs_file_t *)(const void *)node)->ctz.head == ours->ctz.head) return 1;
    }
    return 0;
}

/* ---- Rewriting ---- */

static int open_file(pass_t *pass, int flags) {
    return lfs_file_opencfg(&pass->lfs, &pass->file, pass->path, flags, &pass->file_cfg);
}

/* What littlefs's answer to a rewrite means for the entry. */
static int rewritten(int err) {
    if (err == LFS_ERR_NOSPC) return ECCBD_SCRUB_NO_SPACE;
    if (err == LFS_ERR_CORRUPT) return ECCBD_SCRUB_HELD;
    return err ? err : ECCBD_SCRUB_REFRESHED;
}

/*
 * Has littlefs compact the pair in pass->dir.m into its other block.
 *
 * No call does that for one pair, and a pair may have no entry to commit to. So we close a dirty
 * handle for the id past the last entry, in a pair marked as having no erased space. littlefs
 * compacts, and a compaction leaves out the ids that don't exist.
 */
static int compact_pair(pass_t *pass) {
    lfs_file_t *file = &pass->file;
    memset(file, 0, sizeof *file);
    file->type = LFS_TYPE_REG;
    file->flags = LFS_O_WRONLY | LFS_F_INLINE | LFS_F_DIRTY;
    file->cfg = &pass->file_cfg;
    file->cache.buffer = (uint8_t *)pass->file_cfg.buffer;
    file->m = pass->dir.m;
    file->m.erased = false;
    file->id = file->m.count;
    file->next = (lfs_file_t *)(void *)pass->lfs.mlist;
    pass->lfs.mlist = (struct lfs_mlist *)(void *)file;
    /* Each of littlefs's own operations starts like this: no block is allocated and unlinked. */
    pass->lfs.lookahead.ckpoint = pass->lfs.block_count;
    return rewritten(lfs_file_close(&pass->lfs, file));
}

/* Writes the byte at `position` over itself. littlefs then copies the file from there on. */
static int rewrite_file(eccbd_scrub_t *scrub, lfs_off_t position) {
    pass_t *pass = &scrub->opaque;
    lfs_file_t *file = &pass->file;
    if (is_open_elsewhere(pass)) return ECCBD_SCRUB_OPEN;
    int held = hold_for_rollback(scrub);
    if (held) return held;

    /* The commit builds on the pair as littlefs read it when it opened the file. */
    uint32_t worst_bits = scrub->worst_bits;
    memcpy(pass->dir.head, file->m.pair, sizeof pass->dir.head);
    int pair = examine_pair(scrub);
    scrub->worst_bits = worst_bits;
    if (pair < 0) return rewritten(pair);
    if (pair == ECCBD_SCRUB_DAMAGED || pair == ECCBD_SCRUB_HELD ||
        !same_state(&pass->dir.m, &file->m)) {
        return ECCBD_SCRUB_HELD;
    }

    uint8_t byte;
    lfs_ssize_t result = lfs_file_seek(&pass->lfs, file, (lfs_soff_t)position, LFS_SEEK_SET);
    if (result >= 0) result = lfs_file_read(&pass->lfs, file, &byte, 1);
    if (result >= 0) result = lfs_file_seek(&pass->lfs, file, (lfs_soff_t)position, LFS_SEEK_SET);
    if (result >= 0) result = lfs_file_write(&pass->lfs, file, &byte, 1);
    /* After an error littlefs commits nothing, here or on closing. */
    if (result >= 0) result = lfs_file_sync(&pass->lfs, file);
    return rewritten(result);
}

/* ---- One entry ---- */

static int scrub_file(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    for (int rewrites = 0;; rewrites++) {
        lfs_off_t first_worn = 0;
        int outcome = open_file(pass, LFS_O_RDWR);
        if (outcome) return outcome;
        outcome = examine_file(scrub, &first_worn);
        if (outcome == WORN && rewrites == MOST_REWRITES) outcome = ECCBD_SCRUB_STUCK;
        if (outcome == WORN) outcome = rewrite_file(scrub, first_worn);
        int err = lfs_file_close(&pass->lfs, &pass->file);
        if (err) return err;
        if (outcome == ECCBD_SCRUB_CLEAN && rewrites) return ECCBD_SCRUB_REFRESHED;
        if (outcome != ECCBD_SCRUB_REFRESHED) return outcome;
    }
}

static int gravity(int outcome) {
    switch (outcome) {
    case ECCBD_SCRUB_CLEAN: return 0;
    case ECCBD_SCRUB_REFRESHED: return 1;
    case ECCBD_SCRUB_STUCK: return 2;
    case ECCBD_SCRUB_TORN: return 3;
    case ECCBD_SCRUB_NO_SPACE: return 4;
    case ECCBD_SCRUB_HELD: return 5;
    case ECCBD_SCRUB_DAMAGED: return 7;
    default: return outcome < 0 ? 8 : 6;
    }
}

/* Of two outcomes for parts of one entry, the one to report. */
static int graver(int a, int b) {
    return gravity(b) > gravity(a) ? b : a;
}

/* pass->dir is open, so littlefs keeps its head up to date if the pair moves. */
static int scrub_pair(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    int outcome = ECCBD_SCRUB_CLEAN;
    for (int rewrites = 0;; rewrites++) {
        int found = examine_pair(scrub);
        if (found == ECCBD_SCRUB_DAMAGED && accepts_rollback(pass)) {
            outcome = found;
            found = WORN;
        }
        if (found < WORN) return graver(outcome, found);
        if (rewrites == MOST_REWRITES) return graver(outcome, ECCBD_SCRUB_STUCK);
        int result = compact_pair(pass);
        outcome = graver(outcome, result);
        if (result != ECCBD_SCRUB_REFRESHED) return outcome;
        if (found == WORN_AND_TORN) outcome = graver(outcome, ECCBD_SCRUB_TORN);
    }
}

/* The length of the path without the root's slash, which is where "/name" goes. */
static size_t stem_length(const pass_t *pass) {
    return pass->path[1] ? strlen(pass->path) : 0;
}

static int name_fits(const pass_t *pass, size_t stem, size_t name_length) {
    return stem + name_length + sizeof "/" <= pass->path_size;
}

static int check_names(pass_t *pass) {
    size_t stem = stem_length(pass);
    if (name_fits(pass, stem, pass->lfs.name_max)) return ECCBD_SCRUB_CLEAN;
    int result = lfs_dir_open(&pass->lfs, &pass->dir, pass->path);
    if (result) return result;
    pass->dir.pos = 2; /* Past "." and "..". */
    do {
        result = lfs_dir_read(&pass->lfs, &pass->dir, &pass->info);
    } while (result > 0 && name_fits(pass, stem, strlen(pass->info.name)));
    lfs_dir_close(&pass->lfs, &pass->dir);
    return result > 0 ? ECCBD_SCRUB_PATH_TOO_LONG : result ? result : ECCBD_SCRUB_CLEAN;
}

static int scrub_directory(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    lfs_dir_t *dir = &pass->dir;
    int outcome = lfs_dir_open(&pass->lfs, dir, pass->path);
    if (outcome) return outcome;
    if (!pass->path[1]) {
        /* The superblock leads to the root by the links that join the pairs of a directory. */
        dir->head[0] = 0;
        dir->head[1] = 1;
    }
    outcome = ECCBD_SCRUB_CLEAN;
    for (lfs_size_t pairs = 0;; pairs++) {
        int in_a_loop = pairs > pass->lfs.block_count;
        outcome = graver(outcome, in_a_loop ? LFS_ERR_CORRUPT : scrub_pair(scrub));
        if (outcome < 0 || !dir->m.split) break;
        memcpy(dir->head, dir->m.tail, sizeof dir->head);
    }
    lfs_dir_close(&pass->lfs, dir);
    if (outcome < 0) return outcome;
    pass->stage = ENTER_DIRECTORY;
    return graver(outcome, check_names(pass));
}

/* ---- The walk. The path alone says where it stands. ---- */

/* Moves the open pass->dir past the entry at the path, or to where it was if it is gone. */
static int seek_past_entry(pass_t *pass) {
    /* An attempt to open leaves the entry's place in the handle, whatever is there. */
    int err = open_file(pass, LFS_O_RDONLY);
    if (err && err != LFS_ERR_ISDIR && err != LFS_ERR_NOENT) return err;
    pass->dir.m = pass->file.m;
    pass->dir.id = (uint16_t)lfs_min(pass->file.id + (err != LFS_ERR_NOENT), pass->file.m.count);
    return err ? 0 : lfs_file_close(&pass->lfs, &pass->file);
}

/* Looks for the next entry in the directory whose path is `stem` bytes long. Returns 1 with the
 * path on that entry, or 0 with the path on the directory, or an error. */
static int next_in_directory(pass_t *pass, size_t stem) {
    char *path = pass->path, *name = path + stem + 1;
    int entering = pass->stage == ENTER_DIRECTORY;
    char cut = path[stem];
    path[stem] = '\0';
    int result = lfs_dir_open(&pass->lfs, &pass->dir, stem ? path : "/");
    path[stem] = cut;

    if (!result) {
        pass->dir.pos = 2; /* Past "." and "..". */
        if (!entering) result = seek_past_entry(pass);
        while (!result && (result = lfs_dir_read(&pass->lfs, &pass->dir, &pass->info)) > 0) {
            /* A rollback can leave a name twice, and the walk would never get past it. */
            int repeats = !entering && !strcmp(name, pass->info.name);
            if (repeats || !name_fits(pass, stem, strlen(pass->info.name))) result = 0;
        }
        lfs_dir_close(&pass->lfs, &pass->dir);
    } else if (result == LFS_ERR_NOENT || result == LFS_ERR_NOTDIR) {
        result = 0;
    }

    if (result > 0) {
        path[stem] = '/';
        strcpy(name, pass->info.name);
    } else if (!result) {
        path[stem ? stem : 1] = '\0';
    }
    return result;
}

/* Returns 1 with the path and pass->info on the next entry, 0 after the last, or an error. */
static int advance(pass_t *pass) {
    if (pass->stage == AT_ROOT) {
        pass->stage = NEXT_SIBLING;
        pass->info.type = LFS_TYPE_DIR;
        return 1;
    }
    int found = 0;
    while (!found && (pass->stage == ENTER_DIRECTORY || pass->path[1])) {
        size_t stem = stem_length(pass);
        if (pass->stage != ENTER_DIRECTORY) {
            while (pass->path[stem] != '/') stem--;
        }
        found = next_in_directory(pass, stem);
        pass->stage = NEXT_SIBLING;
    }
    return found;
}

static int step(eccbd_scrub_t *scrub) {
    pass_t *pass = &scrub->opaque;
    /* A commit must not come before the repairs that a power cut has left to do. */
    int result = pass->lfs.gstate.tag || pass->lfs.gdisk.tag ? hold_for_rollback(scrub) : 0;
    if (result) {
        pass->stage = OVER;
        strcpy(pass->path, "/");
        return result;
    }
    result = lfs_fs_mkconsistent(&pass->lfs);
    if (!result) result = advance(pass);
    if (result <= 0) return result;
    result = pass->info.type == LFS_TYPE_DIR ? scrub_directory(scrub) : scrub_file(scrub);
    return result == LFS_ERR_CORRUPT ? ECCBD_SCRUB_DAMAGED : result;
}

static void count(eccbd_scrub_t *scrub, int outcome) {
    pass_t *pass = &scrub->opaque;
    if (outcome == ECCBD_SCRUB_REFRESHED || outcome == ECCBD_SCRUB_TORN) {
        scrub->refreshed++;
    } else if (outcome == ECCBD_SCRUB_OPEN || outcome == ECCBD_SCRUB_STUCK) {
        scrub->skipped++;
    } else if (eccbd_scrub_needs_attention(outcome)) {
        if (scrub->unsaved++) return;
        pass->result = outcome == ECCBD_SCRUB_NO_SPACE        ? LFS_ERR_NOSPC
                       : outcome == ECCBD_SCRUB_PATH_TOO_LONG ? LFS_ERR_NAMETOOLONG
                                                              : LFS_ERR_CORRUPT;
    } else if (outcome <= 0) {
        pass->stage = OVER;
        if (outcome) pass->result = outcome;
    }
}

bool eccbd_scrub_needs_attention(int outcome) {
    return outcome > 0 && outcome != ECCBD_SCRUB_CLEAN && outcome != ECCBD_SCRUB_REFRESHED;
}

int eccbd_scrub_start(eccbd_scrub_t *scrub, lfs_t *lfs, eccbd_t *ecc,
                      const struct eccbd_scrub_config *config) {
    if (!scrub) return LFS_ERR_INVAL;
    memset(scrub, 0, sizeof *scrub);
    scrub->path = "";
    if (!lfs || !lfs->cfg || !ecc || !config || !config->buffer) return LFS_ERR_INVAL;
    lfs_size_t unit = lfs->cfg->cache_size;
    if (ecc->rule || unit != ecc->unit_data_size || lfs->cfg->block_size != ecc->block_data_size ||
        config->buffer_size < unit + sizeof "/" ||
        config->flags & ~(uint32_t)ECCBD_SCRUB_ACCEPT_ROLLBACK) {
        return LFS_ERR_INVAL;
    }

    pass_t *pass = &scrub->opaque;
    pass->mounted = lfs;
    pass->ecc = ecc;
    pass->file_cfg.buffer = config->buffer;
    pass->path = (char *)config->buffer + unit;
    pass->path_size = config->buffer_size - unit;
    pass->threshold = lfs_max(config->threshold, 1);
    pass->flags = config->flags;
    pass->stage = AT_ROOT;
    scrub->path = strcpy(pass->path, "/");
    return 0;
}

int eccbd_scrub_step(eccbd_scrub_t *scrub) {
    if (!scrub || scrub->opaque.stage == NOT_STARTED) return LFS_ERR_INVAL;
    pass_t *pass = &scrub->opaque;
    if (pass->stage == OVER) return pass->result;
#ifdef LFS_THREADSAFE
    int err = pass->mounted->cfg->lock(pass->mounted->cfg);
    if (err) return err;
#endif
    scrub->worst_bits = 0;
    borrow_filesystem(pass);
    int outcome = step(scrub);
    return_filesystem(pass);
#ifdef LFS_THREADSAFE
    pass->mounted->cfg->unlock(pass->mounted->cfg);
#endif
    count(scrub, outcome);
    return outcome > 0 ? outcome : pass->result;
}

#endif
