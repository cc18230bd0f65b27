"""The search among line concepts."""
