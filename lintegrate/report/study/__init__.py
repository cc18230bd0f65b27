"""What the pages about several plans share: figures, tables, and the links to each plan."""
