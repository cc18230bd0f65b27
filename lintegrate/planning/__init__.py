"""The four stages as a process, and the choice of method for each block."""
