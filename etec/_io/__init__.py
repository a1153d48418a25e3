"""Reading files, tables and datasets. The heavy libraries are imported only on use."""
