"""The method ``auto``: `decomposition` for a makespan or a weighted sum, and `risk` for risk."""
