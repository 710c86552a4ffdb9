"""The night: it pulls, checks, runs, measures and alerts."""
