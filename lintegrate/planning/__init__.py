"""One run of a pipeline: from the user's choices, through the blocks, to a checked plan."""
