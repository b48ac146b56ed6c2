"""The splitting method: ladder, chains, moves, estimators and diagnostics."""
