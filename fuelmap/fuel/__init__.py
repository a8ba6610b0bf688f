"""Fuel loads (Ershov 2023) and litter carbon (Ershov 2024): from equations to maps and tables."""
