"""What a model is solved under, decided once for every analysis and for the audit."""
