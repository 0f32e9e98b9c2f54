version: "@VERSION@"
description: Error correction under esp_littlefs, with no change to the application
license: MIT OR Apache-2.0
dependencies:
  idf: ">=5.2"
  # esp-idf/port.c reads its private struct.
  joltwallet/littlefs: "~1.22.0"
