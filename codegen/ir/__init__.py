"""The integer graph: its nodes, passes, Python reference and files."""
