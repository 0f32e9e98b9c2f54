make lint fuzz-lint
