"""Tables in text files and spreadsheets: their delimiters, headers, numbers and dates."""
