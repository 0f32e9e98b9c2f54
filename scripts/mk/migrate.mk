# Conversion in place. docs/migration.md is the manual.

MIGRATE_OUT := target/migrate
MIGRATE_TEST = $(CARGO) test --locked --test migrate -- --ignored --nocapture
MIGRATE_RELEASES := $(addprefix migrate-under-,2.2 2.8 2.11)

.PHONY: test-migration migration-cuts $(MIGRATE_RELEASES)

test-migration: libclang $(MIGRATE_RELEASES)
	python3 -m venv $(LITTLEFS_PYTHON)
	$(LITTLEFS_PYTHON)/bin/pip install -q --disable-pip-version-check littlefs-python==0.19.0
	$(LITTLEFS_PYTHON)/bin/python tests/migrate/python_images.py $(MIGRATE_OUT)/images
	ECCBD_IMAGES=$(MIGRATE_OUT)/images $(MIGRATE_TEST) images

# Without LFS_MULTIVERSION, through the wrapper, and against the real archive.
$(MIGRATE_RELEASES): migrate-under-%: target/littlefs/%/lfs.c target/lib/host/libeccbd.a
	mkdir -p $(MIGRATE_OUT)/images
	$(CC) -std=c99 -Wall -Wextra -Werror -Icsrc -I$(<D) -DLFS_NO_DEBUG -DLFS_NO_ERROR \
		-DECCBD_WRAP_MIGRATE -DECCBD_WRAP_PROGRESS=count_progress tests/migrate/other_release.c \
		$(addprefix csrc/eccbd_,wrap.c mount.c migrate.c) $(<D)/lfs_util.c $^ \
		-Wl,--wrap=lfs_mount,--wrap=lfs_format,--wrap=lfs_unmount -o $(MIGRATE_OUT)/under-$*
	$(MIGRATE_OUT)/under-$* $(MIGRATE_OUT)/images/$*

migration-cuts: libclang
	$(MIGRATE_TEST) thousand
