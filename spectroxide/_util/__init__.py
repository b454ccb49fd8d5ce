"""What every stage needs: argument checks, warnings, units, lazy attributes and pools."""
