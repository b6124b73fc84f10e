"""PSS/E cases: RAW text of revisions 29 to 35, and RAWX."""
