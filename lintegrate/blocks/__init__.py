"""A block is a range of stages that is solved at once. This package completes, checks, bounds and explains one."""
