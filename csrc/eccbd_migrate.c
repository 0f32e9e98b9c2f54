/* Finds what there is to convert. The library does the rest, and needs no littlefs for it. */
#include "eccbd_guard.h"
#include "eccbd_migrate.h"

#include <string.h>

/*
 * Converts what `other` is attached to, or else a filesystem with no check bytes. `cache_sizes` are
 * littlefs's cache before and its longest inline file after; without them, it only finishes an
 * earlier conversion. Returns an enum eccbd_migration_outcome, one of those below, or the driver's error.
 */
int eccbd_private_migrate(link_t *target, link_t *other, struct eccbd_migration *migration, const uint32_t *cache_sizes);
/* An erase leaves the opposite of the layout's blank; the original is back; an erase leaves noise. */
enum { WRONG_BLANK = 16, WITHDRAWN = 17, NOISY = 18 };

#ifdef LFS_READONLY
#define MAY_WRITE(config) false
#else
#define MAY_WRITE(config) (!((config)->flags & ECCBD_READ_ONLY))
#endif

/* The arguments of one call. */
struct call {
    eccbd_fs_t *fs;
    const struct lfs_config *cfg;
    struct eccbd_migration *migration;
    /* What the last look under the new layout gave. */
    int found;
};

static bool is_protected(int found) {
    return found > 0 && (found & ~UNSETTLED) == ECCBD_FS_PROTECTED;
}

/* Whether a filesystem that `was` so under the old layout has that layout. */
static bool is_old(int was, int found) {
    return is_protected(was) || (was == ECCBD_FS_DAMAGED && found != ECCBD_FS_DAMAGED);
}

/* Whether the mount of the result will work, and the migration has its buffers. */
static int check(eccbd_fs_t *fs, const struct eccbd_config *config,
                 const struct eccbd_migration *migration) {
    const struct eccbd_config *from = migration->from;
    uint32_t size = 2 * fs->ecc.unit_data_size;
    if (eccbd_private_configure(fs, config)) return LFS_ERR_INVAL;
    bool overlap = overlaps(migration->buffer, size, config->buffer, config->buffer_size);
    if (from) {
        overlap |= overlaps(from->buffer, from->buffer_size, migration->buffer, size) ||
                   overlaps(from->buffer, from->buffer_size, config->buffer, config->buffer_size);
    }
    if (!migration->buffer || migration->buffer_size < size) {
        fs->ecc.rule = ECCBD_RULE_BUFFER;
        fs->ecc.hint = size;
    } else if (overlap) {
        fs->ecc.rule = ECCBD_RULE_OVERLAP;
    } else if (config->mirror || (from && from->mirror)) {
        fs->ecc.rule = ECCBD_RULE_MIRROR;
    }
    return fs->ecc.rule ? LFS_ERR_INVAL : 0;
}

/* `old` is null, or has been through eccbd_private_look and eccbd_private_configure. */
static int run(const struct call *call, eccbd_fs_t *old) {
    const struct lfs_config *before = old ? &old->opaque.cfg : call->cfg;
    const struct lfs_config *after = &call->fs->opaque.cfg;
    uint32_t cache_sizes[] = {before->cache_size, after->cache_size};
#if HAS_METADATA_MAX
    if (after->metadata_max) cache_sizes[1] = lfs_min(after->cache_size, after->metadata_max / 8);
#endif
#ifdef LFS_THREADSAFE
    int err = call->cfg->lock(call->cfg);
    if (err) return err;
#endif
    int result =
        eccbd_private_migrate(&call->fs->ecc.link, old ? &old->ecc.link : NULL, call->migration,
                              is_protected(call->found) ? NULL : cache_sizes);
#ifdef LFS_THREADSAFE
    call->cfg->unlock(call->cfg);
#endif
    return result;
}

/* Apart from its caller, so that only a change of layout takes the stack for a second layer. */
NOT_INLINED static int run_from(const struct call *call, const struct eccbd_config *config) {
    eccbd_fs_t old;
    struct eccbd_config from = *call->migration->from;
    memset(&old, 0, sizeof old);
    from.flags |= ECCBD_READ_ONLY;
    int was = eccbd_private_look(&old, call->cfg, &from);
    if (was > 0 && eccbd_private_configure(&old, &from)) was = LFS_ERR_INVAL;
    if (was < 0) {
        call->fs->ecc.rule = old.ecc.rule;
        call->fs->ecc.hint = old.ecc.hint;
        return was;
    }
    if (is_protected(call->found)) return run(call, is_protected(was) ? &old : NULL);
    if (!is_old(was, call->found)) return ECCBD_MIGRATION_NOT_NEEDED;
    if (!is_protected(was)) return ECCBD_MIGRATION_UNREADABLE;
    int err = eccbd_private_reopen(call->fs, config);
    return err ? err : run(call, &old);
}

static int attempt(struct call *call, const struct eccbd_config *config) {
    int found = call->found = eccbd_private_look(call->fs, call->cfg, config);
    int err = found < 0 ? found : check(call->fs, config, call->migration);
    if (err || !MAY_WRITE(config)) return err;
    if (found == ECCBD_FS_UNPROTECTED || found == ECCBD_FS_PROTECTED) return run(call, NULL);
    if (call->migration->from) return run_from(call, config);
    return is_protected(found) ? run(call, NULL) : ECCBD_MIGRATION_NOT_NEEDED;
}

/* Returns the outcome or an error. Unless that is 0, call->found is out of date. */
static int migrate(struct call *call, const struct eccbd_config *config) {
    struct eccbd_health *health = config->health ? config->health : &call->fs->health;
    struct eccbd_health before = *health;
    call->migration->blocks_lacking = 0;
    int result = attempt(call, config);
    if (result == WITHDRAWN) result = attempt(call, config);
    if (result == WRONG_BLANK && config->blank == ECCBD_BLANK_ONES) {
        /* As in a format, the medium decides. */
        struct eccbd_config zeros = *config;
        zeros.blank = ECCBD_BLANK_ZEROS;
        result = attempt(call, &zeros);
    }
    /* What the new code made of the original's bytes says nothing of the medium. */
    before.refused_programs = health->refused_programs;
    if (result > 0) *health = before;
    if (result == NOISY) {
        call->fs->ecc.rule = ECCBD_RULE_ERASE;
        result = LFS_ERR_INVAL;
    }
    if (result > ECCBD_MIGRATION_BAD_MEDIUM) result = ECCBD_MIGRATION_BAD_MEDIUM;
    call->migration->outcome = result < 0 ? ECCBD_MIGRATION_FAILED : (uint32_t)result;
    return result;
}

/* Looks under the new layout, and then under the old one. `found` is what the first gave. */
static int look_under_either(eccbd_fs_t *fs, const struct lfs_config *cfg,
                             const struct eccbd_config **config, int found) {
    const struct eccbd_config *from = fs->migration->from;
    if (!from || (found < 0 && !fs->ecc.rule)) return found;
    if (is_protected(found) || found == ECCBD_FS_UNPROTECTED) return found;

    int was = eccbd_private_look(fs, cfg, from);
    if (was >= 0 && !is_old(was, found)) return eccbd_private_look(fs, cfg, *config);
    *config = from;
    return was;
}

/* Stands in for the mount's own look, and may give it another layout. */
static int convert_and_look(eccbd_fs_t *fs, const struct lfs_config *cfg,
                            const struct eccbd_config **config) {
    struct call call = {fs, cfg, fs->migration, 0};
    int result = migrate(&call, *config), found = call.found;
    uint32_t rule = fs->ecc.rule, hint = fs->ecc.hint;
    if (result && found >= 0) found = eccbd_private_look(fs, cfg, *config);
    found = look_under_either(fs, cfg, config, found);
    /* A layer that names a rule does not work, and this filesystem needs none. */
    if (found == ECCBD_FS_UNPROTECTED) {
        fs->ecc.rule = rule;
        fs->ecc.hint = hint;
    }
    return found;
}

void eccbd_allow_migration(eccbd_fs_t *fs, struct eccbd_migration *migration) {
    if (!fs) return;
    fs->migration = migration;
    fs->opaque.migrate = convert_and_look;
}

int eccbd_migrate(eccbd_fs_t *fs, const struct lfs_config *cfg, const struct eccbd_config *config,
                  struct eccbd_migration *migration) {
    static const int16_t errors[] = {
        0, 0, LFS_ERR_NOSPC, LFS_ERR_CORRUPT, LFS_ERR_FBIG, LFS_ERR_IO};
    if (!fs) return LFS_ERR_INVAL;
    if (!config || !migration) {
        fs->ecc.rule = ECCBD_RULE_POINTER;
        return LFS_ERR_INVAL;
    }
    struct call call = {fs, cfg, migration, 0};
    int result = migrate(&call, config);
    if (result) return result < 0 ? result : errors[result];
    if (is_protected(call.found)) return 0;
    if (call.found == ECCBD_FS_NONE) return LFS_ERR_CORRUPT;
    return call.found == ECCBD_FS_OTHER_LAYOUT ? LFS_ERR_INVAL : LFS_ERR_IO;
}
