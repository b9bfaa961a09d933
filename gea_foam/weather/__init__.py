"""`geaFoam weather` and `geaFoam nest`: from a map and a driver to a case and its pictures."""
