"""results.json, the CSVs, and the files for assessment models."""
