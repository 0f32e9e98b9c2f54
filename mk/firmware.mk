# Cross builds that run under QEMU. docs/firmware.md names the packages that they need.

REPORT = LITTLEFS_DIR='$(LITTLEFS_DIR)' python3 firmware/report.py

.PHONY: firmware-report firmware-budgets

firmware-report: $(LITTLEFS_DIR)/lfs.c
	@$(REPORT) $(REPORT_FLAGS)

firmware-budgets: $(LITTLEFS_DIR)/lfs.c
	@$(REPORT) --record
