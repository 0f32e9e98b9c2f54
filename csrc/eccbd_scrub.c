/*
 * What the scrub needs of littlefs's handles. The library walks, judges and decides.
 *
 * A step works on a copy of the mounted lfs_t, whose configuration leads back to this file. That
 * guards littlefs's transfers, and lets us hold the real lock across several calls.
 */
#include "eccbd_guard.h"
#include "eccbd_scrub.h"

#ifdef ECCBD_HAS_SCRUB

typedef struct eccbd_scrub_private pass_t;
typedef struct eccbd_private_action action_t;

/* From libeccbd.a; src/ffi/scrub.rs says what each does. */
int eccbd_private_scrub_start(struct eccbd_private_pass *pass, eccbd_t *ecc, uint32_t threshold,
                              uint32_t flags);
int eccbd_private_scrub_step(struct eccbd_private_pass *pass, uint32_t erases,
                             struct eccbd_scrub_summary *summary);

/* In the order of Action, in src/scrub/host.rs. */
enum {
    MAKE_CONSISTENT, IS_SEEN_OTHERWISE, TOUCH, IS_OPEN, BEGIN_COPY, IS_COPYING, WRITE,
    FINISH_COPY, DROP_COPY, REMOVE
};

/* ---- The device, as the copy sees it ---- */

static pass_t *pass_of(const struct lfs_config *cfg) {
    return (pass_t *)cfg->context;
}

static int copy_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     void *buffer, lfs_size_t size) {
    return guarded_read(pass_of(cfg)->pass.link, &pass_of(cfg)->lfs, block, offset, buffer, size);
}

static int copy_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     const void *buffer, lfs_size_t size) {
    pass_t *pass = pass_of(cfg);
    return guarded_prog(pass->pass.link, &pass->lfs, block, offset, buffer, size);
}

static int copy_erase(const struct lfs_config *cfg, lfs_block_t block) {
    return guarded_erase(pass_of(cfg)->pass.link, &pass_of(cfg)->lfs, block);
}

static int copy_sync(const struct lfs_config *cfg) {
    return guarded_sync(pass_of(cfg)->pass.link, &pass_of(cfg)->lfs);
}

#ifdef LFS_THREADSAFE
static int already_locked(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}
#define LOCK(lfs) (lfs)->cfg->lock((lfs)->cfg)
#define UNLOCK(lfs) (lfs)->cfg->unlock((lfs)->cfg)
#else
#define LOCK(lfs) 0
#define UNLOCK(lfs) (void)0
#endif

static int borrow_filesystem(pass_t *pass) {
    int err = LOCK(pass->mounted);
    if (err) return err;
    pass->cfg = *pass->mounted->cfg;
    pass->cfg.context = pass;
    pass->cfg.read = copy_read;
    pass->cfg.prog = copy_prog;
    pass->cfg.erase = copy_erase;
    pass->cfg.sync = copy_sync;
#ifdef LFS_THREADSAFE
    pass->cfg.lock = pass->cfg.unlock = already_locked;
#endif
    pass->lfs = *pass->mounted;
    pass->lfs.cfg = &pass->cfg;
    pass->lfs.rcache.block = NO_BLOCK;
    follow_block_count(pass->pass.link, &pass->lfs);
    return 0;
}

/* Leaves `cfg` unwritten, because other threads read it to find the lock. */
static void return_filesystem(pass_t *pass) {
    size_t before = offsetof(lfs_t, cfg), after = before + sizeof pass->lfs.cfg;
    memcpy(pass->mounted, &pass->lfs, before);
    memcpy((char *)pass->mounted + after, (char *)&pass->lfs + after, sizeof(lfs_t) - after);
    UNLOCK(pass->mounted);
}

/* ---- Actions ---- */

/* What leads to our file among littlefs's handles, or else the null at their end. */
static struct lfs_mlist **place_of(lfs_t *lfs, const lfs_file_t *file) {
    struct lfs_mlist **place = &lfs->mlist;
    while (*place && (const void *)*place != file) place = &(*place)->next;
    return place;
}

/* Closes our file without a commit. Its buffer is not littlefs's to free. */
static int drop_copy(lfs_t *lfs, const lfs_file_t *file) {
    struct lfs_mlist **place = place_of(lfs, file);
    if (*place) *place = (*place)->next;
    return 0;
}

static int ask_handles(pass_t *pass, const action_t *action) {
    for (struct lfs_mlist *node = pass->lfs.mlist; node; node = node->next) {
        lfs_mdir_t *m = &node->m;
        int is_here = m->pair[0] == action->pair[0] || m->pair[0] == action->pair[1];
        if (action->kind == IS_OPEN) {
            if (node->type != LFS_TYPE_REG || (void *)node == &pass->file) continue;
            /* A rename parts a handle from its entry, but not from its blocks. */
            if (is_here && node->id == action->id) return 1;
            if (((lfs_file_t *)(void *)node)->ctz.head == action->number) return 1;
        } else if (is_here && m->off != action->number) {
            return 1;
        }
    }
    return 0;
}

/* Removes an attribute that is not there. */
static int touch(lfs_t *lfs, const char *path) {
    for (int type = 0; type <= UINT8_MAX; type++) {
        uint8_t none;
        lfs_ssize_t size = lfs_getattr(lfs, path, (uint8_t)type, &none, 0);
        if (size == LFS_ERR_NOATTR) return lfs_removeattr(lfs, path, (uint8_t)type);
        if (size < 0) return size;
    }
    return LFS_ERR_NOSPC;
}

static int act(struct eccbd_private_pass *library, const action_t *action) {
    pass_t *pass = (pass_t *)(void *)library;
    lfs_t *lfs = &pass->lfs;
    lfs_file_t *file = &pass->file;
    const char *path = (const char *)action->data;
    int err;
    switch (action->kind) {
    case MAKE_CONSISTENT:
        /* Each version does it before it refuses this. It would also raise the disk version. */
        err = lfs->gstate.tag & (GSTATE_MOVE | GSTATE_ORPHAN_COUNT) ? lfs_remove(lfs, "/") : 0;
        return err == LFS_ERR_INVAL ? 0 : err;
    case TOUCH: return touch(lfs, path);
    case BEGIN_COPY:
        err = lfs_file_opencfg(lfs, file, path, LFS_O_WRONLY, &pass->file_cfg);
        if (err) return err;
        /* So the old blocks stay in use, and a file that is written anew can't look the same. */
        file->flags |= LFS_F_DIRTY;
        return lfs_file_seek(lfs, file, (lfs_soff_t)action->number, LFS_SEEK_SET) < 0 ? LFS_ERR_INVAL : 0;
    case IS_COPYING: return *place_of(lfs, file) && file->m.pair[0] != NO_BLOCK;
    case WRITE: return lfs_file_write(lfs, file, action->data, action->number);
    case FINISH_COPY:
        err = lfs_file_sync(lfs, file);
        return drop_copy(lfs, file) | err;
    case DROP_COPY: return drop_copy(lfs, file);
    case REMOVE: return lfs_remove(lfs, path);
    default:
        /* The library may be about to change what the cache holds. */
        lfs->rcache.block = NO_BLOCK;
        return ask_handles(pass, action);
    }
}

/* ---- The interface ---- */

static int start(pass_t *pass, const struct eccbd_scrub_config *config) {
    lfs_t *lfs = pass->mounted;
    lfs_size_t cache = lfs->cfg->cache_size;
    if (lfs->cfg->read_size != pass->ecc->unit_data_size || config->buffer_size < cache + sizeof "/" ||
        lfs->cfg->block_size != pass->ecc->block_data_size ||
        overlaps(config->buffer, config->buffer_size, pass, sizeof *pass) ||
        overlaps(config->buffer, config->buffer_size, lfs->rcache.buffer, cache) ||
        overlaps(config->buffer, config->buffer_size, lfs->pcache.buffer, cache) ||
        overlaps(config->buffer, config->buffer_size, lfs->cfg->lookahead_buffer,
                 lfs->cfg->lookahead_size)) {
        return LFS_ERR_INVAL;
    }
    pass->file_cfg.buffer = pass->pass.buffer = (uint8_t *)config->buffer;
    pass->pass.cache_size = cache;
    pass->pass.path_size = config->buffer_size - cache;
    int err = eccbd_private_scrub_start(&pass->pass, pass->ecc, config->threshold, config->flags);
    link_t *link = pass->pass.link = &pass->ecc->link;
    if (err || link->ecc != pass->ecc) return LFS_ERR_INVAL;
    /* littlefs's block 1 must be that of the layer. */
    link->last_read = 0;
    lfs->cfg->read(lfs->cfg, 1, 0, lfs->rcache.buffer, lfs->cfg->read_size);
    lfs->rcache.block = NO_BLOCK;
    return link->last_read == 1 ? 0 : LFS_ERR_INVAL;
}

int eccbd_scrub_start(eccbd_scrub_t *scrub, lfs_t *lfs, eccbd_t *ecc,
                      const struct eccbd_scrub_config *config) {
    if (!scrub) return LFS_ERR_INVAL;
    pass_t *pass = &scrub->opaque;
    int is_mounted = lfs && lfs->cfg, err = is_mounted ? LOCK(lfs) : LFS_ERR_INVAL;
    if (is_mounted && err) return err;
    if (is_mounted) drop_copy(lfs, &pass->file);
    memset(scrub, 0, sizeof *scrub);
    scrub->path = "";
    if (err) return err;
    pass->mounted = lfs;
    pass->ecc = ecc;
    err = ecc && config && config->buffer ? start(pass, config) : LFS_ERR_INVAL;
    UNLOCK(lfs);
    if (err) return err;
    pass->pass.act = act;
    scrub->path = strcpy((char *)config->buffer + pass->pass.cache_size, "/");
    return 0;
}

static void count(eccbd_scrub_t *scrub, int outcome) {
    pass_t *pass = &scrub->opaque;
    if (outcome == ECCBD_SCRUB_REFRESHED || outcome == ECCBD_SCRUB_TORN) {
        scrub->refreshed++;
    } else if (outcome == ECCBD_SCRUB_OPEN || outcome == ECCBD_SCRUB_STUCK ||
               outcome == ECCBD_SCRUB_ERASED) {
        scrub->skipped++;
    } else if (eccbd_scrub_needs_attention(outcome)) {
        if (scrub->unsaved++) return;
        pass->result = outcome == ECCBD_SCRUB_NO_SPACE        ? LFS_ERR_NOSPC
                       : outcome == ECCBD_SCRUB_PATH_TOO_LONG ? LFS_ERR_NAMETOOLONG
                                                              : LFS_ERR_CORRUPT;
    } else if (outcome <= 0) {
        pass->is_over = true;
        if (outcome) pass->result = outcome;
    }
}

int eccbd_scrub_step_within(eccbd_scrub_t *scrub, uint32_t erases) {
    if (!scrub || !scrub->opaque.pass.act) return LFS_ERR_INVAL;
    pass_t *pass = &scrub->opaque;
    if (pass->is_over) return pass->result;
    int outcome = borrow_filesystem(pass);
    if (outcome) return outcome;
    outcome = eccbd_private_scrub_step(&pass->pass, erases, &scrub->summary);
    return_filesystem(pass);
    scrub->path = (char *)pass->pass.buffer + pass->pass.cache_size + pass->pass.path_start;
    scrub->worst_bits = pass->pass.worst_bits;
    scrub->lost_offset = pass->pass.lost_offset;
    count(scrub, outcome);
    return outcome > 0 ? outcome : pass->result;
}

int eccbd_scrub_step(eccbd_scrub_t *scrub) {
    return eccbd_scrub_step_within(scrub, 0);
}

int eccbd_scrub_stop(eccbd_scrub_t *scrub) {
    if (!scrub || !scrub->opaque.pass.act) return LFS_ERR_INVAL;
    pass_t *pass = &scrub->opaque;
    int err = LOCK(pass->mounted);
    if (err) return err;
    drop_copy(pass->mounted, &pass->file);
    pass->is_over = true;
    UNLOCK(pass->mounted);
    return 0;
}

int eccbd_scrub_remove(eccbd_scrub_t *scrub, const char *path) {
    if (!scrub || !scrub->opaque.pass.act || !path) return LFS_ERR_INVAL;
    pass_t *pass = &scrub->opaque;
    int err = borrow_filesystem(pass);
    if (err) return err;
    uint32_t refusals = pass->pass.link->findings.refusals;
    drop_copy(&pass->lfs, &pass->file);
    /* Only a file can be opened. */
    err = lfs_file_opencfg(&pass->lfs, &pass->file, path, LFS_O_RDONLY, &pass->file_cfg);
    drop_copy(&pass->lfs, &pass->file);
    if (!err) err = lfs_remove(&pass->lfs, path);
    if (err && pass->pass.link->findings.refusals != refusals) err = LFS_ERR_CORRUPT;
    return_filesystem(pass);
    return err;
}

bool eccbd_scrub_needs_attention(int outcome) {
    return outcome > ECCBD_SCRUB_REFRESHED && outcome != ECCBD_SCRUB_UNFINISHED;
}

#endif
