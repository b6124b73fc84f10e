"""Plain tables: CSV files, Excel workbooks, JSON grids and pandas frames."""
