# Images pass between the command and littlefs-python, in both directions.
python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
make test-littlefs-python
