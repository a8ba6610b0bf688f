"""The sections of docs/validation.md, which `workflows/validate.py` joins."""
