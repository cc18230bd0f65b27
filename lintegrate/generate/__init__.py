"""Input that lintegrate makes itself: examples, generated cities, and missing loads and line pools."""
