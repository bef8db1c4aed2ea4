"""The stock model: numbers at age by year, from which every default status comes."""
