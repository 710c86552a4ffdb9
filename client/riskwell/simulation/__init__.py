"""From instruments' simulated values to a portfolio's P&L. Jamshidian and Zhu (1997), section 4."""
