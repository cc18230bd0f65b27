"""Stage 1: the rules of a line concept, the cheapest one, and the event-activity network that a concept gives."""
