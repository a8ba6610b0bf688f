"""Carbon in living trees from inventory plots (Filipchuk 2024)."""
