"""What was concluded, as the tables that are stored and drawn."""
