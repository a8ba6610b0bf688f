"""Where fires burned, and what they consumed and emitted."""
