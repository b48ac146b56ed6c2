"""The fit as a technique. It lies here because it reads the results of four others."""
