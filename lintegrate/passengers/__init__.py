"""Stage 2: where passengers may travel, which routes they take, and what their journeys cost."""
