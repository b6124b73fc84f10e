"""MATPOWER cases: `.m` text, which is parsed and never executed, and `.mat` files."""
