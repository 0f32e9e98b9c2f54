/* What the wrapper's two files share. This is no interface; don't include it. */
#ifndef ECCBD_WRAP_SLOT_H
#define ECCBD_WRAP_SLOT_H

#include "eccbd_guard.h"
#include "eccbd_wrap.h"

#ifndef ECCBD_WRAP_COUNT
#define ECCBD_WRAP_COUNT 2
#endif
#ifndef ECCBD_WRAP_UNIT_SIZE
#define ECCBD_WRAP_UNIT_SIZE 0
#endif
#ifndef ECCBD_WRAP_BUFFER_SIZE
#define ECCBD_WRAP_BUFFER_SIZE (ECCBD_WRAP_UNIT_SIZE > 512 ? ECCBD_WRAP_UNIT_SIZE : 512)
#endif

#ifdef ECCBD_LFS2
#define WITH_PREFIX(before, name) before##lfs2_##name
#else
#define WITH_PREFIX(before, name) before##lfs_##name
#endif

#ifdef ECCBD_WRAP_RENAMED
/* Not __real_, which would lead back to us in firmware that has its own use for --wrap. */
#define REAL(name) WITH_PREFIX(eccbd_real_, name)
#define WRAPPER(name) WITH_PREFIX(, name)
#define IF_WRAPPED
#elif defined(__GNUC__)
#define REAL(name) WITH_PREFIX(__real_, name)
#define WRAPPER(name) WITH_PREFIX(__wrap_, name)
/* Weak, so that a program that compiles every file here links without the flags too. */
#define IF_WRAPPED __attribute__((weak))
#endif

/* A mounted filesystem's place among the wrapper's. */
struct eccbd_private_place {
    eccbd_fs_t *fs;
    unsigned index;
    /* It is not 0, and differs for each mount there. */
    uint32_t mount;
};

/* Whether the wrapper mounted `lfs`. */
bool eccbd_private_wrap_place(const lfs_t *lfs, struct eccbd_private_place *place);

/* Under ECCBD_WRAP_PORT, a port's own hook, for what only its stack knows. The user's comes after. */
bool eccbd_private_port(const struct lfs_config *cfg, struct eccbd_config *config, bool formats);

/* ---- A flag that one thread can take. Nobody waits for one, so no priority is inverted. ---- */

#if !defined(ECCBD_WRAP_LOCK) && defined(__GCC_ATOMIC_INT_LOCK_FREE) && __GCC_ATOMIC_INT_LOCK_FREE == 2

static inline bool take_flag(volatile int *flag) {
    return !__atomic_exchange_n(flag, 1, __ATOMIC_ACQUIRE);
}

static inline void drop_flag(volatile int *flag) {
    __atomic_store_n(flag, 0, __ATOMIC_RELEASE);
}

#else

#ifndef ECCBD_WRAP_LOCK
#define ECCBD_WRAP_LOCK (void)0
#define ECCBD_WRAP_UNLOCK (void)0
#endif

static inline int swap_flag(volatile int *flag, int value) {
    ECCBD_WRAP_LOCK;
    int before = *flag;
    *flag = value;
    ECCBD_WRAP_UNLOCK;
    return before;
}

static inline bool take_flag(volatile int *flag) {
    return !swap_flag(flag, 1);
}

static inline void drop_flag(volatile int *flag) {
    swap_flag(flag, 0);
}

#endif

#endif
