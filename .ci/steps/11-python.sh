python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
make lint-python
