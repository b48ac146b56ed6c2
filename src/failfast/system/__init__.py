"""The decoding problem: codes, circuits, the catalog and file readers."""
