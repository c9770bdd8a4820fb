"""From the bytes of a file to tables of cells, a module for each format."""
