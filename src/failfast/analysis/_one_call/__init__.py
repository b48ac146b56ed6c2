"""One technique in one call, held to what the others find cheaply."""
