"""ELEFAN: restructuring, the ESP/ASP score, its search, and the recruitment pattern."""
