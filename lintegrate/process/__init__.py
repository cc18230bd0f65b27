"""Sequential processes in general: stages, Int(k,l) and the price of sequentiality."""
