"""Tables in text files: their delimiters, numbers and dates."""
