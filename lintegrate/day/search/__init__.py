"""The search for a better day: simulated annealing that shifts series and relinks the vehicles together."""
