"""The methods that solve a block, and the choice among them."""
