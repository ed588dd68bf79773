"""What every layer needs: units, errors, diagnostics, text, safe names and whole-or-nothing output."""
