# Against other people's programs: littlefs-python, old and new, and bchlib.

PYTHON := target/python/bin/python
OLD_PYTHON := target/python-old/bin/python
MIGRATE_OUT := target/migrate

.PHONY: test-python

$(PYTHON): PACKAGES := littlefs-python==0.19.0 bchlib==2.1.3 ruff==0.14.0
$(OLD_PYTHON): PACKAGES := littlefs-python==0.8.0
$(PYTHON) $(OLD_PYTHON): %/bin/python:
	python3 -m venv $*
	$*/bin/pip install -q --disable-pip-version-check $(PACKAGES) || { rm -r $*; exit 1; }

# Images pass between the command and littlefs-python, in both directions.
test-python:: command $(PYTHON) $(OLD_PYTHON)
	$(PYTHON) tests/command/littlefs_python.py $(COMMAND)
	$(OLD_PYTHON) tests/command/old_littlefs.py $(COMMAND)

# The archive does its arithmetic as firmware does, which `cargo test` on a host does not.
test-python:: $(PYTHON) $(C_LIB) $(LITTLEFS_DIR)/lfs.c
	$(CC) -std=c99 -Wall -Wextra -Werror -shared -fPIC -Icsrc -I$(LITTLEFS_DIR) tests/nand/codec.c \
		$(C_LIB) -o target/bch.so
	$(PYTHON) tests/nand/bchlib_agrees.py target/bch.so

# What other releases of littlefs wrote is converted, through power cuts.
test-python:: libclang $(PYTHON) $(patsubst %,$(MIGRATE_OUT)/%.ok,2.2 2.8 2.11)
	$(PYTHON) tests/migrate/python_images.py $(MIGRATE_OUT)/images
	ECCBD_IMAGES=$(MIGRATE_OUT)/images $(CARGO) test --locked --test migrate -- --ignored images

# Without LFS_MULTIVERSION, through the wrapper, and against the real archive.
$(MIGRATE_OUT)/%.ok: target/littlefs/%/lfs.c $(C_LIB) always
	mkdir -p $(MIGRATE_OUT)/images
	$(CC) -std=c99 -Wall -Wextra -Werror -Icsrc -I$(<D) -DLFS_NO_DEBUG -DLFS_NO_ERROR \
		-DECCBD_WRAP_MIGRATE -DECCBD_WRAP_PROGRESS=count_progress tests/migrate/other_release.c \
		$(addprefix csrc/eccbd_,wrap.c mount.c migrate.c) $(<D)/lfs_util.c $< $(C_LIB) \
		-Wl,--wrap=lfs_mount,--wrap=lfs_format,--wrap=lfs_unmount -o $(MIGRATE_OUT)/under-$*
	$(MIGRATE_OUT)/under-$* $(MIGRATE_OUT)/images/$*

WRAP_PYTHON := $(abspath target/wrap/python)
WRAP_PIP := $(WRAP_PYTHON)/bin/pip -q --disable-pip-version-check
WRAP_SDIST := $(WRAP_PYTHON)/littlefs_python-0.19.0
WRAP_SDIST_SHA256 := 4ce8c6eeeb2703abaf8cb60f2dab624b17af42b13df3dbc6c42d4142bad79a59

$(WRAP_SDIST)/setup.py:
	python3 -m venv $(WRAP_PYTHON)
	$(WRAP_PIP) install setuptools wheel setuptools_scm 'Cython>=3,<4'
	$(WRAP_PIP) download --no-deps --no-build-isolation --no-binary littlefs-python \
		littlefs-python==0.19.0 -d $(WRAP_PYTHON)
	echo '$(WRAP_SDIST_SHA256)  $(WRAP_SDIST).tar.gz' | sha256sum -c
	tar -C $(WRAP_PYTHON) -xzf $(WRAP_SDIST).tar.gz

# Its own build gets nothing but LDFLAGS. Those come before its objects, hence one object of ours.
test-python:: command $(WRAP_SDIST)/setup.py $(C_LIB)
	$(CC) -Wall -Wextra -Werror -fPIC -r -nostdlib -DLFS_MULTIVERSION -DLFS_NAME_MAX=1022 \
		-I$(WRAP_SDIST)/littlefs $(addprefix csrc/eccbd_,mount.c scrub.c wrap.c wrap_scrub.c) \
		$(C_LIB) -o $(WRAP_PYTHON)/eccbd.o
	rm -rf $(WRAP_SDIST)/build
	CFLAGS='-O0 -g0' LDFLAGS='$(WRAP_PYTHON)/eccbd.o $(WRAP_SCRUB_FLAGS)' \
		$(WRAP_PIP) install --no-deps --no-build-isolation --force-reinstall $(WRAP_SDIST)
	$(WRAP_PYTHON)/bin/python tests/wrap/littlefs_python.py $(COMMAND)
