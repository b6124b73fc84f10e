"""GE PSLF's .epc files."""
