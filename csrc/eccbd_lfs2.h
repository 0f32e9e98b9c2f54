/* Lets our C files say lfs_ where littlefs says lfs2_. This is no interface; don't include it. */
#include "lfs2.h"
#include "lfs2_util.h"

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

#define LFS_ATTR_MAX LFS2_ATTR_MAX
#define LFS_DISK_VERSION LFS2_DISK_VERSION
#define LFS_DISK_VERSION_MINOR LFS2_DISK_VERSION_MINOR
#define LFS_ERROR LFS2_ERROR
#define LFS_ERR_CORRUPT LFS2_ERR_CORRUPT
#define LFS_ERR_EXIST LFS2_ERR_EXIST
#define LFS_ERR_FBIG LFS2_ERR_FBIG
#define LFS_ERR_INVAL LFS2_ERR_INVAL
#define LFS_ERR_IO LFS2_ERR_IO
#define LFS_ERR_ISDIR LFS2_ERR_ISDIR
#define LFS_ERR_NAMETOOLONG LFS2_ERR_NAMETOOLONG
#define LFS_ERR_NOATTR LFS2_ERR_NOATTR
#define LFS_ERR_NOENT LFS2_ERR_NOENT
#define LFS_ERR_NOMEM LFS2_ERR_NOMEM
#define LFS_ERR_NOSPC LFS2_ERR_NOSPC
#define LFS_ERR_NOTEMPTY LFS2_ERR_NOTEMPTY
#define LFS_FILE_MAX LFS2_FILE_MAX
#define LFS_F_DIRTY LFS2_F_DIRTY
#define LFS_F_INLINE LFS2_F_INLINE
#define LFS_F_READING LFS2_F_READING
#define LFS_F_WRITING LFS2_F_WRITING
#define LFS_NAME_MAX LFS2_NAME_MAX
#define LFS_O_RDONLY LFS2_O_RDONLY
#define LFS_O_WRONLY LFS2_O_WRONLY
#define LFS_SEEK_SET LFS2_SEEK_SET
#define LFS_TYPE_REG LFS2_TYPE_REG
#define LFS_VERSION LFS2_VERSION
#define lfs_aligndown lfs2_aligndown
#define lfs_alignup lfs2_alignup
#define lfs_block_t lfs2_block_t
#define lfs_cache_t lfs2_cache_t
#define lfs_config lfs2_config
#define lfs_file_opencfg lfs2_file_opencfg
#define lfs_file_seek lfs2_file_seek
#define lfs_file_sync lfs2_file_sync
#define lfs_file_t lfs2_file_t
#define lfs_file_tell lfs2_file_tell
#define lfs_file_write lfs2_file_write
#define lfs_format lfs2_format
#define lfs_free lfs2_free
#define lfs_fromle32 lfs2_fromle32
#define lfs_getattr lfs2_getattr
#define lfs_info lfs2_info
#define lfs_malloc lfs2_malloc
#define lfs_max lfs2_max
#define lfs_mdir_t lfs2_mdir_t
#define lfs_min lfs2_min
#define lfs_mlist lfs2_mlist
#define lfs_mount lfs2_mount
#define lfs_off_t lfs2_off_t
#define lfs_remove lfs2_remove
#define lfs_removeattr lfs2_removeattr
#define lfs_size_t lfs2_size_t
#define lfs_soff_t lfs2_soff_t
#define lfs_ssize_t lfs2_ssize_t
#define lfs_t lfs2_t
#define lfs_tole32 lfs2_tole32
