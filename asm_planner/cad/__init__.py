"""CAD files to named, posed, repaired solids."""
