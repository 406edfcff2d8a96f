"""Who trains on whom."""
