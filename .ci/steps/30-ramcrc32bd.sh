make test-ramcrc32bd
