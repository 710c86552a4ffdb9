"""What both tiers share of simulation. Jamshidian and Zhu (1997), and Abken (2000)."""
