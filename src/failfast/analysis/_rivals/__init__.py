"""The failures that the decoders of one system share."""
