/* Lets our C files say lfs_ where littlefs says lfs2_. This is no interface; don't include it. */
#include "lfs2.h"

#ifdef LFS2_READONLY
#define LFS_READONLY
#endif
#ifdef LFS2_THREADSAFE
#define LFS_THREADSAFE
#endif
#ifdef LFS2_MULTIVERSION
#define LFS_MULTIVERSION
#endif
#if defined(LFS2_NO_MALLOC) && !defined(LFS2_MALLOC)
#define LFS_NO_MALLOC
#endif

