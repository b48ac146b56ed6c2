"""The decoder protocol and one adapter for each decoder."""
