"""Tables, figures and the report, from the files that jobs wrote. Imports no dolfinx."""
