"""Multi-year outlooks. R. Zagst, Using scenario analysis for risk management, whose equation numbers are used."""
