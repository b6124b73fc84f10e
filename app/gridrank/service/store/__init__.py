"""The SQLite store: grid versions, their encoding, and the patches that make new ones."""
