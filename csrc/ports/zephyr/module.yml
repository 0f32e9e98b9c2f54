name: eccbd
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
