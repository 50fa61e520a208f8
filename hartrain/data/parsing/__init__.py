"""From the bytes of a file to columns of cells, with no thought yet of what they mean."""
