"""`scdf demo`: a generated pair through the whole service, and a short series."""
