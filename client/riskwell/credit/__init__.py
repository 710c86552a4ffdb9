"""Counterparty credit. Aziz and Charupat (1998), and Jamshidian and Zhu (1997), section 5."""
