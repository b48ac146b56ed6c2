"""What follows from results that differ only in their distance or their rounds."""
