"""What a planner reads about a whole day."""
