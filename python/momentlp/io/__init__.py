"""Files in and out: models, tables of data and saved plans."""
