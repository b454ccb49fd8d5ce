"""What fits, limits, forecasts and posteriors share: data, their likelihood, and templates."""
