"""A file or a folder for each proposal. `failfast.importance._table` lists them."""
