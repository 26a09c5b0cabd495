"""Whether a written model is safe. Only this package may call an answer sound, and it knows no search."""
