"""Earlier lengths of single fish, from the marks on their scales or otoliths."""
