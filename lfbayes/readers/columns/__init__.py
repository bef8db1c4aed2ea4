"""What each column of a table is, from its header and its values together."""
